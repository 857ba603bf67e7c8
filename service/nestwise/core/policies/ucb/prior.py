"""What an item's price says of its weight, learned from the other items. No unit of price matters."""

from typing import NamedTuple

import numpy as np

from nestwise.core.arrays import Floats
from nestwise.core.policies.ucb.groups import Groups
from nestwise.core.policies.ucb.stock import Stock
from nestwise.core.policies.ucb.update import Belief, update

# Log weights scatter around a line in log price. Each nest has its slope, near one that the catalog shares.
_SLOPE, _SLOPE_DOUBT, _SLOPE_SCATTER = -0.5, 0.4, 0.35
_VARIANCE, _VARIANCE_DOUBT = 1.3, 0.35  # the doubt is of its logarithm
_VARIANCE_RANGE = (0.1, 3.0)
_FARTHEST_PRICE = 4.0  # in logarithms, from the nest's median
_ROUGH_STEPS, _STEPS = 3, 3
_TINY = 1e-30


class Prior(NamedTuple):
    usual: Belief  # knowing only the price
    lasting: Belief  # knowing all the sales, if tastes never moved


def fit_prior(stock: Stock, sold: Floats, exposure: Floats) -> Prior:
    """From period x item counts, taken together."""
    groups = stock.groups
    prices = _relative_prices(stock)
    slopes, variance = np.full(len(groups.sizes), _SLOPE), _VARIANCE
    totals, nest_totals = sold.sum(axis=0), groups.sum(sold)
    weights = usual = np.exp(_SLOPE * prices + variance / 2)
    for _ in range(_ROUGH_STEPS):
        pooled = _pooled(weights, nest_totals, exposure, groups)
        weights = (1 + totals) / (1 / usual + pooled)
    # A nest's scale is fitted to the same sales, and hides this part of an item's scatter.
    hidden = _own_shares(weights, nest_totals, exposure, groups)
    for _ in range(_STEPS):
        prior = Belief(groups.spread(slopes) * prices, np.full(len(prices), variance))
        lasting, expected, *_ = update(prior, totals, pooled, groups)
        pull = (lasting.mean - prior.mean) / variance
        information = expected / (1 + variance * expected)
        slopes = _better_slopes(slopes, prices, pull, information, groups)
        variance = _better_variance(variance, pull, information * (1 - hidden))
    return Prior(Belief(groups.spread(slopes) * prices, np.full(len(prices), variance)), lasting)


def _relative_prices(stock: Stock) -> Floats:
    """A free item counts as the nest's cheapest."""
    groups, priced = stock.groups, stock.prices > 0
    middle = groups.spread(groups.quantile(stock.log_prices, priced, 0.5))
    relative = np.where(priced, stock.log_prices - middle, 0)
    relative = np.where(priced, relative, -groups.spread(groups.max(-relative)))
    return np.clip(relative, -_FARTHEST_PRICE, _FARTHEST_PRICE)


def _pooled(weights: Floats, nest_totals: Floats, exposure: Floats, groups: Groups) -> Floats:
    scales = nest_totals / (groups.sum(exposure * weights) + _TINY)
    return np.asarray((exposure * groups.spread(scales)).sum(axis=0))


def _own_shares(weights: Floats, nest_totals: Floats, exposure: Floats, groups: Groups) -> Floats:
    """Each item's share of its nest, in the periods in which it was expected to sell."""
    seen = exposure * weights
    shares = seen / groups.spread(groups.sum(seen) + _TINY)
    expected = shares * groups.spread(nest_totals)
    return np.asarray((expected * shares).sum(axis=0) / (expected.sum(axis=0) + _TINY))


def _better_slopes(
    slopes: Floats, prices: Floats, pull: Floats, information: Floats, groups: Groups
) -> Floats:
    centred = prices - groups.spread(groups.sum(information * prices) / (groups.sum(information) + _TINY))
    precision = groups.sum(information * centred**2)
    aim = precision * slopes + groups.sum(pull * centred)
    kept = 1 / (1 + precision * _SLOPE_SCATTER**2)
    shared = (_SLOPE / _SLOPE_DOUBT**2 + aim @ kept) / (1 / _SLOPE_DOUBT**2 + precision @ kept)
    return np.asarray(np.clip((shared + aim * _SLOPE_SCATTER**2) * kept, -2.5, 1))


def _better_variance(variance: float, pull: Floats, information: Floats) -> float:
    learned, scatter = variance * information, variance * pull**2
    slope = (scatter - learned).sum() / 2 - np.log(variance / _VARIANCE) / _VARIANCE_DOUBT**2
    # The expected curvature alone is too low for long-tailed counts, and the steps would overshoot.
    curvature = learned @ np.maximum(learned, scatter) / 2 + 1 / _VARIANCE_DOUBT**2
    return float(np.clip(variance * (1 + np.clip(slope / curvature, -0.6, 1)), *_VARIANCE_RANGE))
