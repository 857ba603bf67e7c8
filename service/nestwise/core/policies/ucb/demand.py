"""The whole model of demand, fitted afresh from the shelf and the sales history."""

import numpy as np

from nestwise.core.arrays import Floats, Ints
from nestwise.core.policies.ucb.level_counts import LevelCounts
from nestwise.core.policies.ucb.record import Traffic, read_record
from nestwise.core.policies.ucb.stock import Stock
from nestwise.core.policies.ucb.substitution import learn_substitution
from nestwise.core.policies.ucb.tastes import learn_tastes
from nestwise.core.policies.ucb.trials import Trials, read_trials
from nestwise.core.policies.ucb.worth import trusted_margins
from nestwise.core.sales import SalesHistory
from nestwise.core.sales.period import VISITS_PER_ORDER

_USUAL_ODDS = 0.15  # of buying against leaving, until visits tell
_USUAL_ODDS_SALES = 0.1  # what that guess counts for
_USUAL_THRESHOLD = 0.45  # of the mean margin of a sale
_MEMORY = 0.3  # the variance that log weights gain before a period counts for 1 / e
_MOST_FLOOR = 0.7  # of what an item would get if it were shown
_COVERED = 0.9  # of a period's traffic
_TINY = 1e-30


class Demand:
    """Arrays are per item unless they say otherwise."""

    def __init__(self, stock: Stock, history: SalesHistory, now: float, half_life_days: float | None) -> None:
        self.stock, self.groups = stock, stock.groups
        self.traffic = traffic = Traffic(history, now, half_life_days)
        counts = LevelCounts(stock, traffic)
        self.record = record = counts.allow_for_rivals(read_record(history, traffic, stock))
        self.tastes = tastes = learn_tastes(stock, record)
        self.weights = weights = np.exp(tastes.belief.log_weights)
        self.sales: Floats = record.sold.sum(axis=0, dtype=float)
        self.margins = trusted_margins(stock, self.sales)
        self.exposure = record.exposure(tastes.attention)  # period x item
        ages = record.ticks.sum() - record.ticks.cumsum()
        # Per period: how much it says about the present.
        self.recency: Floats = tastes.relevance * np.exp(-np.minimum(tastes.drift * ages / _MEMORY, 50))
        self.visit_sales = float(self.recency @ traffic.visit_sales)
        self.left = float(self.recency @ traffic.left)

        # Period x nest: its sales and its mean V, with a part for the items that are no longer in stock.
        groups = stock.groups
        sold = groups.sum(record.sold)
        whole = ((traffic.sales + 1) / (sold.sum(axis=1) + 1))[:, None]
        sold = sold * whole
        totals = whole * groups.sum(self.exposure * weights) / np.maximum(traffic.total, _TINY)[:, None]
        self.nest_sales: Floats = self.recency @ sold
        self.level_variance: Floats = 1 / (1 + self.nest_sales) + 1 / (1 + self.left)  # per nest, of log u

        self.first_thresholds = _USUAL_THRESHOLD * groups.sum(weights * self.margins) / groups.sum(weights)
        ranks = groups.ranks(weights * (self.margins - groups.spread(self.first_thresholds)))
        shown, unshown = self.attention(ranks)
        always = groups.spread(groups.sum(weights * unshown))
        level_totals = groups.running_sum(weights * (shown - unshown)) + always
        level = Trials(
            counts.nest, counts.period, counts.log_totals(level_totals), counts.left, counts.bought
        )
        trials = read_trials(level, stock, traffic, self.recency, sold, totals)
        self.substitution = learn_substitution(trials, traffic, len(stock.nests))
        self.gamma = self.substitution.gamma  # per nest
        full_totals = groups.sum(weights * np.where(ranks < stock.most[groups.of], shown, unshown))
        self._usual_totals, self._usual_u = self._fit_levels(trials, totals, full_totals)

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
        gamma = self.gamma if gamma is None else gamma
        return self._usual_u[nests] * np.exp(gamma[nests] * breadth), breadth

    def _fit_levels(self, trials: Trials, totals: Floats, full_totals: Floats) -> tuple[Floats, Floats]:
        """Each nest's usual V, and u there. All sales tell how the nests compare, and visits how many buy."""
        groups, traffic = self.groups, self.traffic
        base = (self.recency * (traffic.left + VISITS_PER_ORDER * traffic.order_sales))[:, None] * (
            totals > 0
        )
        log_totals = (base * np.log(totals + _TINY)).sum(axis=0) + 1e-3 * np.log(full_totals)
        usual_totals = np.exp(log_totals / (base.sum(axis=0) + 1e-3))
        # Period x nest: u over the usual u. The mean V blurs a period's sets, so trials serve if they can.
        relative, left = np.zeros((2, *totals.shape))
        log_relative = self.gamma[trials.nest] * (trials.log_total - np.log(usual_totals)[trials.nest])
        np.add.at(relative, (trials.period, trials.nest), trials.left * np.exp(log_relative))
        np.add.at(left, (trials.period, trials.nest), trials.left)
        covered = left > _COVERED * base + _TINY
        relative = np.where(covered, relative / (left + _TINY), (totals / usual_totals) ** self.gamma)

        # Before its first sale, a nest of dear items is not expected to sell as often as the others.
        prices = groups.sum(self.weights * np.abs(self.margins)) / groups.sum(self.weights) + _TINY
        guess = np.minimum(np.median(prices) / prices, 1) * np.sqrt(groups.sizes / groups.sizes.mean())
        chances = (base * relative).sum(axis=0)
        rate = (self.nest_sales.sum() + 1) / (chances @ guess + guess.sum() / _USUAL_ODDS)
        rates = (self.nest_sales + guess) / (chances + 1 / rate)

        foreseen = (self.recency * traffic.left) @ (relative @ rates)
        guessed = _USUAL_ODDS_SALES * rates.sum() / _USUAL_ODDS
        return usual_totals, rates * (self.visit_sales + _USUAL_ODDS_SALES) / (foreseen + guessed)
