"""The calls that a sync makes to Nestwise, for one catalog."""

from collections.abc import Iterable
from typing import Any, Unpack

from nestwise.client import Order, Ranking, Receipt, ServiceError
from nestwise.client._batches import batches
from nestwise.client._transport import Request, Transport, catalog_path
from nestwise.client._values import Json, given, read_ranking, read_results, read_rules, write_order
from nestwise.core.errors import InvalidInput

_SECONDS = 300


class Service:
    def __init__(self, url: str, key: str | None, catalog: str) -> None:
        self.name = catalog
        self._transport = Transport(url, key)

    def close(self) -> None:
        self._transport.close()

    def call(self, method: str, path: str = "", **request: Unpack[Request]) -> Json:
        """A route under the catalog's own."""
        try:
            return self._transport.call(method, catalog_path(self.name) + path, dict, _SECONDS, **request)
        except ServiceError as error:
            if error.code in ("unauthorized", "forbidden"):
                raise InvalidInput(
                    "Nestwise refused the key: set NESTWISE_ADMIN_KEY to its admin key"
                ) from None
            raise

    def find(self, path: str = "") -> Json | None:
        try:
            return self.call("GET", path)
        except ServiceError as error:
            if error.code not in ("not_found", "unknown_catalog"):
                raise
            return None

    def document(self, key: str) -> Json:
        return self.find(f"/sync/documents/{key}") or {}

    def keep(self, key: str, document: Json) -> None:
        self.call("PUT", f"/sync/documents/{key}", json=document)

    def send_orders(self, orders: Iterable[Order]) -> list[Receipt | ServiceError]:
        results = []
        for batch in batches(map(write_order, orders)):
            body = {"catalog": self.name, "orders": batch}
            results += self._transport.call("POST", "/orders", read_results, _SECONDS, json=body)
        return results

    def ranking(self, collection: str | None = None) -> Ranking:
        query = given(catalog=self.name, collection=collection)
        return self._transport.call("GET", "/ranking", read_ranking, _SECONDS, params=query)

    def rules(self) -> list[Json]:
        return read_rules(self.call("GET", "/rules"))


class SavedOrder:
    """The shop's own order. An entry is never replaced: what the shop shows later may be our doing."""

    def __init__(self, service: Service) -> None:
        self._service = service

    def load(self) -> dict[str, Any]:
        return self._service.document("own-order")

    def add(self, entries: dict[str, Any]) -> None:
        saved = self.load()
        if entries.keys() - saved.keys():
            self.replace(entries | saved)

    def replace(self, entries: dict[str, Any]) -> None:
        self._service.keep("own-order", entries)
