"""The evidence on gamma: how many visits bought in a nest and how many left, at which total weight V."""

from typing import NamedTuple

import numpy as np

from nestwise.core.arrays import Floats, Ints
from nestwise.core.policies.ucb.groups import Mask
from nestwise.core.policies.ucb.record import Traffic
from nestwise.core.policies.ucb.stock import Stock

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
    level: Trials, stock: Stock, traffic: Traffic, recency: Floats, sold: Floats, totals: Floats
) -> Trials:
    """Level sets were counted one by one. Where a display limit made other sets, a period is one trial.

    `sold` and `totals` are period x nest. V is by today's weights, so a period counts only by its `recency`.
    """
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
