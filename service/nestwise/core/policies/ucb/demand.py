"""The whole model of demand, fitted afresh from the shelf and the sales history."""

import numpy as np

from nestwise.core.arrays import Floats, Ints
from nestwise.core.policies.ucb.record import Traffic, read_record
from nestwise.core.policies.ucb.stock import Stock
from nestwise.core.policies.ucb.substitution import learn_substitution
from nestwise.core.policies.ucb.tastes import learn_tastes
from nestwise.core.policies.ucb.worth import trusted_margins
from nestwise.core.sales import SalesHistory
from nestwise.core.sales.period import VISITS_PER_ORDER

_USUAL_ODDS = 0.15  # of buying against leaving, until visits tell
_USUAL_THRESHOLD = 0.4  # of the mean margin of a sale
_LEVEL_MEMORY = 0.3  # the variance that log weights gain before a period's totals count for 1 / e
_MOST_FLOOR = 0.7  # of what an item would get if it were shown
_TINY = 1e-30


class Demand:
    """Arrays are per item unless they say otherwise."""

    def __init__(self, stock: Stock, history: SalesHistory, now: float, half_life_days: float | None) -> None:
        self.stock, self.groups = stock, stock.groups
        self.traffic = Traffic(history, now, half_life_days)
        self.record = read_record(history, self.traffic, stock)
        self.tastes = learn_tastes(stock, self.record)
        self.weights = np.exp(self.tastes.belief.log_weights)
        self.sales: Floats = self.record.sold.sum(axis=0)
        self.margins = trusted_margins(stock, self.sales)

        groups = self.groups
        self.first_thresholds = (
            _USUAL_THRESHOLD * groups.sum(self.weights * self.margins) / groups.sum(self.weights)
        )
        ranks = groups.ranks(self.weights * (self.margins - groups.spread(self.first_thresholds)))
        shown, unshown = self.attention(ranks)
        level_totals = groups.running_sum(self.weights * (shown - unshown))
        level_totals += groups.spread(groups.sum(self.weights * unshown))
        self.substitution = learn_substitution(stock, self.traffic, level_totals)
        self.gamma = self.substitution.gamma  # per nest
        self._fit_levels(groups.sum(self.weights * np.where(ranks < stock.most[groups.of], shown, unshown)))

    def attention(self, ranks: Ints) -> tuple[Floats, Floats]:
        """For items at these places, from 0: if they are shown, and if they are held back."""
        decay, floor = self.tastes.attention
        shown = (1.0 + ranks) ** -decay
        return shown, np.minimum(floor, _MOST_FLOOR * shown)

    def attraction(
        self, totals: Floats, nests: Ints | int, gamma: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """For sets of these nests with these totals V: u, and the breadth log(V / the nest's usual V)."""
        breadth = np.log(np.maximum(totals, _TINY) / self._usual_totals[nests])
        return self._usual_u[nests] * np.exp(
            (self.gamma if gamma is None else gamma)[nests] * breadth
        ), breadth

    def _fit_levels(self, full_totals: Floats) -> None:
        """All sales tell how the nests compare, and the visits how many buy at all."""
        groups, traffic, record, tastes = self.groups, self.traffic, self.record, self.tastes
        ages = record.ticks.sum() - record.ticks.cumsum()
        # Per period: how much it says about the present.
        self.recency: Floats = tastes.relevance * np.exp(-np.minimum(tastes.drift * ages / _LEVEL_MEMORY, 50))
        sold = groups.sum(record.sold)
        # Items that are no longer in stock had their part in each period.
        whole = ((traffic.sales + 1) / (sold.sum(axis=1) + 1))[:, None]
        totals = whole * groups.sum(record.exposure(tastes.attention) * self.weights)
        totals /= np.maximum(traffic.total, _TINY)[:, None]
        base = (self.recency * (traffic.left + VISITS_PER_ORDER * traffic.order_sales))[:, None] * (
            totals > 0
        )
        log_totals = (base * np.log(totals + _TINY)).sum(axis=0) + 1e-3 * np.log(full_totals)
        self._usual_totals = np.exp(log_totals / (base.sum(axis=0) + 1e-3))
        relative = (totals / self._usual_totals) ** self.gamma

        # Before its first sale, a nest of dear items is not expected to sell as often as the others.
        prices = groups.sum(self.weights * np.abs(self.margins)) / groups.sum(self.weights) + _TINY
        guess = np.minimum(np.median(prices) / prices, 1) * np.sqrt(groups.sizes / groups.sizes.mean())
        self.nest_sales: Floats = self.recency @ (sold * whole)
        chances = (base * relative).sum(axis=0)
        rate = (self.nest_sales.sum() + 1) / (chances @ guess + guess.sum() / _USUAL_ODDS)
        rates = (self.nest_sales + guess) / (chances + 1 / rate)

        self.visit_sales = float(self.recency @ traffic.visit_sales)
        self.left = float(self.recency @ traffic.left)
        foreseen = (self.recency * traffic.left) @ (relative @ rates)
        self._usual_u = rates * (self.visit_sales + 0.3) / (foreseen + 0.3 * rates.sum() / _USUAL_ODDS)
        self.level_variance: Floats = 1 / (1 + self.nest_sales) + 1 / (1 + self.left)  # per nest, of log u
