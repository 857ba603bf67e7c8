"""The demo's customers. They notice when a person edits the catalog in the dashboard."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from nestwise.client import Assortment, Client, Event
from nestwise.core.arrays import Floats
from nestwise.core.catalog import Item, Settings
from nestwise.simulator.driver import Storefront, Totals
from nestwise.simulator.market import Market
from nestwise.simulator.shoppers import Shoppers

BATCHES_PER_SECOND = 4

_FIRST_RATE, _BUSY_RATE, _QUIET_RATE = 300, 2_000, 100  # customers a second
_RAMP_CUSTOMERS = 15_000  # a slow start, so that the learning can be watched
_BUSY_CUSTOMERS = 250_000
_ALL_CUSTOMERS = 500_000  # then they stop, so a forgotten demo cannot fill the disk


def batch_sizes(customers: int | None) -> Iterator[int]:
    """An open-ended run turns quiet after some two minutes. A run of a given size stays busy."""
    served = 0
    while left := (customers or _ALL_CUSTOMERS) - served:
        rate = _FIRST_RATE + (_BUSY_RATE - _FIRST_RATE) * min(served / _RAMP_CUSTOMERS, 1)
        if customers is None and served >= _BUSY_CUSTOMERS:
            rate = _QUIET_RATE
        size = min(round(rate / BATCHES_PER_SECOND), left)
        yield size
        served += size


class DemoStorefront(Storefront):
    def __init__(self, client: Client, market: Market, settings: Settings) -> None:
        super().__init__(client, market, settings)
        self.chosen_for = Totals()  # the visits outside the holdout: only they can show the policy's regret
        self._market = market
        self._followed: dict[str, Any] | None = None

    def follow(self, catalog: dict[str, Any]) -> bool:
        """Takes on the present stock, prices and limits. False if none of the sample shop is left."""
        if catalog != self._followed:
            ours = {(item.id, item.nest) for item in self._market.items}
            listed = (Item(**fields) for fields in catalog["items"])
            items = [item for item in listed if (item.id, item.nest) in ours]
            if not items:
                return False
            self.shoppers = Shoppers(replace(self._market, items=items), Settings(**catalog["settings"]))
            self._followed = catalog
        return True

    def _shop(self, visits: Sequence[Assortment], draws: Floats) -> tuple[list[Event], Totals]:
        events, totals = super()._shop(visits, draws)
        if visits[0].group == "policy":
            self.chosen_for += totals
        return events, totals
