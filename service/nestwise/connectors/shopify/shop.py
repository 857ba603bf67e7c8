"""A Shopify shop, whose every collection has an order of its own."""

import time
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from functools import partial
from typing import Any

from nestwise.connectors.moves import fewest_moves, worthwhile
from nestwise.connectors.proposal import Page, Proposal
from nestwise.connectors.shop import OrderBatch, OwnOrder, Shop
from nestwise.connectors.shopify.api import Api
from nestwise.connectors.shopify.collections import (
    MANUAL,
    let_job_end,
    read_collection,
    refresh_collections,
    reorder,
    set_sort,
)
from nestwise.connectors.shopify.orders import read_orders
from nestwise.connectors.shopify.products import refresh_products
from nestwise.connectors.snapshot import Collection, Snapshot, visible
from nestwise.connectors.terminal import Terminal
from nestwise.connectors.web import Sleep
from nestwise.core.errors import InvalidInput
from nestwise.importers.text import clean, listed, quoted


def open_shopify(
    shop: str,
    terminal: Terminal,
    named: Sequence[str] = (),
    skipped: Sequence[str] = (),
    sleep: Sleep = time.sleep,
) -> Shop:
    """`named` and `skipped` are collections, by handle or by title."""
    return _Shopify(Api(shop, sleep), terminal, named, skipped)


class _Shopify:
    platform = "shopify"

    def __init__(self, api: Api, terminal: Terminal, named: Sequence[str], skipped: Sequence[str]) -> None:
        self._api, self._terminal = api, terminal
        self._named, self._skipped = (
            {clean(name).casefold() for name in names} for names in (named, skipped)
        )
        self._names_checked = False
        self.address = api.web.address

    def close(self) -> None:
        self._api.web.close()

    def refresh(self, snapshot: Snapshot, since: datetime | None) -> datetime:
        granted = self._api.require("read_products", "read_orders")
        started = self._api.web.now
        if not snapshot.products and "read_all_orders" not in granted:
            self._terminal.note(
                "Shopify gives the last 60 days of orders. `nestwise orders import` adds older ones."
            )
        refresh_products(self._api, snapshot, since, self._terminal)
        refresh_collections(self._api, snapshot, since is None, self._terminal)
        known = {name for collection in snapshot.collections.values() for name in _names(collection)}
        if unknown := sorted((self._named | self._skipped) - known):
            problem = f"no published collection has the handle or title {listed(unknown)}"
            if not self._names_checked:
                raise InvalidInput(problem)
            self._terminal.note(f"In the shop, {problem}.")  # deleted since: the others must go on
        self._names_checked = True
        return started

    def orders(self, snapshot: Snapshot, since: datetime | None, until: datetime) -> Iterator[OrderBatch]:
        return read_orders(self._api, snapshot, since, until)

    def pages(self, snapshot: Snapshot) -> list[Page]:
        pages = (self._page(snapshot, collection) for collection in snapshot.collections.values())
        return [page for page in pages if page.products]

    def propose(self, snapshot: Snapshot, proposal: Proposal) -> list[list[int]]:
        return [proposal.wanted(page) for page in self.pages(snapshot)]

    def apply(
        self, snapshot: Snapshot, proposal: Proposal, own: OwnOrder, before_write: Callable[[], None]
    ) -> int:
        def target(collection: Collection) -> list[int]:
            page = self._page(snapshot, collection)
            return worthwhile(page.products, proposal.wanted(page), [(page.products, proposal.strict(page))])

        def is_due(collection: Collection) -> bool:
            page = self._page(snapshot, collection)
            return not page.left_alone and (collection.sort != MANUAL or target(collection) != page.products)

        due = [key for key, collection in snapshot.collections.items() if is_due(collection)]
        if due:
            self._api.require("write_products")
        moved = 0
        for done, key in enumerate(due):
            self._terminal.progress("Sorting collections", done, len(due))
            collection = read_collection(self._api, key)
            if collection and is_due(collection):
                own.add({str(key): {"sort": collection.sort, "products": collection.products}})
                before_write()
                if collection.sort != MANUAL:
                    set_sort(self._api, key, collection.title, MANUAL)
                    collection = read_collection(self._api, key)
                if collection:
                    collection, moves = reorder(self._api, key, collection, target)
                    moved += moves
            if collection:
                snapshot.collections[key] = collection
        return moved

    def restore(self, own: dict[str, Any]) -> dict[str, Any]:
        self._api.require("write_products")
        left = {}
        for done, (key, saved) in enumerate(own.items()):
            self._terminal.progress("Restoring collections", done, len(own))
            collection = read_collection(self._api, int(key))
            if collection and not fewest_moves(collection.products, _as_saved(saved["products"], collection)):
                collection = let_job_end(self._api, int(key), collection)
            if collection is None:
                continue
            if collection.sort == MANUAL == saved["sort"]:
                reorder(self._api, int(key), collection, partial(_as_saved, saved["products"]))
            elif collection.sort == MANUAL:
                set_sort(self._api, int(key), collection.title, saved["sort"])
            elif saved["sort"] == MANUAL:
                left[key] = saved
                self._terminal.note(
                    f"{quoted(collection.title)} is no longer sorted manually. Its saved order is kept."
                )
        return left

    def _page(self, snapshot: Snapshot, collection: Collection) -> Page:
        left_alone = None
        if self._skipped & _names(collection):
            left_alone = "skipped"
        elif collection.sort != MANUAL and not self._named & _names(collection):
            left_alone = f"not manual, so left alone without --collection {collection.handle}"
        products = visible(snapshot, collection.products)
        return Page(
            title=collection.title, path=(collection.title,), products=products, left_alone=left_alone
        )


def _names(collection: Collection) -> set[str]:
    return {collection.handle.casefold(), collection.title.casefold()}


def _as_saved(saved: Sequence[int], collection: Collection) -> list[int]:
    """Products that have joined since go last."""
    places = {key: place for place, key in enumerate(saved)}
    return sorted(collection.products, key=lambda key: places.get(key, len(places)))
