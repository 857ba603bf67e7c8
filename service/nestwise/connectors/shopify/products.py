"""Reads Shopify's products."""

from datetime import datetime

from nestwise.client._values import Json
from nestwise.connectors.shopify.api import INDEX_LAG, MOST, Api, gid, number, stamp
from nestwise.connectors.snapshot import Product, Snapshot, Variant, cheapest
from nestwise.connectors.terminal import Terminal
from nestwise.connectors.web import ShopUnavailable
from nestwise.importers.categories import NO_CATEGORY, category_path
from nestwise.importers.text import clean

_VARIANTS = """
    nodes { id sku price availableForSale inventoryItem { unitCost { amount } } }
    pageInfo { hasNextPage endCursor }
"""
_PRODUCTS = f"""
    query Products($first: Int!, $after: String, $search: String) {{
      products(first: $first, after: $after, query: $search, sortKey: ID) {{
        nodes {{
          id handle title status publishedAt productType category {{ fullName }}
          variants(first: 20) {{ {_VARIANTS} }}
        }}
        pageInfo {{ hasNextPage endCursor }}
      }}
    }}
"""
_MORE_VARIANTS = f"""
    query MoreVariants($id: ID!, $first: Int!, $after: String) {{
      owner: product(id: $id) {{ variants(first: $first, after: $after) {{ {_VARIANTS} }} }}
    }}
"""
_ANY_STATUS = "status:active,archived,draft,unlisted"
_SHOP = f"""
    query Shop {{
      shop {{ currencyCode ianaTimezone }}
      productsCount(query: "{_ANY_STATUS}", limit: null) {{ count }}
    }}
"""
_EXISTING = "query Existing($ids: [ID!]!) { nodes(ids: $ids) { id } }"


def refresh_products(api: Api, snapshot: Snapshot, since: datetime | None, terminal: Terminal) -> None:
    if since:
        snapshot.products |= _read(
            api, f"{_ANY_STATUS} updated_at:>={stamp(since - INDEX_LAG)}", None, terminal
        )
    data = api.query(_SHOP)
    snapshot.currency, snapshot.timezone = data["shop"]["currencyCode"], data["shop"]["ianaTimezone"]
    count = data["productsCount"]["count"]
    # A deletion leaves no trace but in the count.
    if since is None or count != len(snapshot.products):
        products = _read(api, _ANY_STATUS, count, terminal)
        _confirm_gone(api, [key for key in snapshot.products if key not in products])
        if len(products) < count and len(products) < api.query(_SHOP)["productsCount"]["count"]:
            raise ShopUnavailable(f"Shopify listed {len(products):,} of its {count:,} products")
        snapshot.products = products


def _read(api: Api, search: str, total: int | None, terminal: Terminal) -> dict[int, Product]:
    products = {}
    for data in api.pages(_PRODUCTS, "products", search=search):
        for node in data["products"]["nodes"]:
            products[number(node["id"])] = _product(node, api.all_nodes(node, "variants", _MORE_VARIANTS))
        terminal.progress("Reading products", len(products), total)
    return products


def _confirm_gone(api: Api, keys: list[int]) -> None:
    for start in range(0, len(keys), MOST):
        ids = [gid("Product", key) for key in keys[start : start + MOST]]
        if any(api.query(_EXISTING, ids=ids)["nodes"]):
            raise ShopUnavailable("Shopify's listing left out products that it still has")


def _product(node: Json, variants: list[Json]) -> Product:
    standard = category_path(clean((node["category"] or {}).get("fullName", "")))
    own = category_path(clean(node["productType"]))
    paths = (own or standard, () if standard == (NO_CATEGORY,) else standard)
    ids = [str(number(each["id"])) for each in (node, *variants)]
    return Product(
        item_id=clean(node["handle"]),
        title=clean(node["title"]),
        # Not `onlineStoreUrl`, which is also null while the shop has a password.
        visible=node["status"] == "ACTIVE" and node["publishedAt"] is not None,
        cheapest=cheapest(map(_variant, variants)),
        aliases=(*ids, *(clean(variant["sku"] or "") for variant in variants)),
        paths=tuple(dict.fromkeys(filter(None, paths))),
    )


def _variant(node: Json) -> Variant:
    cost = node["inventoryItem"]["unitCost"]
    return Variant(
        price=float(node["price"]),
        in_stock=node["availableForSale"],
        cost=float(cost["amount"]) if cost else None,
    )
