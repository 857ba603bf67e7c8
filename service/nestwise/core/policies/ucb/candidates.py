"""The sets that `ucb` chooses among, and what it believes they are worth."""

import numpy as np

from nestwise.core.arrays import Floats, Ints
from nestwise.core.policies.ucb.demand import Demand
from nestwise.core.policies.ucb.groups import Mask

_MOST_STEPS = 12
_SETTLED = 1e-4


class LevelSets:
    """For each item, the set of those that fit, from its nest's dearest down to it."""

    def __init__(self, demand: Demand, ranks: Ints) -> None:
        """An item fits if its place in `ranks` is within the display limit."""
        self._demand, groups, stock = demand, demand.groups, demand.stock
        self.fits = ranks < stock.most[groups.of]
        shown, unshown = demand.attention(ranks)
        added, always = demand.weights * (shown - unshown) * self.fits, demand.weights * unshown
        sizes, totals, earnings = groups.running_sum(np.array([self.fits, added, added * demand.margins]))
        self.totals = totals + groups.spread(groups.sum(always))
        self.phi = (earnings + groups.spread(groups.sum(always * demand.margins))) / self.totals
        self.u, self.breadth = demand.attraction(self.totals, groups.of)
        # A minimum below the limit is met afterwards, with the items that do least harm.
        self._allowed = self.fits & (
            (stock.fewest < stock.most)[groups.of] | (sizes == stock.most[groups.of])
        )

    def best(self, scores: Floats) -> Ints:
        """Per nest."""
        return self._demand.groups.argmax(np.where(self._allowed, scores, -np.inf))

    def members(self, picks: Ints) -> Mask:
        groups = self._demand.groups
        return np.asarray(self.fits & (groups.places <= groups.places[picks][groups.of]))

    def best_revenue(self) -> tuple[Ints, float]:
        """Each nest's best set, and lambda with those: Dinkelbach's iteration."""
        revenue = 0.0
        for _ in range(_MOST_STEPS):
            picks = self.best((self.phi - revenue) * self.u)
            u = self.u[picks] * ((self.phi[picks] > revenue) | (self._demand.stock.fewest > 0))
            before, revenue = revenue, float(u @ self.phi[picks] / (1 + u.sum()))
            if abs(revenue - before) <= _SETTLED * abs(revenue):
                break
        return picks, revenue


class Offer:
    """One set for each nest, in a given order."""

    def __init__(self, demand: Demand, shown: Mask, ranks: Ints) -> None:
        groups = demand.groups
        seen = demand.weights * np.where(shown, *demand.attention(ranks))
        self.totals = groups.sum(seen)
        self.shares = seen / groups.spread(self.totals)  # per item: of its nest's sales
        self.phi = groups.sum(self.shares * demand.margins)
        self.u, self.breadth = demand.attraction(self.totals, np.arange(len(self.totals)))
