"""Each group's mean per hour, when whole stretches of time are held out.

The draws alone make the comparison fair. The forecast only takes noise out of it: it never sees a stretch's
group, so a poor one widens the interval and cannot tilt it.
"""

from typing import NamedTuple

import numpy as np

from nestwise.core.arrays import Floats
from nestwise.core.lift.interval import FEWEST_BUYERS, Means, boundary

FEWEST_STRETCHES = 10  # in each group
_MIXTURE_STRETCHES = 15
_NEIGHBOURS = np.array([1, 2, 3, 4, 0, 4, 3, 2, 1]) / 20  # the weights of the stretches around one


class Timeline(NamedTuple):
    """An entry for each stretch that counts, in the order of time."""

    start: Floats
    hours: Floats  # without the washout
    share: Floats
    holdout: Floats  # 1 or 0


def hourly_means(timeline: Timeline, buyers: Floats, total: Floats) -> Means:
    member = np.stack([1 - timeline.holdout, timeline.holdout])
    stretches = member.sum(-1)
    if stretches.min() < FEWEST_STRETCHES or (member @ buyers).min() < FEWEST_BUYERS:
        return Means(np.zeros(2), np.zeros(2), np.array(np.nan))

    rate = total / timeline.hours
    forecast = _forecast(timeline.start, rate)
    surprise = rate - forecast
    # As between visits, a period weighs by what it can tell: share * (1 - share). Within its group, a stretch
    # has that weight divided by its chance of being there.
    weight = timeline.hours * timeline.share * (1 - timeline.share)
    other_chance = np.stack([timeline.share, 1 - timeline.share])
    own = member * timeline.hours * other_chance
    own /= own.sum(-1, keepdims=True)
    gap = own @ surprise
    squares = (surprise - gap @ member) ** 2
    # A group that has not yet met a wild stretch is not taken for calmer than all stretches together.
    expected = (timeline.hours * weight * other_chance) @ squares / weight.sum() ** 2
    return Means(
        value=np.average(forecast, weights=weight) + gap,
        variance=np.maximum(own**2 @ squares, expected) * stretches / (stretches - 1),
        errors=boundary(stretches, _MIXTURE_STRETCHES),
    )


def _forecast(start: Floats, rate: Floats) -> Floats:
    """Each stretch's rate from the others: its time of day, and how busy the stretches around it were."""
    hour = (start // 3600 % 24).astype(np.intp)
    # The overall mean stands in for the stretch itself.
    usual = (np.bincount(hour, rate)[hour] - rate + rate.mean()) / np.bincount(hour)[hour]
    size = np.abs(usual)
    around = np.convolve(size, _NEIGHBOURS, "same")
    excess = np.convolve(rate - usual, _NEIGHBOURS, "same")
    swing = np.divide(size * excess, around, out=np.zeros_like(rate), where=around > 0)
    # In a small shop the neighbours are mostly noise, so they are trusted as far as they have been right.
    trust = np.clip(swing @ (rate - usual) / max(swing @ swing, np.finfo(float).tiny), 0, 1)
    return np.asarray(usual + trust * swing)
