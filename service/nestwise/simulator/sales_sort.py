"""How shops order their pages without Nestwise: each night, by the last month's units or revenue."""

from collections import Counter, deque
from dataclasses import replace

import numpy as np

from nestwise.core.arrays import Floats
from nestwise.core.policies.show_all import baseline_selection
from nestwise.core.shelf import Selection, Shelf, ShelfNest
from nestwise.simulator.market import Customers

MONTH = 30  # days


class SalesSort:
    """It runs a copy of the shop, with customers of its own, so it sorts by what its own pages sold."""

    def __init__(self, seed: int, *, by_revenue: bool) -> None:
        self._by_revenue = by_revenue
        self._rng = np.random.default_rng([seed, 0, 8])
        self._days: deque[Counter[str]] = deque()
        self._month: Counter[str] = Counter()

    def units(self, nest: ShelfNest) -> Floats:
        """`past_sales` stand for the month before the first day, and pass out of the count as it does."""
        sold = np.array([self._month[listing.item_id] for listing in nest.listings], float)
        sold += np.nan_to_num(nest.past_sales) * (1 - len(self._days) / MONTH)
        return sold

    def selection(self, shelf: Shelf) -> Selection:
        return baseline_selection(
            tuple(
                replace(nest, past_sales=self.units(nest) * (nest.prices if self._by_revenue else 1))
                for nest in shelf
            )
        )

    def trade_for_a_day(self, customers: Customers, visits: int) -> None:
        bought, _ = customers.respond(self.selection(customers.shelf)).sell(self._rng.random(visits))
        self._days.append(Counter(filter(None, bought)))
        self._month += self._days[-1]
        if len(self._days) > MONTH:
            self._month -= self._days.popleft()
