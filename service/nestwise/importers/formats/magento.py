"""Magento 2's product CSV: a row per SKU and store view. A configurable product lists its variants."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Set

from nestwise.importers.categories import CategoryPath, category_path, deepest_first
from nestwise.importers.formats.base import ADDED_HEADERS, AVAILABLE, PUBLISHED, Format, is_listed
from nestwise.importers.products import Product, Variant
from nestwise.importers.sales import price_today, sale_is_on
from nestwise.importers.table import YES_OR_NO, Row, Table
from nestwise.importers.text import quoted

_ENABLED = {"1": True, "2": False, **PUBLISHED}
_IN_CATALOG = {
    **{"catalogsearch": True, "catalog": True, "search": False, "notvisibleindividually": False},
    **{"4": True, "2": True, "3": False, "1": False},
}
_BACKORDERS = {"2": True, **YES_OR_NO}
_VARIANT_SKU = re.compile(r"(?:^|[|,])\s?sku=([^|,]+)")
_COST_ATTRIBUTE = re.compile(r'(?:^|,)cost="?([\d.]+)')


def _recognises(names: Set[str], _by_hand: Collection[str]) -> bool:
    marks = {
        "storeviewcode",
        "attributesetcode",
        "productonline",
        "configurablevariations",
        "productwebsites",
    }
    return "sku" in names and (bool(names & marks) or {"producttype", "categories", "visibility"} <= names)


def _read(table: Table) -> Iterator[Product]:
    rows = _default_scope(table)
    children = {
        sku: [name.strip() for name in _VARIANT_SKU.findall(row["variations"])] for sku, row in rows.items()
    }
    variant_skus = {name for names in children.values() for name in names}
    for sku, row in rows.items():
        if sku in variant_skus and not (row["nest"] and row.choice("visibility", _IN_CATALOG, default=False)):
            continue
        if not is_listed(row, sku, {"published": _ENABLED, "visibility": _IN_CATALOG}):
            continue
        kind = row.word("type")
        if kind == "grouped":
            row.skip(f"{quoted(sku)} is a grouped product, whose members are sold one by one")
        elif kind == "bundle" and row.word("bundle_pricing") != "fixed":
            row.skip(f"{quoted(sku)} is a bundle whose price depends on the parts chosen")
        else:
            variants = _variants(row, children[sku], rows)
            yield Product(row, sku, row["title"], _categories(row), variants, children[sku])


def _default_scope(table: Table) -> dict[str, Row]:
    """One row for each SKU: the one without a store view, else the first view's."""
    by_sku = defaultdict(list)
    for row in table.rows_with("id"):
        by_sku[row.name("id")].append(row)
    chosen = {}
    for sku, rows in by_sku.items():
        main = chosen[sku] = next((row for row in rows if not row["store_view"]), rows[0])
        for row in rows:
            if row["store_view"] != main["store_view"]:
                row.skip(f"values for the store view {quoted(row['store_view'])}; row {main.number} is used")
            elif row is not main:  # as in Magento's own import, a later row adds to the first
                variations = "|".join(filter(None, (main["variations"], row["variations"])))
                main.cells |= {**row.cells, "variations": variations}
    return chosen


def _variants(row: Row, skus: list[str], rows: Mapping[str, Row]) -> list[Variant]:
    in_stock = _in_stock(row)
    children = [rows[sku] for sku in dict.fromkeys(skus) if sku in rows]
    if children:
        enabled = [child for child in children if is_listed(child, child["id"], {"published": _ENABLED})]
        return [
            Variant(each, _price(each), in_stock and _in_stock(each), cost=_cost(each)) for each in enabled
        ]
    price = _price(row)
    if row.word("type") == "configurable" and not price:  # 0 stands in for the variants' prices
        return []
    return [Variant(row, price, in_stock, cost=_cost(row))]


def _price(row: Row) -> float | None:
    if row.word("type") != "bundle":
        return price_today(row, zero_is_free=True)
    price, percent_paid = row.money("price"), row.percent("sale_price")
    if price is None or percent_paid is None or not sale_is_on(row):
        return price
    return round(price * percent_paid / 100, 6)


def _in_stock(row: Row) -> bool:
    # The shop-wide setting is not in the file. Magento's default is to manage stock.
    follows_shop = row.choice("manage_stock_by_default", YES_OR_NO, default=False)
    if not follows_shop and not row.choice("manage_stock", YES_OR_NO, default=True):
        return True
    if not row.choice("in_stock", AVAILABLE, default=True):
        return False
    if row.word("type") in ("configurable", "bundle") or row.choice("backorders", _BACKORDERS, default=False):
        return True
    quantity = row.quantity("quantity")
    return quantity is None or quantity > (row.quantity("threshold") or 0)


def _cost(row: Row) -> float | None:
    if not row["cost"] and (attribute := _COST_ATTRIBUTE.search(row["attributes"])):
        row.cells["cost"] = attribute[1]
    return row.money("cost")


def _categories(row: Row) -> list[CategoryPath]:
    # Magento puts no space after the commas between paths, so ", " is inside a name.
    names = re.split(r"(?<!\\)[,|](?! )|, (?=Default Category)", row["nest"], maxsplit=100)
    paths = [category_path(name.replace("\\/", "\0").replace("\\,", ","), "/") for name in names]
    named = [tuple(part.replace("\0", "/") for part in path) for path in paths]
    return deepest_first([path[1:] if path[:1] == ("Default Category",) else path for path in named])


FORMAT = Format(
    name="magento",
    recognises=_recognises,
    headers={
        "id": ("sku",),
        "store_view": ("store_view_code",),
        "type": ("product_type",),
        "title": ("name",),
        "nest": ("categories",),
        "price": ("price",),
        "sale_price": ("special_price",),
        "sale_from": ("special_price_from_date", "special_from_date"),
        "sale_to": ("special_price_to_date", "special_to_date"),
        "created": ("created_at",),  # these two show whether dates have the day or the month first
        "updated": ("updated_at",),
        "cost": ("cost",),
        "attributes": ("additional_attributes",),
        "published": ("product_online", "status"),
        "visibility": ("visibility",),
        "in_stock": ("is_in_stock",),
        "quantity": ("qty",),
        "threshold": ("out_of_stock_qty",),
        "backorders": ("allow_backorders",),
        "manage_stock": ("manage_stock",),
        "manage_stock_by_default": ("use_config_manage_stock",),
        "variations": ("configurable_variations",),
        "bundle_pricing": ("bundle_price_type",),
        **ADDED_HEADERS,
    },
    required=(("id",), ("price",)),
    read=_read,
)
