"""Settles, updates the statistics and publishes the next offer: one transaction, under a lock."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from sqlalchemy import Connection

from nestwise.core.errors import Unavailable, UnknownCatalog
from nestwise.engine.editing.edits import Edit, EditSummary, summarise
from nestwise.engine.learning import publishing
from nestwise.engine.learning.delta import StatisticsDelta
from nestwise.engine.learning.settling import settle
from nestwise.engine.learning.state import CatalogState
from nestwise.store import catalogs, items, offers, progress, statistics, sweep
from nestwise.store.catalogs import Catalog
from nestwise.store.database import Database, LockTaken
from nestwise.store.offers import Display, OfferCache, PublishedOffer, StoredOffer

_MOST_CATALOGS_IN_MEMORY = 256


class Learner:
    """Used by one thread. Any number of processes may each have one."""

    def __init__(self, database: Database, clock: Callable[[], float]) -> None:
        self.database, self.clock = database, clock
        self._offers = OfferCache()
        self._states: dict[str, CatalogState] = {}
        self._cached_through = 0

    def advance(self, name: str) -> bool:
        """One step of unasked work, unless another process is at it. True if more is waiting."""
        try:
            with self.database.lock(name, wait=False):
                return self._step(name)
        except (LockTaken, UnknownCatalog):
            return False

    def refresh(self, name: str) -> CatalogState:
        """Learns all that can be settled now, and publishes it."""
        with self.database.lock(name):
            with self.database.read() as connection:
                issued = catalogs.get(connection, name).totals.decisions
            while self._step(name, refresh_through=issued):
                pass
            return self._states[name]

    def edit(self, name: str, edit: Edit) -> EditSummary:
        """The new items and settings, and an offer that honours them, appear in one commit."""
        with self.database.lock(name):
            now = self.clock()
            with self.database.read() as connection:
                state, last = self._state_for(connection, name, edit, now)
            catalog, old_items, before = state.catalog, state.items, state.catalog.settings
            new_items, settings = edit.apply(old_items, before)
            summary = summarise(name, edit, old_items, new_items, settings)
            if (new_items, settings) == (old_items, before):
                return summary
            self._states.pop(name, None)  # until the edit is stored
            catalog.settings, catalog.size, catalog.version = settings, len(new_items), catalog.version + 1
            catalog.seed = catalog.seed if settings.seed is None else settings.seed
            state.set_items(new_items)
            if edit.dry_run:
                return summary
            if settings.policy != before.policy or settings.policy_options != before.policy_options:
                state.memory = {}
            offer = publishing.next_offer(state, last, now, edited=True)
            if not catalog.id:
                with self.database.write() as connection:
                    catalog.id = catalogs.reserve(connection, catalog)
            written = items.write_ahead(self.database, catalog, old_items, new_items)
            self._save(state, offer, partial(catalogs.save_edit, catalog=catalog))
            self._keep(state)
            if old_items:
                with suppress(Unavailable):  # the edit stands; old rows only take up room
                    items.drop_superseded(self.database, catalog, written)
            return summary

    def delete(self, name: str) -> None:
        with self.database.lock(name), self.database.write() as connection:
            catalogs.mark_deleted(connection, catalogs.get(connection, name, for_update=True))
        self._states.pop(name, None)

    def state(self, connection: Connection, name: str) -> CatalogState:
        """The catalog as of the connection's snapshot."""
        if self._cached_through != self.database.connections_made:
            self._cached_through = self.database.connections_made
            self._states.clear()
            self._offers.clear()
        state = self._states.pop(name, None)  # it stays out if catching up fails half-way
        catalog = catalogs.get(connection, name)
        if state is None or state.catalog.id != catalog.id:
            state = CatalogState(catalog, items.load(connection, catalog))
        state.catch_up(connection, catalog)
        self._keep(state)
        return state

    def offer(self, connection: Connection, catalog: Catalog, offer_id: int) -> PublishedOffer:
        return self._offers.get(connection, catalog.id, offer_id)

    def _keep(self, state: CatalogState) -> None:
        if len(self._states) >= _MOST_CATALOGS_IN_MEMORY:
            del self._states[next(iter(self._states))]
        self._states[state.catalog.name] = state

    def _state_for(
        self, connection: Connection, name: str, edit: Edit, now: float
    ) -> tuple[CatalogState, Display | None]:
        try:
            state = self.state(connection, name)
        except UnknownCatalog:
            if edit.items is None:
                raise
            return CatalogState(catalogs.unsaved(name, now), []), None
        return state, self.offer(connection, state.catalog, state.catalog.offer_id).shown

    def _step(self, name: str, refresh_through: int | None = None) -> bool:
        """True if more can be settled at once. A refresh publishes in its last step, due or not."""
        now = self.clock()
        with self.database.read() as connection:
            state = self.state(connection, name)
            catalog, before = state.catalog, vars(state.progress).copy()
            delta = StatisticsDelta(
                partial(self.offer, connection, catalog), now, catalog.settings.half_life_days
            )
            more = settle(connection, catalog, state.progress, delta)
        del self._states[name]  # until the step is stored
        state.statistics.enter(delta)
        state.progress.unpublished |= bool(delta.epochs or delta.sets)
        if refresh_through is None:
            due = publishing.when_due(state)
            wanted = due is not None and due <= now
        else:
            more = more and state.progress.scanned < refresh_through
            wanted = state.progress.unpublished and not more
        offer = publishing.next_offer(state, None, now, edited=False) if wanted else None
        if vars(state.progress) != before:
            add_traffic = partial(statistics.add_traffic, catalog_id=catalog.id, counts=delta.traffic)
            self._save(state, offer, add_traffic)
        self._keep(state)
        return more

    def _save(
        self, state: CatalogState, offer: StoredOffer | None, also: Callable[[Connection], None]
    ) -> None:
        catalog = state.catalog
        state.progress.publish_at = publishing.when_due(state)
        state.statistics.write_ahead(self.database, catalog.id)
        with self.database.write() as connection:
            progress.save(connection, catalog.id, state.progress)
            state.statistics.save(connection, catalog.id)
            if offer:
                progress.save_memory(connection, catalog.id, state.memory)
                offers.publish(connection, catalog.id, offer)
            also(connection)
            # Last: on PostgreSQL, requests wait from the change to the catalog's row until the commit.
            if offer:
                catalogs.save_offer_id(connection, catalog)
                sweep.delete_unseen_offer(connection, catalog.id, offer.id - 1)
