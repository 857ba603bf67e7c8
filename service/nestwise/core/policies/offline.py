"""A policy that learns from orders with no service around it, as a backtest needs."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from nestwise.core.catalog.items import Item
from nestwise.core.catalog.settings import Settings
from nestwise.core.catalog.shelf import build_shelf
from nestwise.core.offers.page_order import page_scores, side_by_side
from nestwise.core.offers.pages import NestPage, lay_out
from nestwise.core.orders import Line
from nestwise.core.policies.base import proposal_rng
from nestwise.core.policies.evidence import Evidence
from nestwise.core.policies.ucb import Ucb
from nestwise.core.sales import Observation
from nestwise.core.sales.lines import LineKey, LineSums, read_order


class OfflineUcb:
    """Call `refit` with the day's catalog, `rank` for each page, and `tell` with the day's orders."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.evidence = settings, Evidence()
        self._items: dict[str, Item] = {}
        self._places: dict[str, int] = {}
        self._forecast = side_by_side(())

    def refit(self, items: Sequence[Item]) -> list[NestPage]:
        """Each nest's own page."""
        self._items = {item.id: item for item in items}
        self.evidence.sales.follow(self._items)
        shelf = build_shelf(items, self.settings)
        proposal = Ucb(shelf, self.evidence, self.settings).propose(proposal_rng(0, self.evidence), {})
        item_ids = (listing.item_id for nest in shelf for listing in nest.listings)
        self._places = {item_id: place for place, item_id in enumerate(item_ids)}
        self._forecast = side_by_side(proposal.forecasts or ())
        return lay_out(shelf, proposal.selection, proposal.scores or (), proposal.forecasts)

    def rank(self, item_ids: Iterable[str]) -> list[str]:
        """The page of these items, less those that were out of stock at the last refit."""
        stocked = [item_id for item_id in item_ids if item_id in self._places]
        scores = page_scores(*self._forecast[:, [self._places[item_id] for item_id in stocked]])
        return [stocked[place] for place in np.argsort(-scores, kind="stable").tolist()]

    def tell(self, *observations: Observation) -> None:
        self.evidence.sales.add(observations, self._items, self.settings.half_life_days)


def observe_orders(
    orders: Iterable[Iterable[Line]],
    pages: Sequence[NestPage],
    moment: int,
    *,
    arrangement_known: bool = True,
    replaced: Iterable[Iterable[Line]] = (),
    by_units: bool = False,
    at: float = 0.0,
) -> Observation:
    """To tell of a refund, give an order's new lines and its `replaced` ones, at its own pages and moment."""
    purchases: defaultdict[str, float] = defaultdict(float)
    sums: defaultdict[LineKey, LineSums] = defaultdict(LineSums)
    for sign, group in ((1, orders), (-1, replaced)):
        for lines in group:
            for key, part, told in read_order(lines, sign, by_units=by_units):
                purchases[key.item_id] += part
                sums[key] = sums[key].plus(told)
    return Observation(
        moment=moment,
        at=at,
        pages=pages,
        arrangement_known=arrangement_known,
        order_sales=purchases,
        lines=sums,
    )
