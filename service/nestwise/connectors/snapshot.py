"""The shop's products and collections as last read. With it, a round only has to ask for what changed."""

import base64
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from pydantic import TypeAdapter

from nestwise.core.limits import MAX_AMOUNT
from nestwise.importers.categories import CategoryPath


@dataclass(frozen=True, slots=True, kw_only=True)
class Variant:
    price: float
    in_stock: bool
    cost: float | None


@dataclass(slots=True, kw_only=True)
class Product:
    item_id: str
    title: str
    visible: bool  # on the shop's pages
    cheapest: Variant | None  # None if it has no price
    aliases: tuple[str, ...]
    paths: tuple[CategoryPath, ...] = ()  # the first is its nest's
    # WooCommerce only:
    category_ids: tuple[int, ...] = ()
    menu_order: int = 0
    fragile: Literal["backslash", "markup"] | None = None  # what a save could strip from its texts


@dataclass(slots=True, kw_only=True)
class Collection:
    title: str
    handle: str
    sort: str
    updated_at: str
    count: int
    products: list[int]  # in the shop's order, unpublished ones included


@dataclass(slots=True, kw_only=True)
class Snapshot:
    """Keyed by the platform's own ids."""

    products: dict[int, Product] = field(default_factory=dict)
    collections: dict[int, Collection] = field(default_factory=dict)
    currency: str | None = None
    timezone: str | None = None


_ADAPTER = TypeAdapter(Snapshot)


def cheapest(variants: Iterable[Variant]) -> Variant | None:
    """The one that sets an item's price, as in a file import: in stock if any is."""
    priced = (variant for variant in variants if 0 <= variant.price <= MAX_AMOUNT)
    return min(priced, key=lambda variant: (not variant.in_stock, variant.price), default=None)


def visible(snapshot: Snapshot, products: Sequence[int]) -> list[int]:
    return [key for key in products if key in snapshot.products and snapshot.products[key].visible]


def pack(snapshot: Snapshot) -> str:
    """Compressed, so that the largest catalog fits one document."""
    return base64.b64encode(zlib.compress(_ADAPTER.dump_json(snapshot), 1)).decode()


def unpack(text: str) -> Snapshot | None:
    """None for what another release wrote in another form: the shop is then read afresh."""
    try:
        return _ADAPTER.validate_json(zlib.decompress(base64.b64decode(text)))
    except (ValueError, zlib.error):
        return None
