"""The evidence on gamma: how many visits bought in a nest and how many left, at which total weight V."""

from typing import NamedTuple

import numpy as np

from nestwise.core.arrays import Floats, Ints
from nestwise.core.policies.ucb.groups import Mask
from nestwise.core.policies.ucb.record import Traffic
from nestwise.core.policies.ucb.stock import Stock
from nestwise.core.sales.period import TRIAL_ROWS, nest_key, nests_of_trials

_FEWEST_VISITS = 1e-3


class Trials(NamedTuple):
    nest: Ints
    period: Ints
    log_total: Floats  # log V
    left: Floats
    bought: Floats

    def only(self, kept: Mask) -> "Trials":
        return Trials._make(column[kept] for column in self)


def read_trials(
    stock: Stock, traffic: Traffic, recency: Floats, level_totals: Floats, sold: Floats, totals: Floats
) -> Trials:
    """Level sets were counted one by one. Where a display limit made other sets, a period is one trial.

    `level_totals` has V of the level set that ends with each item. `sold` and `totals` are period x nest.
    V is by today's weights, so a period counts only by its `recency`.
    """
    level = _level_trials(stock, traffic, level_totals)
    counted = np.zeros(totals.shape)
    np.add.at(counted, (level.period, level.nest), level.left)
    whole = (counted < traffic.left[:, None] / 2) & stock.limited & (totals > 0)
    period, nest = np.nonzero(whole)
    bought = sold[whole] * (traffic.visit_sales / np.maximum(traffic.sales, _FEWEST_VISITS))[period]
    others = Trials(nest, period, np.log(totals[whole]), traffic.left[period], bought)
    pairs = zip(level.only(~whole[level.period, level.nest]), others, strict=True)
    trials = Trials(*(np.concatenate(pair) for pair in pairs))
    say = recency[trials.period]
    trials = trials._replace(left=trials.left * say, bought=trials.bought * say)
    return trials.only(trials.left + trials.bought > _FEWEST_VISITS)


def _level_trials(stock: Stock, traffic: Traffic, level_totals: Floats) -> Trials:
    periods, groups = traffic.periods, stock.groups
    keys = nests_of_trials(np.concatenate([np.zeros(0, np.int64), *(p.trial_keys for p in periods)]))
    period = np.arange(len(periods)).repeat([len(p.trial_keys) for p in periods])
    counts = np.hstack([np.zeros((TRIAL_ROWS, 0)), *(p.trials for p in periods)])
    left, bought, breadth = counts * traffic.fading[period]
    known = np.array([nest_key(nest.name) for nest in stock.nests])
    by_key = np.argsort(known)
    nest = by_key[np.minimum(np.searchsorted(known[by_key], keys), len(known) - 1)]
    sizes = groups.sizes[nest]
    shown = np.clip(breadth / np.maximum(left + bought, _FEWEST_VISITS) * sizes, 1, sizes)
    log_total = np.interp(groups.starts[nest] + shown - 1, np.arange(len(level_totals)), np.log(level_totals))
    return Trials(nest, period, log_total, np.maximum(left, 0), np.maximum(bought, 0)).only(
        known[nest] == keys
    )
