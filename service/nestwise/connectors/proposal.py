"""The published ranking, as an order for each of the shop's pages."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from nestwise.client._values import Json
from nestwise.connectors.catalog import Catalog
from nestwise.connectors.service import Service
from nestwise.importers.categories import CategoryPath


@dataclass(frozen=True, slots=True, kw_only=True)
class Page:
    title: str
    path: CategoryPath  # empty for the page of all products
    products: Sequence[int]  # the visible ones, in their present order
    left_alone: str | None = None  # why it is not ours to sort


class Proposal:
    def __init__(self, service: Service, catalog: Catalog) -> None:
        self._service, self._catalog = service, catalog
        self._keys = {item.id: key for key, item in catalog.items.items()}
        now = datetime.now(UTC)
        self._rules = [
            (self._keys[rule["item_id"]], rule.get("collection"))
            for rule in service.rules()
            if rule["item_id"] in self._keys and _in_force(rule, now)
        ]
        ranking = service.ranking()
        in_stock = {item.id for item in catalog.items.values() if item.in_stock}
        if in_stock.symmetric_difference(ranking.items) - {catalog.items[key].id for key, _ in self._rules}:
            time.sleep(1)  # another worker of the service may be that far behind our edit
            ranking = service.ranking()
        self.group, self.until = ranking.group, ranking.until
        self._places: dict[str | None, dict[int, int]] = {None: self._number(ranking.items)}

    def wanted(self, page: Page) -> list[int]:
        """The ranked products, then those with no price, then the sold-out and the hidden."""
        places, items = self._places_on(page), self._catalog.items
        last = len(items)
        return sorted(page.products, key=lambda key: places.get(key, last + (key in items)))

    def strict(self, page: Page) -> set[int]:
        """The products whose place is no matter of degree: under a rule, or sold out."""
        ranked = self._places[None]
        unranked = {key for key in page.products if key not in ranked and key in self._catalog.items}
        return self._ruled(page) | unranked

    def has_own_rules(self, page: Page) -> bool:
        name = self._catalog.names.get(page.path)
        return name is not None and any(collection == name for _, collection in self._rules)

    def _ruled(self, page: Page) -> set[int]:
        names = (None, self._catalog.names.get(page.path))
        return {key for key, collection in self._rules if collection in names}.intersection(page.products)

    def _places_on(self, page: Page) -> dict[int, int]:
        # Rules aside, a page is the whole ranking restricted to its products, and needs no request.
        name = self._catalog.names.get(page.path) if self._ruled(page) else None
        if name not in self._places:
            self._places[name] = self._number(self._service.ranking(name).items)
        return self._places[name]

    def _number(self, item_ids: Sequence[str]) -> dict[int, int]:
        keys = (self._keys[item_id] for item_id in item_ids if item_id in self._keys)
        return {key: place for place, key in enumerate(keys)}


def _in_force(rule: Json, now: datetime) -> bool:
    start, end = rule.get("from"), rule.get("until")
    return (not start or datetime.fromisoformat(start) <= now) and (
        not end or now < datetime.fromisoformat(end)
    )
