"""Reads Shopify's orders, and none of their customers' fields."""

from collections.abc import Iterator
from datetime import datetime

from nestwise.client import Line, Order
from nestwise.client._values import Json
from nestwise.connectors.shop import OrderBatch
from nestwise.connectors.shopify.api import INDEX_LAG, Api, number, stamp
from nestwise.connectors.snapshot import Snapshot

_LINES = """
    nodes {
      sku quantity currentQuantity product { id }
      discountedUnitPriceAfterAllDiscountsSet { shopMoney { amount } }
    }
    pageInfo { hasNextPage endCursor }
"""
_ORDERS = f"""
    query Orders($first: Int!, $after: String, $search: String) {{
      orders(first: $first, after: $after, query: $search, sortKey: UPDATED_AT) {{
        nodes {{
          id name test processedAt updatedAt cancelledAt displayFinancialStatus currencyCode
          lineItems(first: 20) {{ {_LINES} }}
        }}
        pageInfo {{ hasNextPage endCursor }}
      }}
    }}
"""
_MORE_LINES = f"""
    query MoreLines($id: ID!, $first: Int!, $after: String) {{
      owner: order(id: $id) {{ lineItems(first: $first, after: $after) {{ {_LINES} }} }}
    }}
"""
# PENDING stands: it is also cash on delivery and bank transfer.
_UNPAID = {"VOIDED", "EXPIRED", "REFUNDED"}


def read_orders(
    api: Api, snapshot: Snapshot, since: datetime | None, until: datetime
) -> Iterator[OrderBatch]:
    search = f"updated_at:<={stamp(until)}" + (f" updated_at:>={stamp(since - INDEX_LAG)}" if since else "")
    for data in api.pages(_ORDERS, "orders", search=search):
        nodes, more = data["orders"]["nodes"], data["orders"]["pageInfo"]["hasNextPage"]
        orders = [_order(node, api.all_nodes(node, "lineItems", _MORE_LINES), snapshot) for node in nodes]
        if not more:
            yield OrderBatch(orders, until)
        elif nodes:
            # The earliest, since an order that changed a moment ago is listed by its old date with its new.
            yield OrderBatch(
                orders, min(until, *(datetime.fromisoformat(node["updatedAt"]) for node in nodes))
            )


def _order(node: Json, lines: list[Json], snapshot: Snapshot) -> Order:
    emptied = not any(line["currentQuantity"] for line in lines)
    void = emptied or node["test"] or node["cancelledAt"] or node["displayFinancialStatus"] in _UNPAID
    return Order(
        node["name"],
        [] if void else [_line(line, snapshot) for line in lines],
        occurred_at=node["processedAt"],
        updated_at=node["updatedAt"],
        status="cancelled" if void else "placed",
        currency=node["currencyCode"],
    )


def _line(line: Json, snapshot: Snapshot) -> Line:
    item_id = line["sku"]  # all that is left of a deleted product
    if line["product"]:
        key = number(line["product"]["id"])
        item_id = snapshot.products[key].item_id if key in snapshot.products else str(key)
    price = line["discountedUnitPriceAfterAllDiscountsSet"]["shopMoney"]["amount"]
    return Line(item_id, line["quantity"], price, line["quantity"] - line["currentQuantity"])
