"""A catalog's statistics in memory: a mirror of the tables, and the evidence that policies read."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from sqlalchemy import Connection

from nestwise.core.evidence import Evidence
from nestwise.core.listings import Listing
from nestwise.engine.learning.delta import StatisticsDelta, fading
from nestwise.store import statistics
from nestwise.store.database import Database
from nestwise.store.progress import Progress
from nestwise.store.statistics import ListingStats, SetStats


class StatisticsCache:
    """Changed in place, so it must be thrown away if the transaction that saves it fails."""

    def __init__(self) -> None:
        self.revision = 0
        self.evidence = Evidence()
        self.sets: dict[int, SetStats] = {}
        self._listings: dict[int, ListingStats] = {}
        # For each nest, the ids of the evidence's rows and columns.
        self._rows: defaultdict[str, list[int]] = defaultdict(list)
        self._columns: defaultdict[str, list[int]] = defaultdict(list)
        self._changed_sets: set[int] = set()
        self._changed_listings: set[int] = set()
        self._new_listings: list[ListingStats] = []
        self._new_members: dict[int, list[int]] = {}

    def catch_up(self, connection: Connection, catalog_id: int, revision: int) -> None:
        """Reads what other processes have learned since this one last looked."""
        if revision == self.revision:
            return
        new_sets = statistics.members_after(connection, catalog_id, len(self.sets))
        last_in_use = max([len(self._listings), *map(max, new_sets.values())])
        for listing in statistics.listings_since(connection, catalog_id, self.revision):
            if listing.id > last_in_use:  # written ahead of a commit that has not come
                break
            if listing.id not in self._listings:
                self._columns[listing.nest].append(listing.id)
            self._listings[listing.id] = listing
        self.sets.update((s.id, s) for s in statistics.sets_since(connection, catalog_id, self.revision))
        for set_id, listing_ids in new_sets.items():
            members = map(self._listings.__getitem__, listing_ids)
            nest = self.sets[set_id].nest
            self.evidence.nests[nest].row(Listing(m.item_id, m.price, m.cost) for m in members)
            self._rows[nest].append(set_id)
        self.revision = revision

    def set_id(self, nest: str, members: Sequence[Listing]) -> int:
        """The id of a non-empty set, given in shelf order. It is entered if new."""
        evidence, rows, columns = self.evidence.nests[nest], self._rows[nest], self._columns[nest]
        row = evidence.row(members)
        if row < len(rows):
            return rows[row]
        for listing in evidence.listings[len(columns) :]:
            listing_id = len(self._listings) + 1
            self._listings[listing_id] = ListingStats(listing_id, nest, *listing)
            self._new_listings.append(self._listings[listing_id])
            columns.append(listing_id)
        set_id = len(self.sets) + 1
        self.sets[set_id] = SetStats(set_id, nest, len(members), min(member.price for member in members))
        self._changed_sets.add(set_id)
        self._new_members[set_id] = [columns[column] for column in evidence.members[row].tolist()]
        rows.append(set_id)
        return set_id

    def enter(self, delta: StatisticsDelta) -> None:
        for set_id, change in delta.sets.items():
            stats = self.sets[set_id]
            kept = fading(delta.now - stats.faded_at, delta.half_life_days)
            stats.visits += change.visits
            stats.epochs += change.epochs
            stats.purchases += change.purchases
            stats.revenue += change.revenue
            stats.earnings += change.earnings
            stats.faded_epochs = kept * stats.faded_epochs + change.faded_epochs
            stats.faded_purchases = kept * stats.faded_purchases + change.faded_purchases
            stats.faded_earnings = kept * stats.faded_earnings + change.faded_earnings
            stats.faded_at = delta.now
        for listing_id, change in delta.listings.items():
            listing = self._listings[listing_id]
            kept = fading(delta.now - listing.faded_at, delta.half_life_days)
            listing.purchases += change.purchases
            listing.faded_purchases = kept * listing.faded_purchases + change.faded_purchases
            listing.faded_at = delta.now
        self._changed_sets.update(delta.sets)
        self._changed_listings.update(delta.listings)

    def update_evidence(self, progress: Progress, now: float, half_life_days: float | None) -> None:
        self.evidence.visits, self.evidence.epochs = progress.settled, progress.epochs
        for nest, rows in self._rows.items():
            sets = [self.sets[set_id] for set_id in rows]
            listings = [self._listings[listing_id] for listing_id in self._columns[nest]]
            if half_life_days:
                counts = np.array([(s.faded_epochs, s.faded_purchases, s.faded_earnings) for s in sets]).T
                counts *= [fading(now - s.faded_at, half_life_days) for s in sets]
                sales = [i.faded_purchases * fading(now - i.faded_at, half_life_days) for i in listings]
            else:
                counts = np.array([(s.epochs, s.purchases, s.earnings) for s in sets]).T
                sales = [listing.purchases for listing in listings]
            evidence = self.evidence.nests[nest]
            # Corrections can leave a rounding error below zero.
            evidence.epochs, evidence.purchases = np.maximum(counts[:2], 0)
            evidence.earnings, evidence.sales = counts[2], np.maximum(sales, 0)

    def write_ahead(self, database: Database, catalog_id: int) -> None:
        """New listings can be as many as the items: too many for the commit that requests wait behind."""
        database.write_in_pieces(
            self._new_listings,
            lambda connection, piece: statistics.save_listings(
                connection, catalog_id, self.revision + 1, piece
            ),
        )
        self._new_listings = []

    def save(self, connection: Connection, catalog_id: int) -> None:
        self.revision += 1
        statistics.save_sets(
            connection, catalog_id, self.revision, map(self.sets.__getitem__, self._changed_sets)
        )
        listings = map(self._listings.__getitem__, self._changed_listings)
        statistics.save_listings(connection, catalog_id, self.revision, listings)
        statistics.save_members(connection, catalog_id, self._new_members)
        self._changed_sets, self._changed_listings, self._new_members = set(), set(), {}
