"""Chooses which neighbouring periods to merge."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from nestwise.core.arrays import Floats
from nestwise.core.sales.period import SHOWN, SOLD, SOLD_UNSHOWN, Period

_PRESENT = 50.0  # ticks; finer time than this is of no use
_PRESENT_RANGE = np.array([1 / 2000, 1 / 100])  # of a very long or a very short history
_RELUCTANCE = 100.0  # to merge across a change that doubles or halves most items' sales
_FEWEST_SALES = 30.0  # to tell a change from chance
_TINY = 1e-9


def plan_merges(periods: Sequence[Period], lengths: Floats, most: int) -> list[int]:
    """The places, in turn, at which a period absorbs the next: those shortest for their age, and alike."""
    if len(periods) <= most:
        return []
    lengths, plan = lengths.copy(), []
    present = np.clip(_PRESENT, *lengths.sum() * _PRESENT_RANGE) + _TINY
    reluctance = 1 + _RELUCTANCE * np.array([_difference(*pair) for pair in pairwise(periods)]) ** 2
    # Orders from before the catalog are read differently, so they stay apart.
    apart = np.array([earlier.last < 0 <= later.last for earlier, later in pairwise(periods)])
    while len(lengths) > most:
        ages = lengths.sum() - lengths.cumsum()[1:] + present
        place = int(np.where(apart, np.inf, (lengths[:-1] + lengths[1:]) / ages * reluctance).argmin())
        plan.append(place)
        lengths[place + 1] += lengths[place]
        lengths, reluctance, apart = (np.delete(values, place) for values in (lengths, reluctance, apart))
    return plan


def _difference(earlier: Period, later: Period) -> float:
    """About the variance of the change in the logarithm of an item's sales while shown, beyond chance."""
    width = min(earlier.items.shape[1], later.items.shape[1])
    if not width or min(earlier.ticks, later.ticks) < _FEWEST_SALES:
        return 0.0
    before, after = earlier.items[:, :width], later.items[:, :width]
    sold_after = after[SOLD] - after[SOLD_UNSHOWN]
    sold = before[SOLD] - before[SOLD_UNSHOWN] + sold_after
    both = np.flatnonzero((sold >= 1) & (before[SHOWN] > 0) & (after[SHOWN] > 0))
    sold, sold_after = sold[both].astype(float), sold_after[both]
    odds = after[SHOWN, both].astype(float) / before[SHOWN, both]
    # A busier period is not a different one.
    expected = sold @ (odds / (1 + odds))
    odds *= (abs(sold_after.sum()) + 1) / (expected + 1) * (sold.sum() - expected + 1)
    odds /= abs(sold.sum() - sold_after.sum()) + 1
    part = odds / (1 + odds)
    variance = sold * part * (1 - part)
    excess = (((sold_after - sold * part) ** 2 - variance) / (variance + 1)).sum()
    return float(np.clip(excess / (variance.sum() + _FEWEST_SALES), 0, 1))
