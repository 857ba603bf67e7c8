"""The calls that a storefront and its back office make."""

import logging
import threading
import time
import uuid
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from datetime import datetime
from http import HTTPStatus
from itertools import chain
from typing import Any, NamedTuple, Self, TypeVar

from cachetools import LRUCache

from nestwise.client._batches import batches
from nestwise.client._transport import Transport, catalog_path
from nestwise.client._values import (
    Assortment,
    Event,
    Json,
    Line,
    Order,
    Ranking,
    Receipt,
    ServiceError,
    ServiceUnavailable,
    given,
    listed,
    read_assortment,
    read_assortments,
    read_ranking,
    read_receipt,
    read_results,
    read_rules,
    write_event,
    write_order,
)
from nestwise.core.errors import InvalidInput

T = TypeVar("T")

_log = logging.getLogger("nestwise.client")
_REST_SECONDS = 2.0  # how long pages get the fallback at once after the service failed one
_KEPT_ITEMS = 500_000  # bounded, since a visitor's query string chooses the page


class _Kept(NamedTuple):
    """A page's last answer: to ask whether it has changed, and to show while the service is away."""

    ranking: Ranking
    etag: str | None

    def size(self) -> int:
        return min(len(self.ranking.items) + 20, _KEPT_ITEMS)


class Client:
    """One catalog of a Nestwise service. Make one per process: threads can share it.

    `page_timeout` is the seconds that `ranking`, `rank` and `assortment` may take, retries included;
    `timeout` is the same for every other call. `fallback` holds the item ids to show, by nest or collection,
    while the service cannot be reached.

    A call makes up to four attempts. After a page has fallen back, pages do not wait for the service for two
    seconds. A `datetime` without a zone is local time.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        *,
        key: str | None = None,
        catalog: str = "default",
        fallback: Mapping[str, Sequence[str]] | None = None,
        page_timeout: float = 0.5,
        timeout: float = 30,
    ) -> None:
        self._transport = Transport(url, key)
        self._catalog = catalog
        self._path = catalog_path(catalog)
        self._fallback = None if fallback is None else {nest: tuple(ids) for nest, ids in fallback.items()}
        self._kept: LRUCache[Hashable, _Kept] = LRUCache(_KEPT_ITEMS, _Kept.size)
        self._kept_lock = threading.Lock()
        self._page_timeout, self._timeout = page_timeout, timeout
        self._resting_until = 0.0

    def close(self) -> None:
        self._transport.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def ranking(
        self,
        collection: str | None = None,
        *,
        decision_id: str | None = None,
        offset: int = 0,
        limit: int | None = None,
        offer: str | None = None,
    ) -> Ranking:
        """A collection or nest in order: as published for everyone, or for the visit `decision_id`.

        For a later page, pass the first one's `offer`: no item is then repeated or missed.
        While the service is away it gives the last answer for that page, or else the `fallback`'s items.
        """
        decision_id = decision_id or None
        page = (collection, offset, limit, decision_id is None)
        with self._kept_lock:
            kept = self._kept.get(page)
        query = given(
            catalog=self._catalog,
            collection=collection,
            offset=offset or None,
            limit=limit,
            decision_id=decision_id,
            offer=offer or None,
        )

        def ask() -> Ranking:
            headers = {"If-None-Match": kept.etag} if kept and kept.etag else {}
            response = self._transport.send(
                "GET", "/ranking", self._page_timeout, params=query, headers=headers
            )
            if kept and response.status_code == HTTPStatus.NOT_MODIFIED:
                return kept.ranking
            ranking = self._transport.read(response, read_ranking)
            with self._kept_lock:
                self._kept[page] = _Kept(ranking, None if decision_id else response.headers.get("ETag"))
            return ranking

        if kept:
            return self._page(ask, Ranking(items=kept.ranking.items, total=kept.ranking.total))
        return self._page(ask, self._fallback_page(collection, offset, limit))

    def rank(
        self,
        items: Iterable[str | int],
        *,
        collection: str | None = None,
        decision_id: str | None = None,
        offer: str | None = None,
    ) -> Ranking:
        """Your own candidates in order, such as a filtered page. `collection` says whose rules apply.

        None is dropped. With an earlier answer's `offer`, the same candidates come in the same order.
        While the service is away they keep the order given.
        """
        ids = tuple(dict.fromkeys(map(str, listed(items))))
        body = given(
            catalog=self._catalog,
            items=ids,
            collection=collection,
            decision_id=decision_id or None,
            offer=offer or None,
        )
        return self._page(
            lambda: self._transport.call("POST", "/ranking", read_ranking, self._page_timeout, json=body),
            Ranking(items=ids, total=len(ids)),
        )

    def order(self, order: Order) -> Receipt:
        """Reports an order, or its new state. It returns once that is stored, or raises."""
        (result,) = self._send_all("/orders", "orders", [write_order(order)])
        if isinstance(result, ServiceError):
            raise result
        return result

    def orders(self, orders: Iterable[Order], *, history: bool = False) -> list[Receipt | ServiceError]:
        """Reports any number of orders, and gives each one's result in order. Refusals are also logged.

        `history` is for orders from before Nestwise sorted the pages: they teach, and stay out of the lift.
        """
        fields = given(history=history or None)
        return _logged(self._send_all("/orders", "orders", map(write_order, orders), **fields), "orders")

    def assortment(
        self, decision_id: str | None = None, *, preview: bool = False, nests: Iterable[str] | None = None
    ) -> Assortment:
        """What to show a visit, in all nests or in `nests`. Pass the same `decision_id` for each page."""
        names = None if nests is None else listed(nests)
        query = given(catalog=self._catalog, nest=names)
        if preview:
            query["preview"] = "true"
        else:
            # With an id of our own, a retry is the same visit.
            query["decision_id"] = uuid.uuid4().hex if decision_id is None else decision_id
        fallback = self._fallback
        if fallback is not None and names:
            fallback = {nest: items for nest, items in fallback.items() if nest in names}
        return self._page(
            lambda: self._transport.call(
                "GET", "/assortment", read_assortment, self._page_timeout, params=query
            ),
            None if fallback is None else Assortment(nests=fallback),
        )

    def assortments(self, count: int, *, nests: Iterable[str] | None = None) -> list[Assortment]:
        """Up to 1,000 new visits. A request that may have arrived is not repeated: it would add visits."""
        body = given(catalog=self._catalog, count=count, nests=None if nests is None else listed(nests))
        return self._transport.call(
            "POST", "/assortments", read_assortments, self._timeout, repeatable=False, json=body
        )

    def purchase(
        self,
        decision_id: str,
        items: str | int | Sequence[str | int | Line],
        *,
        order_id: str | int | None = None,
        occurred_at: datetime | None = None,
    ) -> Receipt:
        """Reports one item or a basket. It returns once the event is stored, or raises."""
        if items is None:  # a missing SKU must not pass for a visit that bought nothing
            raise InvalidInput("items: None is no item; report a visit that bought nothing with no_purchase")
        return self._report(Event(decision_id, items, order_id, occurred_at))

    def no_purchase(self, decision_id: str) -> Receipt:
        """Reports that the visit left. Optional: silence means the same once the window has ended."""
        return self._report(Event(decision_id, None))

    def purchases(self, events: Iterable[Event]) -> list[Receipt | ServiceError]:
        """Reports any number of events, and gives each one's result in order. Refusals are also logged."""
        bodies = [write_event(event) for event in events]
        return _logged(self._send_all("/purchases", "events", bodies), "events")

    def put_catalog(self, items: Iterable[Mapping[str, Any]], **settings: object) -> None:
        """Creates the catalog or replaces its items. A setting left out keeps its value."""
        self._manage("PUT", "", {"items": [dict(item) for item in items], "settings": settings})

    def get_catalog(self) -> dict[str, Any]:
        """Its `items` and `settings`."""
        return self._manage("GET")

    def update_items(self, items: Iterable[Mapping[str, Any]]) -> None:
        """Changes or adds single items, as in `[{"id": "sku-7", "in_stock": False}]`."""
        self._manage("PATCH", "/items", {"items": [dict(item) for item in items]})

    def update_variants(self, variants: Iterable[Mapping[str, Any]]) -> None:
        """Changes single variants, as in `[{"id": "sku-7-xl", "quantity": 0}]`."""
        self._manage("PATCH", "/items", {"variants": [dict(variant) for variant in variants]})

    def remove_items(self, ids: Iterable[str | int]) -> None:
        """Removes single items. It is no error if the catalog lacks one."""
        self._manage("PATCH", "/items", {"items": [], "remove": listed(ids)})

    def update_settings(self, **settings: object) -> None:
        """A setting left out keeps its value."""
        self._manage("PATCH", "/settings", settings)

    def put_rules(self, rules: Iterable[Mapping[str, Any]]) -> None:
        """Replaces all rules, as in `[{"item_id": "sku-7", "action": "pin", "place": 1}]`."""
        self._manage("PUT", "/rules", {"rules": [dict(rule) for rule in rules]})

    def get_rules(self) -> list[dict[str, Any]]:
        return self._transport.call("GET", f"{self._path}/rules", read_rules, self._timeout)

    def delete_catalog(self) -> None:
        """Removes the catalog and all that was learned. It is no error if there is none."""
        try:
            self._manage("DELETE")
        except ServiceError as error:
            if error.code != "unknown_catalog":
                raise

    def refresh(self) -> None:
        """Returns once the next assortment reflects all that can be settled."""
        self._manage("POST", "/refresh")

    def stats(self) -> dict[str, Any]:
        return self._manage("GET", "/stats")

    def _page(self, ask: Callable[[], T], fallback: T | None) -> T:
        if fallback is not None and time.monotonic() < self._resting_until:
            return fallback
        try:
            return ask()
        except ServiceUnavailable as error:
            if fallback is None:
                raise
            _log.warning("Showing the fallback: %s", error)
            self._resting_until = time.monotonic() + _REST_SECONDS
            return fallback

    def _fallback_page(self, collection: str | None, offset: int, limit: int | None) -> Ranking | None:
        if self._fallback is None:
            return None
        if collection is None:
            items = tuple(dict.fromkeys(chain.from_iterable(self._fallback.values())))
        elif collection in self._fallback:
            items = self._fallback[collection]
        else:
            return None
        return Ranking(items=items[offset:][:limit], total=len(items))

    def _send_all(
        self, path: str, name: str, bodies: Iterable[Json], **fields: object
    ) -> list[Receipt | ServiceError]:
        results: list[Receipt | ServiceError] = []
        for batch in batches(bodies):
            body = {"catalog": self._catalog, name: batch, **fields}
            results += self._transport.call("POST", path, read_results, self._timeout, json=body)
        return results

    def _report(self, event: Event) -> Receipt:
        body = {"catalog": self._catalog, **write_event(event)}
        return self._transport.call("POST", "/purchase", read_receipt, self._timeout, json=body)

    def _manage(self, method: str, path: str = "", body: Json | None = None) -> Json:
        return self._transport.call(method, self._path + path, dict, self._timeout, json=body)


def _logged(results: list[Receipt | ServiceError], what: str) -> list[Receipt | ServiceError]:
    if refusals := [result for result in results if isinstance(result, ServiceError)]:
        _log.warning(
            "%d of %d %s were refused; the first: %s", len(refusals), len(results), what, refusals[0]
        )
    return results
