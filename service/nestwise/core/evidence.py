"""What closed epochs have shown: all that a policy may learn from."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from nestwise.core.arrays import Floats, Ints
from nestwise.core.listings import Listing, set_key
from nestwise.core.sales import SalesHistory


class NestEvidence:
    """Counts for one nest: a row for each set ever offered, a column for each listing ever in one.

    Rows and columns are only appended, in the order first offered, so their numbers are stable, also
    across restarts. Columns include listings that have left the shelf, and a row may have no counts yet.
    Counts are fractional (baskets, fading) and can fall (late corrections).
    """

    def __init__(self) -> None:
        self.listings: list[Listing] = []
        self.columns: dict[Listing, int] = {}
        self.members: list[Ints] = []  # per row: its columns, in shelf order
        self.keys: list[int] = []  # per row
        self._rows: dict[int, int] = {}
        self.epochs: Floats = np.zeros(0)  # per row: no-purchases among visits shown the set
        self.purchases: Floats = np.zeros(0)  # per row: purchases in this nest among those visits
        self.earnings: Floats = np.zeros(0)  # per row: the margin of those purchases
        self.sales: Floats = np.zeros(0)  # per column: purchases of the listing

    def row(self, listings: Iterable[Listing]) -> int:
        """The row of a non-empty set, given in shelf order. It is added if new."""
        members = np.array([self._column(listing) for listing in listings], np.intp)
        key = set_key(self.listings[column] for column in members.tolist())
        row = self._rows.setdefault(key, len(self.members))
        if row == len(self.members):
            self.keys.append(key)
            self.members.append(members)
            self.epochs = np.append(self.epochs, 0.0)
            self.purchases = np.append(self.purchases, 0.0)
            self.earnings = np.append(self.earnings, 0.0)
            self.sales = np.append(self.sales, np.zeros(len(self.listings) - len(self.sales)))
        return row

    def _column(self, listing: Listing) -> int:
        column = self.columns.setdefault(listing, len(self.listings))
        if column == len(self.listings):
            self.listings.append(listing)
        return column


class Evidence:
    def __init__(self) -> None:
        self.nests: defaultdict[str, NestEvidence] = defaultdict(NestEvidence)
        self.sales = SalesHistory()
        self.recent_units: Mapping[str, float] = {}  # by item id, over 30 days: what a baseline sorts by
        self.now = 0.0  # by the clock, in seconds; only a half-life reads it
        self.visits = 0  # in closed epochs; never faded
        self.epochs = 0  # closed; never faded
