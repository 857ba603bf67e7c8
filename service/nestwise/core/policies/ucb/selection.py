"""Stage 6: which items each nest shows, by optimism in the face of uncertainty.

Attention to an item adds v (r - theta), where theta = gamma lambda + (1 - gamma) phi is what the sales that
it takes from the others would have earned. That picks the items that fit under a display limit (Gallego and
Topaloglu 2014). With room to spare, a nest shows the level set with the highest upper bound.
"""

from typing import NamedTuple

import numpy as np

from nestwise.core.arrays import Floats, Ints
from nestwise.core.offers.page_order import PAGE_CONVERSION, PAGE_DECAY
from nestwise.core.policies.ucb.attention import USUAL_DECAY
from nestwise.core.policies.ucb.demand import Demand
from nestwise.core.policies.ucb.groups import STEPS, TINY, Mask

# Measured on simulated markets: the standard deviations added to a set's log u, and under a display limit to
# an item's weight.
_SET_OPTIMISM, _ITEM_OPTIMISM = 1.1, 0.9
# Measured likewise: a nest's purchases by visits, at which it holds back half as readily as it will.
_CAUTION = 4.0
# Measured on the paper's markets: a shop that allows empty nests is taken to sell to most of its first
# visits, so that theta is this part of phi.
_FIRST_VISITS, _FIRST_THRESHOLD = 10, 0.9


class Selected(NamedTuple):
    shown: Mask
    ranks: Ints  # from 0 in each nest, with the shown items first
    bonus: Floats  # the part of its weight by which optimism raised each item


def select(demand: Demand) -> Selected:
    groups, shelf, bonus = demand.groups, demand.shelf, _item_bonus(demand)
    ranks = groups.ranks(_gains(demand, demand.usual_thresholds, bonus))
    sets = _LevelSets(demand, ranks)
    best, revenue = sets.best_for_the_shop()
    gains = _gains(demand, _thresholds(demand, ranks, sets.members(best), revenue, bonus), bonus)
    wanted = _wanted(demand, gains, sets.phi[best])
    ranks[np.lexsort((-gains, ~wanted, groups.of))] = groups.places
    return Selected(ranks < np.maximum(groups.sum(wanted), shelf.fewest)[groups.of], ranks, bonus)


class _LevelSets:
    """For each item in `demand.by_worth`, the set of those that fit, from its nest's first down to it."""

    def __init__(self, demand: Demand, ranks: Ints) -> None:
        """An item fits if its place in `ranks` is within the display limit."""
        self._demand, groups, shelf = demand, demand.groups, demand.shelf
        self.fits = ranks < shelf.most[groups.of]
        shown, unshown = demand.attention_at(ranks)
        added, always = demand.v * (shown - unshown) * self.fits, demand.v * unshown
        steps = np.array([self.fits, added, added * demand.r])[:, demand.by_worth]
        sizes, totals, earnings = groups.running_sum(steps)
        self.totals = totals + groups.spread(groups.sum(always))
        self.phi = (earnings + groups.spread(groups.sum(always * demand.r))) / self.totals
        self.u, self.contrast = demand.odds.at(self.totals, groups.of)
        # A minimum below the limit is met afterwards, with the items that do least harm.
        free = (shelf.fewest < shelf.most)[groups.of]
        self._allowed = self.fits[demand.by_worth] & (free | (sizes == shelf.most[groups.of]))

    def best(self, scores: Floats) -> Ints:
        """Per nest."""
        return self._demand.groups.argmax(np.where(self._allowed, scores, -np.inf))

    def members(self, picks: Ints) -> Mask:
        within = np.empty(len(self.fits), bool)
        within[self._demand.by_worth] = np.arange(len(within)) <= picks[self._demand.groups.of]
        return np.asarray(self.fits & within)

    def best_for_the_shop(self) -> tuple[Ints, float]:
        """Each nest's best set, and lambda with those: Dinkelbach's iteration."""
        revenue = 0.0
        for _ in range(4 * STEPS):
            picks = self.best((self.phi - revenue) * self.u)
            u = self.u[picks] * ((self.phi[picks] > revenue) | (self._demand.shelf.fewest > 0))
            before, revenue = revenue, float(u @ self.phi[picks] / (1 + u.sum()))
            if revenue == before:
                break
        return picks, revenue


def _gains(demand: Demand, thresholds: Floats, bonus: Floats) -> Floats:
    """Ties go to the heavier item, and then by catalog order."""
    surplus = demand.r - demand.groups.spread(thresholds) + 1e-9 * np.abs(demand.r)
    weights = demand.v * (1 - 1e-11 * demand.shelf.catalog_order)
    return np.asarray(weights * (surplus + bonus * np.maximum(surplus, 0)))


def _thresholds(demand: Demand, ranks: Ints, best: Mask, revenue: float, bonus: Floats) -> Floats:
    """Per nest. A visitor who opens a page and reads it from the top is worth more than the average one."""
    groups, shelf, gamma = demand.groups, demand.shelf, np.minimum(demand.odds.gamma, 1)
    reading = min(demand.weights.attention.decay / USUAL_DECAY, 1)
    for _ in range(2):  # theta depends on the order, and the order on theta
        on_page = np.where(shelf.limited[groups.of], ranks < shelf.most[groups.of], best)
        seen = demand.v * (1.0 + ranks) ** (-PAGE_DECAY * reading) * on_page
        phi = groups.sum(seen * demand.r) / groups.sum(seen)
        thresholds = phi + gamma * (np.maximum(reading * PAGE_CONVERSION * phi, revenue) - phi)
        ranks = groups.ranks(_gains(demand, thresholds, bonus))
    return np.asarray(thresholds)


def _wanted(demand: Demand, gains: Floats, best_phi: Floats) -> Mask:
    """The items to show, but for a minimum."""
    groups, shelf, odds, r = demand.groups, demand.shelf, demand.odds, demand.r
    sets = _LevelSets(demand, groups.ranks(gains))
    if demand.shop.traffic.sum() < _FIRST_VISITS and not shelf.fewest.any():
        return np.asarray(sets.fits & (r >= _FIRST_THRESHOLD * best_phi.clip(0)[groups.of]))
    if demand.shop.purchases.sum() < _CAUTION:
        return np.asarray(sets.fits & ((r >= 0) | (shelf.fewest > 0)[groups.of]))

    # Only visits can tell whether holding back pays. A nest with few acts as if gamma were near 1.
    bought = odds.purchases * odds.buyers / (odds.purchases.sum() + TINY)
    readiness = bought / (bought + _CAUTION)
    revenue = max(sets.best_for_the_shop()[1], 0) * odds.buyers / (odds.buyers + 1)
    scores = (sets.phi - revenue) * odds.at(sets.totals, groups.of, 1 + readiness * (odds.gamma - 1))[0]

    # The doubt in u is that of gamma and the nest's level alone. The items' part would favour small sets of
    # rare items, although any larger set teaches as much about them.
    level_variance = 1 / (1 + odds.purchases) + 1 / (1 + odds.left)
    doubt = np.sqrt(odds.gamma_variance[groups.of] * sets.contrast**2 + level_variance[groups.of])
    optimism = readiness * _SET_OPTIMISM
    picks = sets.best(scores * np.exp(np.sign(scores) * optimism[groups.of] * doubt))

    crowded = shelf.limited & (groups.sum(gains > 0) >= shelf.most)
    wanted = (
        np.where(crowded[groups.of], sets.fits, sets.members(picks)) & (groups.max(r) >= revenue)[groups.of]
    )
    # A margin that is doubted can be proved only on show.
    return np.asarray(wanted | sets.fits & demand.worth.unproven & (shelf.margins > revenue))


def _item_bonus(demand: Demand) -> Floats:
    """Doubt is worth the more, the more of it a place on show would have removed."""
    groups, shelf, weights = demand.groups, demand.shelf, demand.weights
    if not shelf.limited.any():
        return np.zeros(len(demand.v))
    per_weight = (demand.odds.recency * demand.shop.traffic) @ (
        groups.sum(demand.counts.sold) / (weights.seen + TINY)
    )
    if_always_shown = demand.v * groups.spread(per_weight * demand.attention_at(shelf.most - 1)[0])
    variance = weights.belief.variance
    # Sales through search teach as much for nothing.
    optimism = (
        _ITEM_OPTIMISM
        * shelf.limited
        * (1 - weights.attention.floor / demand.attention_at(shelf.most)[0]).clip(0)
    )
    return np.asarray(groups.spread(optimism) * np.sqrt(variance * np.log1p(variance * if_always_shown)))
