"""All that a process keeps in memory about one catalog. It can be rebuilt from the database at any time."""

from collections.abc import Sequence

from sqlalchemy import Connection

from nestwise.core.beliefs import Beliefs
from nestwise.core.catalog import Item
from nestwise.core.policies import make_policy
from nestwise.core.policies.base import Memory
from nestwise.core.shelf import build_shelf
from nestwise.engine.learning.statistics_cache import StatisticsCache
from nestwise.store import items as stored_items
from nestwise.store import progress as stored_progress
from nestwise.store.catalogs import Catalog
from nestwise.store.progress import Progress


class CatalogState:
    def __init__(self, catalog: Catalog, items: Sequence[Item]) -> None:
        self.catalog = catalog
        self.progress = Progress()
        self.statistics = StatisticsCache()
        self.memory: Memory = {}
        self.beliefs: tuple[int, Beliefs | None] = (0, None)  # with the offer that they explain
        self.set_items(items)

    def set_items(self, items: Sequence[Item]) -> None:
        """Takes up new items or settings. Raises InvalidSettings if the policy cannot honour them."""
        self.items = items
        self.nest_names = list(dict.fromkeys(item.nest for item in items))
        self.shelf = build_shelf(items, self.catalog.settings)
        self.policy = make_policy(self.shelf, self.statistics.evidence, self.catalog.settings)

    def catch_up(self, connection: Connection, catalog: Catalog) -> None:
        earlier, self.catalog = self.catalog, catalog
        self.progress = stored_progress.load(connection, catalog.id)
        if self.progress.revision != self.statistics.revision:
            self.memory = stored_progress.load_memory(connection, catalog.id)
            self.statistics.catch_up(connection, catalog.id, self.progress.revision)
        if catalog.version != earlier.version:
            self.set_items(stored_items.load(connection, catalog))
