"""How much optimism there is: about a nest's sets, and about single items."""

import numpy as np

from nestwise.core.arrays import Floats
from nestwise.core.policies.ucb.demand import Demand

# Standard deviations added to log u: see `set_optimism`.
_SET_OPTIMISM = 1.05
_YOUTH_OPTIMISM, _YOUTH_PURCHASES, _YOUTH_EPOCHS = 0.8, 60, 30_000
_AGE_OPTIMISM, _AGE_EPOCHS = 2.3, 100_000
_CAUTION = 4.0  # a nest's sales to visits, at which it is half as bold in holding back as it will be

# Under a display limit, the scale of the standard deviations added to an item's weight. Weights have a long
# tail, so there are more of them for each unit of its variance.
_ITEM_OPTIMISM, _TAIL_OPTIMISM = 0.72, 0.3
_HALVING_FLOOR = 0.05  # sales through search teach for nothing: at this floor, optimism is halved

# An item that has hardly been seen could be a hit that the prior thinks impossible. Its weight is raised by
# this much for each sale that it is thought to have missed, until it has had a brief trial. A nest's
# untried items share the rise, so a newcomer is tried at once and a long tail slowly.
_CURIOSITY = 0.03
_TRIAL = 0.2  # expected sales
_TINY = 1e-30


def boldness(demand: Demand) -> Floats:
    """Per nest, from 0 to 1. Only visits can tell whether holding an item back pays."""
    bought = _bought(demand)
    return bought / (bought + _CAUTION)


def set_optimism(demand: Demand) -> Floats:
    """Per nest. Less gets stuck on a wrong gamma; more pays too much to learn it.

    A young nest gets more once it has made some sales, since what is learned early is used longest. In an
    old one the square grows with the logarithm of the epochs, so that no doubt lasts for ever. Where
    conversion swings, a trial teaches little and there is less.
    """
    bought = _bought(demand)
    youth = bought / (bought + _YOUTH_PURCHASES) / (1 + (demand.left / _YOUTH_EPOCHS) ** 2)
    age = np.log(max(demand.left / _AGE_EPOCHS, 1))
    optimism = np.sqrt(_SET_OPTIMISM**2 + _AGE_OPTIMISM * age) + _YOUTH_OPTIMISM * youth
    return np.asarray(optimism * boldness(demand) * demand.substitution.steadiness**0.25)


def item_hopes(demand: Demand) -> Floats:
    """The part of its weight by which optimism raises an item. Only a display limit calls for any."""
    groups, tastes, limited = demand.groups, demand.tastes, demand.stock.limited
    if not limited.any():
        return np.zeros(len(demand.weights))
    exposure = demand.exposure * demand.weights
    scales = demand.recency[:, None] * groups.sum(demand.record.sold) / (groups.sum(exposure) + _TINY)
    expected = (exposure * groups.spread(scales)).sum(axis=0)
    last_place = demand.attention(demand.stock.most - 1)[0]
    if_always_shown = demand.weights * groups.spread(demand.traffic.total @ scales * last_place)
    untried = 1 / (1 + (expected / _TRIAL) ** 2)
    curiosity = _CURIOSITY * if_always_shown * untried / groups.spread(np.maximum(groups.sum(untried), 1))
    # Doubt is worth the more, the more of it a place on show would remove.
    doubt = tastes.belief.variance
    optimism = (_ITEM_OPTIMISM + _TAIL_OPTIMISM * np.minimum(doubt, 1)) * np.sqrt(
        doubt * np.log1p(doubt * if_always_shown)
    )
    need = limited / (1 + tastes.attention.floor / _HALVING_FLOOR)
    return np.asarray((curiosity + optimism) * groups.spread(need))


def _bought(demand: Demand) -> Floats:
    return demand.nest_sales * demand.visit_sales / float(demand.nest_sales.sum() + _TINY)
