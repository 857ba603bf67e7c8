"""Learns each nest's gamma from how its sales answered the breadth of its offer, while conversion swings.

For a level set in some period, the log odds of buying in the nest against leaving are

    the nest's level then + the shop's mood then + gamma log V + noise.

How much levels, moods and noise vary is learned. The more they do, the less a change in sales is put down
to the offer, and the more the other nests serve as controls.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nestwise.core.arrays import Floats, Ints
from nestwise.core.policies.ucb.record import Traffic
from nestwise.core.policies.ucb.stock import Stock
from nestwise.core.sales.period import nest_key, nests_of_trials

GAMMA = 0.67
_CENTRE_DOUBT, _SCATTER = 0.08, 0.19  # of the catalog's mean gamma, and of the nests around it
_GAMMA_RANGE = (0.15, 1.2)  # room above 1 lets it follow customers who do not obey the model
_LEVEL_DOUBT = 3.0

# Standard deviations: of the mood, of a nest's level over the whole history, and of the noise.
_SWINGS = np.array(
    [[0.002, 0.005, 0], [0.08, 0.05, 0.03], [0.3, 0.05, 0.1], [0.3, 0.5, 0.15], [0.05, 0.5, 0.05]]
)
_SWING_ODDS = np.array([4.0, 1.0, 1.0, 1.0, 0.3])
_CONTROLS = 32  # nests whose offer never changed: the busiest
_LEAST_CONTRAST = 0.02  # in log V
_STEPS = 4
_WIDE = 1.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Substitution:
    gamma: Floats
    variance: Floats
    steadiness: float  # the chance that conversion does not swing


class _Trials(NamedTuple):
    nest: Ints
    period: Ints
    log_total: Floats  # log V
    left: Floats
    bought: Floats


def learn_substitution(stock: Stock, traffic: Traffic, level_totals: Floats) -> Substitution:
    """`level_totals` has, for each item, V of the level set that ends with it."""
    nests = len(stock.nests)
    gamma, variance = np.full(nests, GAMMA), np.full(nests, _CENTRE_DOUBT**2 + _SCATTER**2)
    trials = _read_trials(stock, traffic, level_totals)
    highest, lowest = np.full(nests, -np.inf), np.full(nests, np.inf)
    np.maximum.at(highest, trials.nest, trials.log_total)
    np.minimum.at(lowest, trials.nest, trials.log_total)
    bought = np.bincount(trials.nest, trials.bought, nests)
    used = (highest - lowest > _LEAST_CONTRAST) & (bought > 0)
    if not used.any():
        return Substitution(gamma=gamma, variance=variance, steadiness=_SWING_ODDS[0] / _SWING_ODDS.sum())
    used[np.argsort(-bought, kind="stable")[:_CONTROLS]] = True
    used &= bought > 0
    trials = _Trials(*(column[used[trials.nest]] for column in trials))
    trials = trials._replace(nest=(np.cumsum(used) - 1)[trials.nest])

    fits, shifts, variances, centres = _fit(trials, traffic)
    chances = _SWING_ODDS * np.exp(np.maximum(fits - fits.max(), -50))
    chances /= chances.sum()
    shift = chances @ shifts
    gamma += chances @ centres
    gamma[used], variance[used] = GAMMA + shift, chances @ (variances + (shifts - shift) ** 2)
    return Substitution(gamma=np.clip(gamma, *_GAMMA_RANGE), variance=variance, steadiness=float(chances[0]))


def _read_trials(stock: Stock, traffic: Traffic, level_totals: Floats) -> _Trials:
    periods, groups = traffic.periods, stock.groups
    keys = nests_of_trials(np.concatenate([np.zeros(0, np.int64), *(p.trial_keys for p in periods)]))
    period = np.arange(len(periods)).repeat([len(p.trial_keys) for p in periods])
    left, bought, breadth = (
        np.hstack([np.zeros((3, 0)), *(p.trials for p in periods)]) * traffic.fading[period]
    )
    known = np.array([nest_key(nest.name) for nest in stock.nests])
    by_key = np.argsort(known)
    nest = by_key[np.minimum(np.searchsorted(known[by_key], keys), len(known) - 1)]
    kept = (known[nest] == keys) & (left + bought > 1e-3)
    nest, sizes = nest[kept], groups.sizes[nest[kept]]
    last = groups.starts[nest] + np.clip(breadth[kept] / (left + bought)[kept] * sizes, 1, sizes) - 1
    log_total = np.interp(last, np.arange(len(level_totals)), np.log(level_totals))
    return _Trials(nest, period[kept], log_total, np.maximum(left[kept], 0), np.maximum(bought[kept], 0))


def _linearise(trials: _Trials) -> tuple[Floats, Floats, Floats]:
    """Per trial, around a steady fit: log V and the log odds less the prior's, and their precision."""
    nest, visits = trials.nest, trials.left + trials.bought

    def total(values: Floats) -> Floats:
        return np.bincount(nest, values).astype(float)

    breadth = trials.log_total - (total(visits * trials.log_total) / total(visits))[nest]
    level = np.log((total(trials.bought) + 0.5) / (total(trials.left) + 0.5))
    shift = np.zeros(len(level))
    for step in range(_STEPS + 1):
        chance = 1 / (1 + np.exp(-np.clip(level[nest] + (GAMMA + shift[nest]) * breadth, -20, 20)))
        precision, surplus = visits * chance * (1 - chance), trials.bought - visits * chance
        if step < _STEPS:
            weight, lean = total(precision) + 0.5, total(precision * breadth)
            curvature = total(precision * breadth**2) + 1 / _SCATTER**2 - lean**2 / weight
            slope = total(surplus * breadth) - shift / _SCATTER**2 - lean * total(surplus) / weight
            move = np.clip(slope / curvature, -0.3, 0.3)
            shift, level = shift + move, level + np.clip((total(surplus) - lean * move) / weight, -1, 1)
    # A wide set's V is known only from the same few sales.
    doubt = 1 + _WIDE * GAMMA**2 * np.expm1(np.clip(breadth, 0, 3))
    return breadth, shift[nest] * breadth + surplus / precision, precision / doubt


def _fit(trials: _Trials, traffic: Traffic) -> tuple[Floats, Floats, Floats, Floats]:
    """For each kind of swing: the log likelihood, the nests' shifts in gamma, their variances and mean.

    It is a linear model. A nest's unknowns are its level in each period and its gamma; they scatter around
    the moods and the mean gamma, which all nests share.
    """
    breadth, odds, precision = _linearise(trials)
    nests, periods, kinds = trials.nest.max() + 1, len(traffic.periods), len(_SWINGS)
    weights = precision / (1 + precision * _SWINGS[:, 2, None] ** 2)
    cells = ((np.arange(kinds)[:, None] * nests + trials.nest) * periods + trials.period).ravel()

    def by_cell(values: Floats) -> Floats:
        sums = np.bincount(cells, values.ravel(), kinds * nests * periods)
        return np.asarray(sums, float).reshape(kinds, nests, periods)

    own, shared = _covariances(traffic)
    inverse_own = np.linalg.inv(own)[:, None]
    curvature = np.repeat(inverse_own, nests, axis=1)
    diagonal, border = np.arange(periods), by_cell(weights * breadth)
    curvature[..., diagonal, diagonal] += by_cell(weights)
    curvature[..., -1, :-1] += border
    curvature[..., :-1, -1] += border
    curvature[..., -1, -1] += by_cell(weights * breadth**2).sum(axis=2)
    slope = np.dstack([by_cell(weights * odds), by_cell(weights * odds * breadth).sum(axis=2)])
    covariance = np.linalg.inv(curvature)
    alone, following = np.matvec(covariance, slope), covariance @ inverse_own

    shared_slope = np.matvec(inverse_own[:, 0], alone.sum(axis=1))
    shared_curvature = np.linalg.inv(shared) + inverse_own[:, 0] @ (
        nests * np.eye(periods + 1) - following.sum(1)
    )
    shared_covariance = np.linalg.inv(shared_curvature)
    centre = np.matvec(shared_covariance, shared_slope)
    follows = following[:, :, -1]
    shifts = alone[..., -1] + np.matvec(follows, centre)
    variances = covariance[..., -1, -1] + np.vecdot(follows @ shared_covariance, follows)

    explained = np.vecdot(alone, slope).sum(axis=1) + np.vecdot(centre, shared_slope) - weights @ odds**2
    volume = (
        _log_det(curvature).sum(axis=1)
        + nests * _log_det(own)
        + _log_det(shared_curvature)
        + _log_det(shared)
    )
    return (explained - volume + np.log(weights).sum(axis=1)) / 2, shifts, variances, centre[:, -1]


def _covariances(traffic: Traffic) -> tuple[Floats, Floats]:
    """Kind x unknown x unknown: of a nest's unknowns around the shared ones, and of those."""
    periods = len(traffic.periods)
    times = (traffic.total.cumsum() - traffic.total / 2) / traffic.total.sum()
    walk = np.minimum.outer(times, times) + 0.02 * np.eye(periods)
    own, shared = np.zeros((2, len(_SWINGS), periods + 1, periods + 1))
    own[:, :-1, :-1] = _LEVEL_DOUBT**2 + _SWINGS[:, 1, None, None] ** 2 * walk
    shared[:, :-1, :-1] = _SWINGS[:, 0, None, None] ** 2 * (walk + np.eye(periods))
    own[:, -1, -1], shared[:, -1, -1] = _SCATTER**2, _CENTRE_DOUBT**2
    return own, shared


def _log_det(matrices: Floats) -> Floats:
    return np.asarray(np.linalg.slogdet(matrices).logabsdet)
