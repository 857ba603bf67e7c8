"""Follows the weights through the periods, under several hypotheses at once.

Between periods a log weight wanders, and is drawn towards what its price suggests. Now and then tastes change
outright, and all is forgotten.
"""

from typing import NamedTuple

import numpy as np

from nestwise.core.arrays import Floats
from nestwise.core.policies.ucb.record import Record
from nestwise.core.policies.ucb.update import Belief, Update, update

_REPRICING_DOUBT = 1.0  # of the elasticity
_UPHEAVAL = 12.0  # the log odds against an outright change in any one period
_MOST_SAY = 4.0  # of one item in that, in log odds
_SURPRISE = 7.0  # squared standard deviations, beyond which an item is taken to have changed by itself


class Track(NamedTuple):
    belief: Belief  # hypothesis x item, at present
    fit: Floats  # hypothesis x item: the log likelihood, but for the attention that the sales had
    upheavals: Floats  # hypothesis x period: 1 where tastes changed outright


def track(
    record: Record, exposure: Floats, drifts: Floats, usual: Belief, start: Belief, *, wary: bool = False
) -> Track:
    """`exposure` is period x hypothesis x item, and `drifts` the variance that a tick adds under each.

    A `wary` track gives way at once to an item that surprises it. Its fit is then no true likelihood.
    """
    groups, periods = record.groups, len(record.ticks)
    shape = np.broadcast_shapes((len(drifts), 1), exposure.shape[1:])
    belief = Belief(np.broadcast_to(start.mean, shape), np.broadcast_to(start.variance, shape))
    fit, upheavals = np.zeros(shape), np.zeros((shape[0], periods))
    stocked = record.shown + record.unshown > 0
    steps = (np.append(0, record.ticks) + np.append(record.ticks, 0)) / 2
    begun, price_gap = np.zeros(shape[1], bool), np.zeros(shape[1])
    for period, sold in enumerate(record.sold):
        gap = np.where(stocked[period], record.price_gap[period], price_gap)
        belief = _wander(belief, usual, drifts[:, None] * (steps[period] * begun), (gap - price_gap) * begun)
        begun, price_gap = begun | stocked[period], gap
        if not sold.any():
            continue
        now = update(belief, sold, exposure[period], groups)
        if sold.sum() > _UPHEAVAL:
            afresh = update(usual, sold, exposure[period], groups)
            gain = afresh.fit - now.fit
            changed = (np.minimum(gain, _MOST_SAY).sum(axis=1) > _UPHEAVAL) & (gain.sum(axis=1) > _UPHEAVAL)
            if changed.any():
                upheavals[:, period] = changed
                forgotten = changed[:, None] & begun
                belief = Belief(*(np.where(forgotten, *pair) for pair in zip(usual, belief, strict=True)))
                now = update(belief, sold, exposure[period], groups)
                fit -= changed[:, None] * _UPHEAVAL / shape[1]
        if wary:
            now = _allow_for_surprises(belief, now, sold, exposure[period], record)
        fit += now.fit
        belief = now.belief
    return Track(_wander(belief, usual, drifts[:, None] * (steps[-1] * begun), price_gap), fit, upheavals)


def _wander(belief: Belief, usual: Belief, drift: Floats, repricing: Floats) -> Belief:
    """An Ornstein-Uhlenbeck step. Doubt about a new price leaves the weight's mean as it is."""
    kept = 1 / (1 + drift / (2 * usual.variance))
    mean = usual.mean + kept * (belief.mean - usual.mean)
    variance = usual.variance + kept**2 * (belief.variance - usual.variance)
    doubt = (_REPRICING_DOUBT * repricing) ** 2
    return Belief(mean - doubt / 2, variance + doubt)


def _allow_for_surprises(
    prior: Belief, now: Update, sold: Floats, exposure: Floats, record: Record
) -> Update:
    foreseen = exposure * np.exp(prior.log_weights + record.groups.spread(now.log_scale))
    miss = np.log((sold + 0.5) / (foreseen + 0.5)) ** 2
    excess = miss - _SURPRISE * (prior.variance + 1 / (np.sqrt((sold + 0.5) * (foreseen + 0.5))))
    if excess.max() <= 0:
        return now
    doubt = np.clip(excess, 0, 4)
    return update(Belief(prior.mean, prior.variance + doubt), sold, exposure, record.groups)
