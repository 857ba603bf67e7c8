"""Offers in memory, for all the threads of a process."""

from threading import Lock

from cachetools import LRUCache
from sqlalchemy import Connection

from nestwise.core.offers import Offer
from nestwise.store import offers
from nestwise.store.database import Database

_MOST_ITEMS = 600_000  # on the pages of all the cached offers together
_OVERHEAD = 200  # of an offer, counted in items
_NEAR = 64  # an amended offer is built on one this close before it, or else on its base


class OfferCache:
    def __init__(self, database: Database) -> None:
        self._database, self._generation = database, database.generation
        self._offers: LRUCache[tuple[int, int], tuple[Offer, int]] = LRUCache(
            _MOST_ITEMS, getsizeof=lambda entry: entry[1]
        )
        self._lock = Lock()

    def cached(self, catalog_id: int, offer_id: int) -> Offer | None:
        with self._lock:
            if self._generation != self._database.generation:  # its ids may have been given out again
                self._generation = self._database.generation
                self._offers.clear()
            entry = self._offers.get((catalog_id, offer_id))
        return entry[0] if entry else None

    def get(self, connection: Connection, catalog_id: int, offer_id: int) -> Offer:
        if offer := self.find(connection, catalog_id, offer_id):
            return offer
        raise LookupError(f"catalog {catalog_id} has no offer {offer_id}")

    def find(self, connection: Connection, catalog_id: int, offer_id: int) -> Offer | None:
        """None if it has been pruned."""
        if offer := self.cached(catalog_id, offer_id):
            return offer
        base_id = offers.base_id_of(connection, catalog_id, offer_id)
        if base_id is None:
            return None
        if base_id == offer_id:
            return self._keep(catalog_id, offers.load_base(connection, catalog_id, base_id), None)
        base = self.get(connection, catalog_id, base_id)
        earlier = (
            self.cached(catalog_id, id_) for id_ in range(offer_id - 1, max(base_id, offer_id - _NEAR), -1)
        )
        nearest = next(filter(None, earlier), base)
        changes = offers.changes_between(connection, catalog_id, nearest.id, offer_id)
        return self._keep(catalog_id, nearest.amended(offer_id, changes), nearest)

    def _keep(self, catalog_id: int, offer: Offer, built_on: Offer | None) -> Offer:
        """It weighs what it adds to the offer that it was built on."""
        shared = {*built_on.policy.pages.values(), *built_on.holdout.pages.values()} if built_on else set()
        pages = [*offer.policy.pages.values(), *offer.holdout.pages.values()]
        weight = _OVERHEAD + len(pages) + sum(len(page.item_ids) for page in pages if page not in shared)
        with self._lock:
            self._offers[catalog_id, offer.id] = offer, weight
        return offer
