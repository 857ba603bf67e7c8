"""Follows the weights through the periods, under several hypotheses at once.

Between periods a log weight wanders, and is drawn towards what its price suggests. Now and then tastes change
outright, and all is forgotten. It runs in single precision, which is ample and twice as fast.
"""

from typing import NamedTuple

import numpy as np

from nestwise.core.arrays import Floats, Ints
from nestwise.core.policies.ucb.groups import Groups, Mask
from nestwise.core.policies.ucb.record import Attention, Record
from nestwise.core.policies.ucb.update import Belief, update

_REPRICING_DOUBT = 0.7  # of the elasticity
_UPHEAVAL = 12.0  # the log odds against an outright change in any one period
_MOST_SAY = 4.0  # of one item in that, in log odds
_REVERSION = 1.2  # means return this much faster than the spread alone implies, since part of a rise passes


class Course(NamedTuple):
    """The periods, as the filter reads them. Step p leads into period p, and the last one to the present."""

    groups: Groups
    sold: Floats  # period x item
    exposure: Floats  # period x hypothesis (or 1) x item
    elapsed: Floats  # step x item: ticks, and none before an item is first in stock
    repricing: Floats  # step x item: the change in its log price


class Track(NamedTuple):
    belief: Belief  # hypothesis x item, at present
    fit: Floats  # hypothesis x item: the log likelihood, but for the attention that the sales had
    last_upheaval: Ints  # per hypothesis: the period in which tastes last changed outright, or 0


def course_of(record: Record, rivals: list[Attention], periods: int | None = None) -> Course:
    """With `periods`, neighbours are joined into about that many of like length."""
    sold, ticks = record.sold, record.ticks
    exposure = np.stack([record.exposure(rival) for rival in rivals], axis=1)
    stocked, price_gap = record.shown + record.unshown > 0, record.price_gap
    if periods and len(ticks) > periods:
        parts = ((ticks.cumsum() - ticks / 2) * periods / ticks.sum()).astype(int)
        firsts = np.unique(parts, return_index=True)[1]
        sold, ticks, exposure = (np.add.reduceat(values, firsts) for values in (sold, ticks, exposure))
        stocked, price_gap = np.logical_or.reduceat(stocked, firsts), price_gap[firsts]
    none = np.zeros((1, sold.shape[1]), np.float32)
    begun = np.vstack([none, np.logical_or.accumulate(stocked)])
    steps = _single(np.append(0, ticks) + np.append(ticks, 0)) / 2
    # One long period at the end cannot show how fast tastes move, and is still the latest news.
    steps[-1] = min(steps[-1], sold.shape[1])
    repricing = np.diff(price_gap, axis=0, prepend=none, append=none)
    return Course(record.groups, sold, exposure, steps[:, None] * begun, repricing * begun)


def track(course: Course, drifts: Floats, usual: Belief, start: Belief, *, upheavals: bool) -> Track:
    """`drifts` has the variance that a tick adds to a log weight under each hypothesis, or under all."""
    groups, sold, exposure = course.groups, _single(course.sold), _single(course.exposure)
    elapsed, doubts = _single(course.elapsed), _single((_REPRICING_DOUBT * course.repricing) ** 2)
    usual, belief = Belief(*map(_single, usual)), Belief(*map(_single, start))
    rates = _single(drifts[:, None]) / (2 * usual.variance)
    fit = np.zeros(np.broadcast_shapes(rates.shape, exposure.shape[1:]))
    last_upheaval, sales = np.zeros(len(fit), np.intp), sold.sum(axis=1)
    afresh = update(usual, sold[:, None], exposure, groups).fit if upheavals else None
    for period in range(len(sold)):
        belief = _wander(belief, usual, rates * elapsed[period], doubts[period])
        if not sales[period]:
            continue
        now = update(belief, sold[period], exposure[period], groups)
        if afresh is not None and (changed := _changed_outright(afresh[period] - now.fit)).any():
            last_upheaval[changed] = period
            fit[changed] -= _UPHEAVAL / sold.shape[1]
            forgotten = changed[:, None] & (elapsed[period + 1] > 0)
            belief = Belief(*(np.where(forgotten, *pair) for pair in zip(usual, belief, strict=True)))
            now = update(belief, sold[period], exposure[period], groups)
        fit += now.fit
        belief = now.belief
    belief = _wander(belief, usual, rates * elapsed[-1], doubts[-1])
    return Track(Belief(*(part.astype(float) for part in belief)), fit, last_upheaval)


def _wander(belief: Belief, usual: Belief, pull: Floats, doubt: Floats) -> Belief:
    """An Ornstein-Uhlenbeck step. Doubt about a new price leaves the weight's mean as it is."""
    kept = 1 / (1 + pull)
    mean = usual.mean + (belief.mean - usual.mean) / (1 + _REVERSION * pull)
    variance = usual.variance + kept**2 * (belief.variance - usual.variance)
    return Belief(mean - doubt / 2, variance + doubt)


def _changed_outright(gains: Floats) -> Mask:
    changed = gains.sum(axis=1) > _UPHEAVAL
    if changed.any():
        changed &= np.minimum(gains, _MOST_SAY).sum(axis=1) > _UPHEAVAL
    return np.asarray(changed)


def _single(values: Floats) -> Floats:
    return values.astype(np.float32, copy=False)
