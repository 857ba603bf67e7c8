"""Places in catalog order, chosen so that as few items as possible need a new one."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence

_LEAST_GAP = 1e-6


def positions_for(item_ids: Sequence[str], present: Mapping[str, float]) -> list[float]:
    """Rising and above 0. The longest run of items that are still in order keeps its places."""
    anchors = [(index, present[item_ids[index]]) for index in _longest_rising(item_ids, present)]
    positions: list[float] = []
    last = 0.0
    for index, position in anchors:
        between = index - len(positions)
        gap = (position - last) / (between + 1)
        if between and gap < _LEAST_GAP:
            return [float(number) for number in range(1, len(item_ids) + 1)]
        positions += [last + gap * step for step in range(1, between + 1)]
        positions.append(last := position)
    return positions + [last + step for step in range(1, len(item_ids) - len(positions) + 1)]


def _longest_rising(item_ids: Sequence[str], present: Mapping[str, float]) -> list[int]:
    """Indexes into `item_ids`, by patience sorting."""
    tops: list[float] = []
    ends: list[int] = []
    earlier: dict[int, int] = {}
    for index, item_id in enumerate(item_ids):
        if (position := present.get(item_id)) is not None:
            length = bisect_left(tops, position)
            earlier[index] = ends[length - 1] if length else -1
            tops[length : length + 1], ends[length : length + 1] = [position], [index]
    run, index = [], ends[-1] if ends else -1
    while index >= 0:
        run.append(index)
        index = earlier[index]
    return run[::-1]
