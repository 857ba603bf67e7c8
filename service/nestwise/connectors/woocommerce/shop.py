"""A WooCommerce shop. A product has one `menu_order`, so all pages share one order."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from nestwise.client._values import Json
from nestwise.connectors.moves import renumber, worthwhile
from nestwise.connectors.proposal import Page, Proposal
from nestwise.connectors.shop import OrderBatch, OwnOrder, Shop
from nestwise.connectors.snapshot import Snapshot, visible
from nestwise.connectors.terminal import Terminal
from nestwise.connectors.web import Sleep
from nestwise.connectors.woocommerce.api import Api, read_time
from nestwise.connectors.woocommerce.orders import read_orders
from nestwise.connectors.woocommerce.products import TEXTS, fragility, refresh_products
from nestwise.core.errors import NestwiseError
from nestwise.importers.categories import CategoryPath
from nestwise.importers.text import listed, unescape

_BATCH = 50  # half the limit: each is a whole save, and many hosts stop PHP after 30 seconds
_QUIET, _MOST_WAITS = timedelta(seconds=3), 20
_EVERY_STATUS = ("any", "trash")
_FRAGILE = {
    "backslash": "WooCommerce drops backslashes from a product's texts when it saves it, so these are not "
    "moved, and may end up last: {}. Write a backslash there as &#92;.",
    "markup": "These have HTML that WordPress strips on saving, so they are not moved, and may end up "
    "last: {}. With an administrator's key it strips none: then add --unfiltered-html.",
}


def open_woocommerce(
    shop: str, terminal: Terminal, unfiltered_html: bool = False, sleep: Sleep = time.sleep
) -> Shop:
    return _WooCommerce(Api(shop, sleep), terminal, {"backslash"} if unfiltered_html else set(_FRAGILE))


class _WooCommerce:
    platform = "woocommerce"

    def __init__(self, api: Api, terminal: Terminal, unsafe: set[str]) -> None:
        self._api, self._terminal, self._unsafe = api, terminal, unsafe
        self.address = api.web.address

    def close(self) -> None:
        self._api.web.close()

    def refresh(self, snapshot: Snapshot, since: datetime | None) -> datetime:
        read_until = refresh_products(self._api, snapshot, since, self._terminal)
        products = [product for product in snapshot.products.values() if product.visible]
        for kind in sorted(self._unsafe):
            if titles := [product.title for product in products if product.fragile == kind]:
                self._terminal.note(_FRAGILE[kind].format(listed(titles)))
        return read_until

    def orders(self, snapshot: Snapshot, since: datetime | None, until: datetime) -> Iterator[OrderBatch]:
        return read_orders(self._api, since, until)

    def pages(self, snapshot: Snapshot) -> list[Page]:
        """The shop's page first. A category's page lists its subcategories' products too."""
        products = snapshot.products
        order = sorted(
            products, key=lambda key: (products[key].menu_order, products[key].title.casefold(), key)
        )
        members: defaultdict[CategoryPath, list[int]] = defaultdict(list)
        for key in visible(snapshot, order):
            with_parents = {own[: size + 1] for own in products[key].paths for size in range(len(own))}
            for path in ((), *with_parents):
                members[path].append(key)
        return [
            Page(title=" > ".join(path) or "All products", path=path, products=members[path])
            for path in sorted(members)
        ]

    def propose(self, snapshot: Snapshot, proposal: Proposal) -> list[list[int]]:
        pages = self.pages(snapshot)
        places = {key: place for place, key in enumerate(_one_order(pages, proposal))}
        return [sorted(page.products, key=places.__getitem__) for page in pages]

    def apply(
        self, snapshot: Snapshot, proposal: Proposal, own: OwnOrder, before_write: Callable[[], None]
    ) -> int:
        if not (numbers := self._plan(snapshot, proposal)):
            return 0
        if not own.load():
            # Sorting by hand leaves no date, so the snapshot may trail what is to be saved.
            self._api.call("POST", "products/batch", {"update": []})  # a read-only key fails before that work
            own.add({str(row["id"]): row["menu_order"] for row in self._listing("id,menu_order", "publish")})
        own.add({str(key): snapshot.products[key].menu_order for key in numbers})
        before_write()
        return self._write(numbers, "Writing the order")

    def _plan(self, snapshot: Snapshot, proposal: Proposal) -> dict[int, int]:
        def movable(keys: Iterable[int]) -> list[int]:
            return [key for key in keys if snapshot.products[key].fragile not in self._unsafe]

        pages = self.pages(snapshot)
        now, wanted = movable(pages[0].products), movable(_one_order(pages, proposal))
        target = worthwhile(now, wanted, [(movable(page.products), proposal.strict(page)) for page in pages])
        if target == now:
            return {}
        numbers = {key: snapshot.products[key].menu_order for key in now}
        # Ties must all be broken. If that takes as many writes as the whole order does, write the whole.
        return min(renumber(numbers, wanted), renumber(numbers, target), key=len)

    def restore(self, own: dict[str, Any]) -> dict[str, Any]:
        self._let_writes_end()
        rows = [row for status in _EVERY_STATUS for row in self._listing(f"id,menu_order,{TEXTS}", status)]
        moved = [row for row in rows if own.get(str(row["id"]), row["menu_order"]) != row["menu_order"]]
        left: dict[str, Any] = {}
        for kind in sorted(self._unsafe):
            if held := [row for row in moved if fragility(row) == kind]:
                self._terminal.note(_FRAGILE[kind].format(listed([unescape(row["name"]) for row in held])))
                left |= {str(row["id"]): own[str(row["id"])] for row in held}
        self._write(
            {row["id"]: own[str(row["id"])] for row in moved if str(row["id"]) not in left}, "Restoring"
        )
        return left

    def _let_writes_end(self) -> None:
        """PHP goes on with the batch of a sync that was just killed."""
        for _ in range(_MOST_WAITS):
            newest = self._api.page(
                "products",
                orderby="modified",
                order="desc",
                per_page=1,
                status="publish",
                _fields="date_modified_gmt",
            )
            if all(self._api.web.now - read_time(row["date_modified_gmt"]) > _QUIET for row in newest.rows):
                return
            self._api.web.sleep(_QUIET.total_seconds())

    def _listing(self, fields: str, status: str) -> list[Json]:
        progress = partial(self._terminal.progress, "Reading the present order")
        return self._api.everything("products", progress, status=status, context="edit", _fields=fields)

    def _write(self, numbers: Mapping[int, int], what: str) -> int:
        entries = [{"id": key, "menu_order": number} for key, number in numbers.items()]
        for start in range(0, len(entries), _BATCH):
            self._terminal.progress(what, start, len(entries))
            batch = entries[start : start + _BATCH]
            results = self._api.call("POST", "products/batch", {"update": batch})["update"]
            for entry, result in zip(batch, results, strict=True):
                error = result.get("error", {})
                deleted = error.get("code") == "woocommerce_rest_product_invalid_id"
                if not deleted and result.get("menu_order") != entry["menu_order"]:
                    reason = self._api.web.quote(error.get("message", "it kept its menu_order"))
                    raise NestwiseError(f"WooCommerce did not move product {entry['id']}: {reason}")
        return len(entries)


def _one_order(pages: list[Page], proposal: Proposal) -> list[int]:
    """A category with rules of its own gets its order within the places that its products hold."""
    order = proposal.wanted(pages[0])
    for page in sorted(filter(proposal.has_own_rules, pages), key=lambda page: -len(page.products)):
        members, wanted = set(page.products), iter(proposal.wanted(page))
        order = [next(wanted) if key in members else key for key in order]
    return order
