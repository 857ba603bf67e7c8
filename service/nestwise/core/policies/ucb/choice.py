"""Turns beliefs into an offer, by optimism.

Attention to an item adds its weight x (its margin - theta), where theta = gamma lambda + (1 - gamma) phi is
what the sales that it takes from the others would have earned. That gives the order, and under a display
limit the candidates. Of those a nest shows a level set.
"""

from dataclasses import dataclass

import numpy as np

from nestwise.core.arrays import Floats, Ints
from nestwise.core.policies.ucb.demand import Demand
from nestwise.core.policies.ucb.groups import Mask

_ROUNDS = 2
_MOST_STEPS = 12

# Standard deviations added to log u: see `_set_optimism`.
_SET_OPTIMISM = 1.05
_YOUTH_OPTIMISM, _YOUTH_PURCHASES, _YOUTH_EPOCHS = 0.8, 60, 30_000
_AGE_OPTIMISM, _AGE_EPOCHS = 2.3, 100_000

# Under a display limit, the scale of the standard deviations added to an item's weight.
_ITEM_OPTIMISM = 0.8
_FLOOR_OPTIMISM = 10.0

# An item that has hardly been seen could be a hit that the prior thinks impossible. Its weight is raised by
# this much for each sale that it is thought to have missed, until it has had a brief trial. A nest's
# untried items share the rise, so a newcomer is tried at once and a long tail slowly.
_CURIOSITY = 0.05
_TRIAL = 0.2  # expected sales

_FIRST_SALES = 5  # of the catalog, before which nothing that fits is held back
_CAUTION = 5.0  # a nest's sales at which it is half as bold in holding back as it will be
_TINY = 1e-30


@dataclass(frozen=True, eq=False, kw_only=True)
class Choice:
    shown: Mask
    scores: Floats  # the earnings per visit that a unit of attention adds; the shown come first
    hopes: Floats  # the part of its weight by which optimism raised each item
    sales_per_tick: Floats  # what each item is expected to get of the catalog's sales


def choose(demand: Demand) -> Choice:
    groups, stock = demand.groups, demand.stock
    hopes = _item_hopes(demand)
    # A hair under 1, falling in catalog order: it breaks ties.
    weights = demand.weights * (1 - 1e-11 * stock.catalog_order)
    thresholds = demand.first_thresholds
    for _ in range(_ROUNDS):
        sets = _LevelSets(demand, groups.ranks(_gains(demand, weights, hopes, thresholds)))
        picks, revenue = sets.best()
        thresholds = _break_even(demand, sets.phi[picks], revenue)

    gains = _gains(demand, weights, hopes, thresholds)
    sets = _LevelSets(demand, groups.ranks(gains))
    wanted = sets.fits & (groups.places <= groups.places[_hopeful_picks(demand, sets, revenue)][groups.of])
    wanted &= _worth_showing(demand, sets, revenue)[groups.of]
    if demand.traffic.sales.sum() < _FIRST_SALES:
        wanted = sets.fits & ((demand.margins >= 0) | (stock.fewest > 0)[groups.of])
    ranks = _first(wanted, gains, demand)
    shown = ranks < np.maximum(groups.sum(wanted), stock.fewest)[groups.of]

    seen = weights * np.where(shown, *demand.attention(ranks))
    totals = groups.sum(seen)
    u = demand.attraction(totals, np.arange(len(totals)))[0]
    # An empty nest is valued as if it showed its first item.
    reference = np.where(groups.sum(shown) > 0, totals, groups.sum(weights * (ranks == 0)) + totals)
    worth = demand.attraction(reference, np.arange(len(totals)))[0] / reference / (1 + u.sum())
    scores = gains * groups.spread(worth)
    last_shown = -groups.max(np.where(shown, -scores, -np.inf))
    scores = np.where(shown, scores, np.minimum(scores, groups.spread(last_shown)))
    return Choice(
        shown=shown, scores=scores, hopes=hopes, sales_per_tick=seen * groups.spread(u / totals / u.sum())
    )


def _gains(demand: Demand, weights: Floats, hopes: Floats, thresholds: Floats) -> Floats:
    surplus = demand.margins - demand.groups.spread(thresholds)
    # Among equal margins at the threshold itself, the order is still by weight.
    surplus += 1e-9 * np.abs(demand.margins)
    return np.asarray(weights * (1 + hopes * (surplus > 0)) * surplus)


def _break_even(demand: Demand, phi: Floats, revenue: float) -> Floats:
    gamma = np.minimum(demand.gamma, 1)
    return np.asarray(gamma * revenue + (1 - gamma) * phi)


def _first(wanted: Mask, gains: Floats, demand: Demand) -> Ints:
    """Each item's place, with the wanted ones ahead."""
    ranks = np.empty(len(gains), np.intp)
    ranks[np.lexsort((-gains, ~wanted, demand.groups.of))] = demand.groups.places
    return ranks


class _LevelSets:
    """For each item, the set of those that fit from the nest's dearest down to it."""

    def __init__(self, demand: Demand, ranks: Ints) -> None:
        self._demand, groups, stock = demand, demand.groups, demand.stock
        self.fits = ranks < stock.most[groups.of]
        shown, unshown = demand.attention(ranks)
        added, always = demand.weights * (shown - unshown) * self.fits, demand.weights * unshown
        self.totals = groups.running_sum(added) + groups.spread(groups.sum(always))
        earnings = groups.running_sum(added * demand.margins) + groups.spread(
            groups.sum(always * demand.margins)
        )
        self.phi = earnings / self.totals
        self.u, self.breadth = demand.attraction(self.totals, groups.of)
        sizes = groups.running_sum(self.fits.astype(float))
        self.whole = sizes == groups.places + 1  # no dearer item is left out
        # A minimum below the limit is met afterwards, with the items that do least harm.
        self.allowed = self.fits & ((stock.fewest < stock.most)[groups.of] | (sizes == stock.most[groups.of]))

    def pick(self, scores: Floats) -> Ints:
        return self._demand.groups.argmax(np.where(self.allowed, scores, -np.inf))

    def best(self) -> tuple[Ints, float]:
        """Each nest's best set and their revenue, by Dinkelbach's iteration."""
        revenue = 0.0
        for _ in range(_MOST_STEPS):
            picks = self.pick((self.phi - revenue) * self.u)
            u = self.u[picks] * ((self.phi[picks] > revenue) | (self._demand.stock.fewest > 0))
            before, revenue = revenue, float(u @ self.phi[picks] / (1 + u.sum()))
            if abs(revenue - before) <= 1e-4 * abs(revenue):
                break
        return picks, revenue


def _sure_revenue(demand: Demand, revenue: float) -> float:
    """Lambda, less the doubt about it. Without visits nothing says that a cheap sale costs a dearer one."""
    return max(revenue, 0) * demand.visit_sales / (demand.visit_sales + 2)


def _worth_showing(demand: Demand, sets: _LevelSets, revenue: float) -> Mask:
    """Per nest: whether any set of it adds to the earnings."""
    best = demand.groups.max(np.where(sets.fits, demand.margins, -np.inf))
    return np.asarray((best >= _sure_revenue(demand, revenue)) | (demand.stock.fewest > 0))


def _hopeful_picks(demand: Demand, sets: _LevelSets, revenue: float) -> Ints:
    """The sets with the highest upper bounds on their scores (phi - lambda) u.

    The doubt in u is that of gamma and the nest's level alone. The items' part would favour small sets of
    rare items, although any larger set teaches as much about them. A nest that has sold little to visits
    acts as if gamma were near 1, and so holds back little.
    """
    groups = demand.groups
    bought = demand.nest_sales * demand.visit_sales / (demand.nest_sales.sum() + _TINY)
    boldness = bought / (bought + _CAUTION)
    u = demand.attraction(sets.totals, groups.of, 1 + boldness * (demand.gamma - 1))[0]
    scores = (sets.phi - _sure_revenue(demand, revenue)) * u
    variance = groups.spread(demand.substitution.variance) * sets.breadth**2 * sets.whole
    doubt = np.sqrt(variance + groups.spread(demand.level_variance))
    optimism = groups.spread(
        boldness * _set_optimism(demand.left, bought) * demand.substitution.steadiness**0.25
    )
    return sets.pick(scores * np.exp(np.sign(scores) * optimism * doubt))


def _set_optimism(epochs: float, purchases: Floats) -> Floats:
    """Per nest. Less gets stuck on a wrong gamma; more pays too much to learn it.

    A young nest gets more once it has made some sales, since what is learned early is used longest. In an
    old one the square grows with the logarithm of the epochs, so that no doubt lasts for ever.
    """
    youth = purchases / (purchases + _YOUTH_PURCHASES) / (1 + (epochs / _YOUTH_EPOCHS) ** 2)
    age = np.log(max(epochs / _AGE_EPOCHS, 1))
    return np.asarray(np.sqrt(_SET_OPTIMISM**2 + _AGE_OPTIMISM * age) + _YOUTH_OPTIMISM * youth)


def _item_hopes(demand: Demand) -> Floats:
    """The part of its weight by which optimism raises an item. Only a display limit calls for any."""
    groups, record, tastes = demand.groups, demand.record, demand.tastes
    limited = demand.stock.most < groups.sizes
    if not limited.any():
        return np.zeros(len(demand.weights))
    exposure = record.exposure(tastes.attention) * demand.weights
    scales = demand.recency[:, None] * groups.sum(record.sold) / (groups.sum(exposure) + _TINY)
    expected = (exposure * groups.spread(scales)).sum(axis=0)
    last_place = demand.attention(demand.stock.most - 1)[0]
    if_always_shown = demand.weights * groups.spread(demand.traffic.total @ scales * last_place)
    untried = 1 / (1 + (expected / _TRIAL) ** 2)
    curiosity = _CURIOSITY * if_always_shown * untried / groups.spread(np.maximum(groups.sum(untried), 1))
    # Doubt is worth the more, the more of it a place on show would remove. Sales through search remove
    # it for nothing.
    doubt = tastes.belief.variance
    optimism = _ITEM_OPTIMISM * np.sqrt(doubt * np.log1p(doubt * if_always_shown))
    return np.asarray(
        (curiosity + optimism) * limited[groups.of] / (1 + _FLOOR_OPTIMISM * tastes.attention.floor)
    )
