"""Any page of the shop, in an order that is made for the items on it."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np

from nestwise.core.arrays import Floats, Ints
from nestwise.core.offers.arranging import arranged, boosted, effects_on
from nestwise.core.offers.offer import Offer
from nestwise.core.offers.own_order import scores_as_saved
from nestwise.core.offers.page_order import page_scores, side_by_side
from nestwise.core.offers.pages import NestPage, taken

T = TypeVar("T")


class _Part(NamedTuple):
    """A page's items from one nest."""

    page: NestPage
    places: Ints  # rising

    @property
    def is_whole(self) -> bool:
        return len(self.places) == len(self.page.item_ids)

    def of(self, column: Sequence[T]) -> Sequence[T]:
        return column if self.is_whole else taken(column, self.places.tolist())


def ranking(
    offer: Offer, holdout: bool, collection: str | None, candidates: set[str] | None = None
) -> Sequence[str]:
    """Those of a collection's items, or of the candidates, that are in stock, under the collection's rules.

    With neither, it is the whole catalog. What a nest holds back comes last on its own page alone.
    """
    display = offer.display(holdout)
    parts = (_Part(page, _places(page, collection, candidates)) for page in display.stocked.values())
    found = [part for part in parts if len(part.places)]
    if not found:
        return ()
    own_nest = len(found) == 1 and found[0].page.nest == collection
    if own_nest and found[0].is_whole:
        return display.pages[found[0].page.nest].item_ids
    item_ids = [*chain.from_iterable(part.of(part.page.item_ids) for part in found)]
    effects = effects_on([*chain.from_iterable(part.of(part.page.placements) for part in found)], collection)
    scores = _scores(found)
    if holdout or offer.settings.policy == "show-all":
        scores = scores_as_saved(item_ids, scores, offer.own_pages, collection)
    order = np.argsort(-(boosted(scores, effects.boosts) if effects else scores), kind="stable")
    if effects:
        order = arranged(order, effects, offer.settings.most(found[0].page.nest) if own_nest else None)
    return taken(item_ids, order.tolist())


def as_of(earlier: Sequence[str], present: Sequence[str], *, newcomers: bool) -> Sequence[str]:
    """A page in its earlier order, less what it no longer lists. Any `newcomers` follow at its end."""
    listed = set(present)
    kept = [item_id for item_id in earlier if item_id in listed]
    if newcomers and len(kept) < len(present):
        listed.difference_update(kept)
        kept += [item_id for item_id in present if item_id in listed]
    return kept


def _places(page: NestPage, collection: str | None, candidates: set[str] | None) -> Ints:
    if candidates is not None:
        return np.array(sorted(map(page.places.__getitem__, page.places.keys() & candidates)), np.intp)
    if collection is None or collection == page.nest:
        return np.arange(len(page.item_ids))
    return page.places_by_collection.get(collection, np.zeros(0, np.intp))


def _scores(parts: Sequence[_Part]) -> Floats:
    first = parts[0].page
    if len(parts) == 1 and parts[0].is_whole and first.shown == len(first.item_ids):
        return first.own_scores()  # the same, but for the rounding of a stored forecast
    forecasts = [page.forecast.take(places) for page, places in parts if page.forecast]
    if not forecasts:
        return np.concatenate([page.scores[places] for page, places in parts])
    return page_scores(*side_by_side(forecasts))
