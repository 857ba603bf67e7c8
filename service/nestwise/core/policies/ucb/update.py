"""Bayes' rule for log-normal weights and one period's sales.

An item's sales are Poisson around its weight x its exposure x a scale that each nest has afresh in each
period. So only shares within a nest count, and a busy or a quiet day says nothing about any item.
"""

from typing import NamedTuple

import numpy as np

from nestwise.core.arrays import Floats, Ints
from nestwise.core.policies.ucb.groups import Groups

_STEPS = 2
_TINY = 1e-15


class Belief(NamedTuple):
    """About log weights. Items lie along the last axis, and rival hypotheses along any others."""

    mean: Floats
    variance: Floats

    @property
    def log_weights(self) -> Floats:
        """The logarithm of each weight's mean."""
        return self.mean + self.variance / 2

    def at(self, *index: int | slice | Ints) -> "Belief":
        return Belief(self.mean[index], self.variance[index])


class Update(NamedTuple):
    belief: Belief
    expected: Floats  # sales, under the new belief
    log_scale: Floats  # per nest
    fit: Floats  # per item: the log likelihood, but for terms in the sales and the exposure alone


def update(prior: Belief, sold: Floats, exposure: Floats, groups: Groups) -> Update:
    """The normal belief closest to the posterior: Newton's method, from a gamma prior's exact answer."""
    precision, start = 1 / prior.variance, prior.log_weights
    base = exposure * np.exp(start)
    log_scale = np.log((groups.sum(sold) + _TINY) / (groups.sum(base) + _TINY))
    scale = groups.spread(log_scale)
    rise = np.log((precision + sold) / (precision + base * np.exp(scale)))
    for _ in range(_STEPS):
        expected = base * np.exp(rise + scale)
        variance = 1 / (precision + expected)
        surplus = sold - expected
        slope = surplus - precision * (rise + (prior.variance - variance) / 2)
        taken = expected * variance
        move = groups.sum(surplus - taken * slope) / (groups.sum(taken * precision) + _TINY)
        move = np.minimum(np.maximum(move, -1), 1)
        log_scale = log_scale + move
        moves = groups.spread(move)
        scale = scale + moves
        rise = rise + np.minimum(slope * variance - taken * moves, 1.5)
    expected = base * np.exp(rise + scale)
    variance = 1 / (precision + expected)
    mean = start + rise - variance / 2
    narrowing = variance * precision
    distance = narrowing + (mean - prior.mean) ** 2 * precision - 1 - np.log(narrowing)
    fit = sold * (mean + scale) - expected - distance / 2
    return Update(Belief(mean, variance), expected, log_scale, fit)


def relative_likelihoods(fits: Floats) -> Floats:
    """From log likelihoods, with hypotheses along the first axis. None is ruled out altogether."""
    return np.asarray(np.exp(np.maximum(fits - fits.max(axis=0), -50)))


def posterior(fits: Floats, odds: Floats) -> Floats:
    """The chances of hypotheses with these log likelihoods and these prior odds."""
    chances = odds * relative_likelihoods(fits)
    return np.asarray(chances / chances.sum())
