"""A market's customers, facing assortments as the service words them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nestwise.core.arrays import Floats
from nestwise.core.catalog import Settings
from nestwise.core.policies.show_all import baseline_selection
from nestwise.simulator.market import Market, choose


@dataclass(frozen=True, eq=False)
class Display:
    """One assortment, with the truth about it."""

    item_ids: list[str]  # nest after nest, in display order
    chances: Floats
    margins: Floats
    revenue: float  # expected, per visit

    def sell(self, draws: Floats) -> tuple[list[str | None], float]:
        """What the customers with these draws buy (None: nothing), and what they bring in."""
        choices = choose(self.chances, draws)
        outcomes = [*self.item_ids, None]
        earned = self.margins[choices[choices < len(self.item_ids)]].sum()
        return [outcomes[choice] for choice in choices.tolist()], float(earned)


class Shoppers:
    def __init__(self, market: Market, settings: Settings) -> None:
        self.market = market
        self._customers = market.customers(settings)
        shelf = self._customers.shelf
        self._places = [{listing.item_id: n for n, listing in enumerate(nest.listings)} for nest in shelf]
        self._display = lru_cache(maxsize=16)(self._appraise)
        self.best_revenue = self._customers.best_revenue()
        self.baseline_revenue = self._customers.revenue(baseline_selection(shelf))

    def see(self, nests: Mapping[str, Sequence[str]]) -> Display:
        """An item that the market does not know (someone edited the catalog) attracts nobody."""
        return self._display(tuple(tuple(nests.get(nest.name, ())) for nest in self._customers.shelf))

    def _appraise(self, shown: tuple[tuple[str, ...], ...]) -> Display:
        known = [
            [item for item in ids if item in places] for ids, places in zip(shown, self._places, strict=True)
        ]
        offer = tuple(
            np.array([places[item] for item in ids], np.intp)
            for ids, places in zip(known, self._places, strict=True)
        )
        chances, margins = self._customers.probabilities(offer), self._customers.margins(offer)
        return Display([item for ids in known for item in ids], chances, margins, float(chances @ margins))
