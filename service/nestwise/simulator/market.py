"""A market: a catalog together with the demand that the service never sees."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nestwise.core.arrays import Floats, Ints
from nestwise.core.catalog import Item, Settings
from nestwise.core.model import NestDemand, choice_probabilities
from nestwise.core.optimiser import best_selection
from nestwise.core.shelf import Selection, Shelf, build_shelf


@dataclass(frozen=True, eq=False)
class Market:
    name: str
    items: Sequence[Item]
    weights: Mapping[str, float]  # by item id
    gammas: Mapping[str, float]  # by nest

    def customers(self, settings: Settings) -> "Customers":
        return Customers(self, build_shelf(self.items, settings))


class Customers:
    """How a market's visitors respond to offers from one shelf."""

    def __init__(self, market: Market, shelf: Shelf) -> None:
        self.shelf = shelf
        self.demand = [
            NestDemand(
                nest.margins,
                np.array([market.weights[listing.item_id] for listing in nest.listings]),
                market.gammas[nest.name],
            )
            for nest in shelf
        ]
        self._odds = lru_cache(maxsize=4096)(self._nest_odds)

    def probabilities(self, selection: Selection) -> Floats:
        """The chance that each shown item is bought, nest after nest in display order."""
        odds = np.concatenate([self._odds(nest, shown.tobytes()) for nest, shown in enumerate(selection)])
        return odds / (1 + float(np.add.reduce(odds)))

    def _nest_odds(self, nest: int, shown: bytes) -> Floats:
        """Against buying nothing. They do not depend on the other nests, so they can be remembered."""
        (chances,) = choice_probabilities([self.demand[nest]], [np.frombuffer(shown, np.intp)])
        return chances / (1 - float(chances.sum()))

    def margins(self, selection: Selection) -> Floats:
        return np.concatenate(
            [nest.margins[shown] for nest, shown in zip(self.shelf, selection, strict=True)]
        )

    def revenue(self, selection: Selection) -> float:
        return float(self.probabilities(selection) @ self.margins(selection))

    def best_revenue(self) -> float:
        return best_selection(self.demand, [n.fewest for n in self.shelf], [n.most for n in self.shelf])[1]


def choose(probabilities: Floats, draws: Floats) -> Ints:
    """What customers with these uniform draws buy; `len(probabilities)` stands for nothing.

    One draw per customer keeps a run the same however its customers are batched.
    """
    return probabilities.cumsum().searchsorted(draws, "right")
