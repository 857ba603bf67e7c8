"""Reads WooCommerce's published products."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from typing import Literal

from nestwise.client._values import Json
from nestwise.connectors.snapshot import Product, Snapshot, Variant, cheapest
from nestwise.connectors.terminal import Terminal
from nestwise.connectors.web import ShopUnavailable
from nestwise.connectors.woocommerce.api import Api, NoRoute, in_parts
from nestwise.importers.categories import NO_CATEGORY, CategoryPath, deepest_first
from nestwise.importers.text import clean, unescape

TEXTS = "name,description,short_description"

_SAVE_TAKES = timedelta(seconds=10)  # a product is dated before all of it is stored
_COST_KEY = "_wc_cog_cost"  # the extension's, from before WooCommerce had costs of its own
_SHARED = "id,sku,status,price,stock_status,cost_of_goods_sold,meta_data"
# The context "edit" gives what is stored, before shortcodes and currency switchers.
_PRODUCT: Json = {
    "_fields": f"{_SHARED},{TEXTS},type,catalog_visibility,categories,menu_order,date_modified_gmt",
    "include_meta": _COST_KEY,
    "context": "edit",
}
_VARIATION: Json = {"_fields": f"{_SHARED},parent_id", "context": "edit"}
_FILTERED_MARKUP = re.compile(
    r"<(iframe|script|style|link|meta|form|input|select|svg|embed|source|canvas)\b|<[^<>]{0,500}\son\w+=",
    re.I,
)


def refresh_products(api: Api, snapshot: Snapshot, since: datetime | None, terminal: Terminal) -> datetime:
    started = _read_changes(api, snapshot, since, terminal) if since else None
    if started and not _differs(api, snapshot):
        return started
    snapshot.currency = api.call("GET", "data/currencies/current", _fields="code")["code"]
    started = api.web.now
    rows = api.everything(
        "products", partial(terminal.progress, "Reading products"), status="publish", **_PRODUCT
    )
    products = _products(api, rows, terminal)
    for ids in in_parts([key for key in snapshot.products if key not in products]):
        if api.page("products", include=ids, status="publish", _fields="id").total:
            raise ShopUnavailable("WooCommerce's listing left out products that it still has")
    snapshot.products = products
    _name_categories(api, snapshot)
    return started


def _read_changes(api: Api, snapshot: Snapshot, since: datetime, terminal: Terminal) -> datetime:
    rows: dict[int, Json] = {}
    for page in api.changed("products", since - _SAVE_TAKES, include_status="any,trash", **_PRODUCT):
        rows |= {row["id"]: row for row in page}
        terminal.progress("Reading changed products", len(rows))
    read_until = api.web.now  # the last page holds all that had changed by then
    for key, row in rows.items():
        if row["status"] != "publish":
            snapshot.products.pop(key, None)
    if published := [row for row in rows.values() if row["status"] == "publish"]:
        snapshot.products |= _products(api, published, terminal)
        _name_categories(api, snapshot)
    return read_until


def _differs(api: Api, snapshot: Snapshot) -> bool:
    """Deleting, publishing on schedule and sorting by hand leave a product's date as it was."""
    top = api.page("products", status="publish", orderby="menu_order", order="asc", _fields="id,menu_order")
    known = {key: product.menu_order for key, product in snapshot.products.items()}
    return top.total != len(known) or any(known.get(row["id"]) != row["menu_order"] for row in top.rows)


def _products(api: Api, rows: Sequence[Json], terminal: Terminal) -> dict[int, Product]:
    parents = [row["id"] for row in rows if "variable" in row["type"]]
    variations: defaultdict[int, list[Json]] = defaultdict(list)
    with suppress(NoRoute):  # before WooCommerce 10.3
        for ids in in_parts(parents):
            for variation in api.everything("variations", parent=ids, **_VARIATION):
                variations[variation["parent_id"]].append(variation)
            terminal.progress("Reading variations, by product", len(variations), len(parents))
    for key in sorted(set(parents) - variations.keys()):
        variations[key] = api.everything(f"products/{key}/variations", **_VARIATION)
        terminal.progress("Reading variations, by product", len(variations), len(parents))
    return {row["id"]: _product(row, variations[row["id"]]) for row in rows}


def _product(row: Json, variations: Sequence[Json]) -> Product:
    if row["type"] == "grouped":  # its members are sold one by one
        sold = []
    else:
        sold = (
            [each for each in variations if each["status"] == "publish"]
            if "variable" in row["type"]
            else [row]
        )
    variants = (
        Variant(
            price=float(each["price"]),
            in_stock=each["stock_status"] != "outofstock",
            cost=_cost(each) or _cost(row),
        )
        for each in sold
        if each["price"] not in ("", None)
    )
    names = [row["sku"], *(name for each in variations for name in (str(each["id"]), each["sku"]))]
    return Product(
        item_id=str(row["id"]),
        title=unescape(row["name"]),
        visible=row["catalog_visibility"] in ("visible", "catalog"),
        cheapest=cheapest(variants),
        aliases=tuple(clean(name or "") for name in names),
        category_ids=tuple(category["id"] for category in row["categories"]),
        menu_order=row["menu_order"],
        fragile=fragility(row),
    )


def _cost(row: Json) -> float | None:
    own = (row.get("cost_of_goods_sold") or {}).get("total_value")
    added = next((entry["value"] for entry in row.get("meta_data", ()) if entry["key"] == _COST_KEY), None)
    try:
        return float(own or added or 0) or None
    except (TypeError, ValueError):
        return None


def fragility(row: Json) -> Literal["backslash", "markup"] | None:
    """WooCommerce saves a product's texts again with its `menu_order`. That drops their backslashes,
    and unless the key's user may post any HTML, whatever WordPress does not allow in a post."""
    text = " ".join(row[field] or "" for field in TEXTS.split(","))
    return "backslash" if "\\" in text else "markup" if _FILTERED_MARKUP.search(text) else None


def _name_categories(api: Api, snapshot: Snapshot) -> None:
    categories = {row["id"]: row for row in api.everything("products/categories", _fields="id,name,parent")}

    def path(key: int) -> CategoryPath:
        names: dict[int, str] = {}
        while key in categories and key not in names:
            names[key], key = unescape(categories[key]["name"]), categories[key]["parent"]
        found = tuple(filter(None, reversed(names.values())))
        return () if found == (NO_CATEGORY,) else found

    paths = {key: path(key) for key in categories}
    for product in snapshot.products.values():
        product.paths = tuple(deepest_first(paths.get(key, ()) for key in product.category_ids))
