"""Which column of the periods' sums belongs to which item."""

from collections.abc import Iterable, Sequence
from itertools import repeat

import numpy as np

from nestwise.core.arrays import Ints


class Columns:
    """An item that moves to another nest is another item."""

    def __init__(self, owners: Iterable[Sequence[str]] = ()) -> None:
        """From each column's nest and item id."""
        self.nests: list[str] = []
        self.item_ids: list[str] = []
        self._by_nest: dict[str, dict[str, int]] = {}
        names: dict[str, str] = {}
        for nest, item_id in owners:
            self._append(names.setdefault(nest, nest), item_id)

    def __len__(self) -> int:
        return len(self.item_ids)

    def find(self, nest: str, item_ids: Sequence[str]) -> Ints:
        """-1 for an item that has no column."""
        known = self._by_nest.get(nest, {})
        return np.fromiter(map(known.get, item_ids, repeat(-1)), np.intp, len(item_ids))

    def admit(self, nest: str, item_ids: Sequence[str]) -> Ints:
        """The same, with a new column for each item that had none."""
        columns = self.find(nest, item_ids)
        for place in np.flatnonzero(columns < 0).tolist():
            columns[place] = self._append(nest, item_ids[place])
        return columns

    def _append(self, nest: str, item_id: str) -> int:
        column = self._by_nest.setdefault(nest, {})[item_id] = len(self)
        self.nests.append(nest)
        self.item_ids.append(item_id)
        return column
