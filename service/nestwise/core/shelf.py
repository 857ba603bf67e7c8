"""The catalog as a policy sees it: what is in stock, nest by nest."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from nestwise.core.arrays import Floats, Ints
from nestwise.core.catalog import Item, Settings
from nestwise.core.listings import Listing, listing_keys


@dataclass(frozen=True, eq=False, kw_only=True)
class ShelfNest:
    """A nest's items in stock (maybe none), by falling margin and then id, so a level set is a prefix."""

    name: str
    listings: tuple[Listing, ...]
    prices: Floats
    margins: Floats  # r, what a sale is worth under the catalog's objective
    past_sales: Floats  # NaN where not given
    catalog_order: Ints
    # The merchandiser's rules are applied after a policy has chosen; it may allow for them.
    pinned: NDArray[np.bool_]
    hidden: NDArray[np.bool_]
    fewest: int  # 0 <= fewest <= most <= len(listings)
    most: int

    @cached_property
    def keys(self) -> NDArray[np.int64]:
        return listing_keys(self.listings)


# The nests, by name, so that the order of a catalog file cannot change a policy's choices.
Shelf = tuple[ShelfNest, ...]

# For each nest of a shelf, the positions of the listings shown, in display order.
Selection = tuple[Ints, ...]


def build_shelf(items: Sequence[Item], settings: Settings) -> Shelf:
    members: dict[str, list[tuple[int, Item]]] = {item.nest: [] for item in items}
    for order, item in enumerate(items):
        members[item.nest].append((order, item))
    return tuple(shelve(name, members[name], settings) for name in sorted(members))


def shelve(
    name: str,
    members: Iterable[tuple[int, Item]],
    settings: Settings,
    pinned: Collection[str] = (),
    hidden: Collection[str] = (),
) -> ShelfNest:
    """One nest, from its items with their places in the catalog."""
    entries = sorted(
        ((settings.worth(item), order, item) for order, item in members if item.in_stock),
        key=lambda entry: (-entry[0], entry[2].id),
    )
    items = [item for _, _, item in entries]
    fewest, most = settings.limits(name, len(items))
    return ShelfNest(
        name=name,
        listings=tuple(Listing(item.id, item.price, item.cost or 0.0) for item in items),
        prices=np.array([item.price for item in items], float),
        margins=np.array([worth for worth, _, _ in entries], float),
        past_sales=np.array([item.past_sales for item in items], float),
        catalog_order=np.array([order for _, order, _ in entries], np.intp),
        pinned=np.array([item.id in pinned for item in items], bool),
        hidden=np.array([item.id in hidden for item in items], bool),
        fewest=fewest,
        most=most,
    )
