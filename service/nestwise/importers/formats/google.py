"""Google Merchant feeds as text: a row per variant, grouped by `item_group_id`."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Set

from nestwise.importers.categories import category_path
from nestwise.importers.formats.base import ADDED_HEADERS, AVAILABLE, PUBLISHED, Format, is_listed
from nestwise.importers.products import Product, Variant
from nestwise.importers.sales import price_today
from nestwise.importers.table import Row, Table


def _recognises(names: Set[str], _by_hand: Collection[str]) -> bool:
    marks = {"itemgroupid", "googleproductcategory", "imagelink", "salepriceeffectivedate"}
    feed_like = {"availability", "producttype"} <= names or {"availability", "link"} <= names
    return "id" in names and (feed_like or bool(names & marks)) and "nest" not in names


def _read(table: Table) -> Iterator[Product]:
    listed = [row for row in table.rows_with("id") if is_listed(row, row["id"], {"status": PUBLISHED})]
    group_ids = {row.name("parent") for row in listed}
    groups = defaultdict(list)
    for row in listed:
        if row["parent"] or row.name("id") in group_ids:
            groups[row.name("parent") or row.name("id")].append(row)
    for row in listed:
        product_id = row.name("parent") or row.name("id")
        rows = groups.get(product_id, [row])
        if rows[0] is row:
            categories = (each[field] for field in ("nest", "google_category") for each in rows)
            category = category_path(next(filter(None, categories), ""))
            yield Product(row, product_id, row["title"], [category], [_variant(each) for each in rows])


def _variant(row: Row) -> Variant:
    in_stock = row.choice("in_stock", AVAILABLE, default=True)
    return Variant(row, price_today(row), in_stock, (row.name("id"), row.name("sku")), row.money("cost"))


FORMAT = Format(
    name="google-merchant",
    recognises=_recognises,
    headers={
        "id": ("id",),
        "parent": ("item_group_id",),
        "sku": ("sku",),
        "title": ("title", "name"),
        "nest": ("product_type", "product_types", "category"),
        "google_category": ("google_product_category",),
        "price": ("price",),
        "sale_price": ("sale_price",),
        "sale_dates": ("sale_price_effective_date",),
        "cost": ("cost_of_goods_sold",),
        "in_stock": ("availability",),
        "status": ("status",),
        **ADDED_HEADERS,
    },
    required=(("id",), ("price",)),
    read=_read,
)
