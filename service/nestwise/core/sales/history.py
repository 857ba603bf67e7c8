"""Observations, summed in a form whose size is bounded."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from nestwise.core.sales import first_format
from nestwise.core.sales.columns import Columns
from nestwise.core.sales.counting import count
from nestwise.core.sales.merging import plan_merges
from nestwise.core.sales.observation import Observation
from nestwise.core.sales.parts import column_parts, part_keys, period_parts, read_columns, read_periods
from nestwise.core.sales.period import STOCKED, Period, nest_key, nests_of_trials, ticks

MOST_PERIODS = 16
_GRACE = 3  # periods for which an item that has left the catalog is kept
_DEPARTED = 0.05  # of the columns: dropping some rewrites every part, so it waits for this many
_NOTHING = 1e-9


class SalesHistory:
    """Periods that are short near the present and grow with their age, and a column for each item."""

    def __init__(self, parts: Mapping[str, bytes] | None = None) -> None:
        """From all the parts that `take_changes` gave, it is exactly what it was."""
        parts = parts or {}
        self.columns, self.periods = read_columns(parts), read_periods(parts)
        self._stored_keys, self._stored_columns = sorted(parts), len(self.columns)
        self._changed: list[int] = []  # periods, by their first moment
        if converted := first_format.convert(parts, self.columns):
            self.periods.insert(self._place(converted.first), converted)
            self._changed.append(converted.first)

    def add(
        self, observations: Sequence[Observation], nest_of: Mapping[str, str], half_life_days: float | None
    ) -> None:
        """`nest_of` has every item of the catalog, in stock or not; any other has left for good."""
        by_moment: defaultdict[int, list[Observation]] = defaultdict(list)
        for observation in observations:
            if observation.visits or observation.visit_sales or observation.order_sales:
                by_moment[observation.moment].append(observation)
        if not by_moment:
            return
        arrivals: defaultdict[Period, list[Observation]] = defaultdict(list)
        for moment in sorted(by_moment):
            arrivals[self._period_of(moment, by_moment[moment][0].at)] += by_moment[moment]
        # Merging comes first, so that hundreds of new moments never each get sums of their own.
        self._merge(arrivals, half_life_days)
        for period, arrived in arrivals.items():
            count(period, arrived, self.columns, nest_of, half_life_days)
            self._mark(period)
            if max(abs(period.visits), abs(period.visit_sales), abs(period.order_sales)) < _NOTHING:
                self._drop_if_empty(period)
        self._drop_departed(nest_of)

    def take_changes(self) -> dict[str, bytes | None]:
        """The parts to store since the last call, by key. None deletes one."""
        keys = part_keys(self.columns, self.periods)
        changes: dict[str, bytes | None] = {key: None for key in self._stored_keys if key not in keys}
        changes.update(column_parts(self.columns, self._stored_columns))
        for period in self.periods:
            if period.first in self._changed:
                changes.update(period_parts(period))
        self._stored_keys, self._stored_columns, self._changed = sorted(keys), len(self.columns), []
        return changes

    def _place(self, moment: int) -> int:
        return bisect_right(self.periods, moment, key=lambda period: period.first)

    def _period_of(self, moment: int, at: float) -> Period:
        place = self._place(moment)
        if place and moment <= self.periods[place - 1].last:
            return self.periods[place - 1]
        self.periods.insert(place, Period(first=moment, last=moment, at=at))
        return self.periods[place]

    def _mark(self, period: Period) -> None:
        self._changed = sorted({period.first, *self._changed} & {kept.first for kept in self.periods})

    def _merge(self, arrivals: defaultdict[Period, list[Observation]], half_life_days: float | None) -> None:
        periods, merged = self.periods, set()
        lengths = np.array([period.ticks + _ticks_of(arrivals.get(period, [])) for period in periods])
        for place in plan_merges(periods, lengths, MOST_PERIODS):
            earlier, later = periods[place], periods.pop(place + 1)
            earlier.absorb(later, half_life_days)
            if later in arrivals:
                arrivals[earlier] += arrivals.pop(later)
            merged.add(earlier)
        for period in merged.intersection(periods):
            self._mark(period)

    def _drop_if_empty(self, period: Period) -> None:
        if np.abs(period.items).max(initial=0) < 1e-3:
            self.periods.remove(period)

    def _drop_departed(self, nest_of: Mapping[str, str]) -> None:
        """The others' shares among themselves do not depend on an item, so its column can simply go."""
        nests, item_ids = self.columns.nests, self.columns.item_ids
        kept = np.zeros(len(nests), bool)
        for period in self.periods[-_GRACE:]:
            kept[: period.items.shape[1]] |= period.items[STOCKED] > 0
        absent = np.flatnonzero(~kept).tolist()
        kept[absent] = [nest_of.get(item_ids[column]) == nests[column] for column in absent]
        if np.count_nonzero(~kept) <= _DEPARTED * len(kept):
            return
        self.columns = Columns((nests[column], item_ids[column]) for column in np.flatnonzero(kept).tolist())
        self._stored_columns = 0
        nest_keys = [nest_key(nest) for nest in set(self.columns.nests)]
        for period in self.periods:
            period.items = period.items.compress(kept[: period.items.shape[1]], axis=1)
            wanted = np.isin(nests_of_trials(period.trial_keys), nest_keys)
            period.trial_keys, period.trials = (
                period.trial_keys[wanted],
                period.trials.compress(wanted, axis=1),
            )
            self._mark(period)


def _ticks_of(observations: Sequence[Observation]) -> float:
    sales = sum(sum(seen.visit_sales.values()) + sum(seen.order_sales.values()) for seen in observations)
    return ticks(sum(seen.visits for seen in observations), sales)
