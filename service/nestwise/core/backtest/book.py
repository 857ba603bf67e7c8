"""A shop's past orders, day by day, in a few arrays."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from operator import attrgetter, itemgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nestwise.core.arrays import Floats, Ints
from nestwise.core.catalog.items import Item
from nestwise.core.orders import Line

DAY = 86_400
_MOST_DAYS = 365 + 28  # a year to judge, and four weeks to learn from first
_MOST_LINES = 2_000_000  # about 100 MB

Rows = NDArray[np.void]

_ROW = np.dtype(
    [
        *((name, np.int32) for name in ("order", "item", "name")),
        *((name, float) for name in ("quantity", "amount", "refunded", "unit_cost")),
        ("by_units", bool),
    ]
)


class PastOrder(NamedTuple):
    date: int  # days since 1970, by the shop's clock
    lines: Sequence[Line]
    by_units: bool = False  # it sums up many orders


class Day(NamedTuple):
    date: int
    rows: Rows  # one for each line, an order's together

    def kept(self) -> Floats:
        """The part of each line that was not refunded."""
        return np.asarray(1 - self.rows["refunded"] / self.rows["quantity"])

    def orders(self) -> Floats:
        """Each line's part of an order. As in the totals, an order that all came back is none."""
        rows, units = self.rows, self.rows["quantity"] - self.rows["refunded"]
        standing = np.maximum(np.bincount(rows["order"], units > 0), 1)
        return np.asarray(np.where(rows["by_units"], units, (units > 0) / standing[rows["order"]]))


class Book:
    """It keeps the latest days that had orders. Items are known by their place in `items`."""

    def __init__(self, items: Sequence[Item], orders: Iterable[PastOrder]) -> None:
        """`orders` come in the order of time, and are read once."""
        self.items = items
        self.numbers = {item.id: number for number, item in enumerate(items)}
        self.pages = _pages(items)
        self.days: list[Day] = []
        self.unknown_share = 0.0  # of the lines; they name no item of the catalog, and are left out
        self._names: list[str] = []
        self._read(orders)

    def orders_of(self, rows: Rows, *, refunds: bool) -> Iterator[list[Line]]:
        """Without `refunds`, as they stood when they were placed."""
        for _, order in groupby(rows.tolist(), itemgetter(0)):
            yield [
                Line(
                    self._names[name], quantity, amount, refunded * refunds, self.items[item].id, "sold", cost
                )
                for _, item, name, quantity, amount, refunded, cost, _ in order
            ]

    def _read(self, orders: Iterable[PastOrder]) -> None:
        days: deque[Day] = deque()
        names: dict[str, int] = {}
        read = known = held = 0
        for date, todays in groupby(orders, attrgetter("date")):
            rows = []
            for number, order in enumerate(todays):
                read += len(order.lines)
                for line in order.lines:
                    if (item := self.numbers.get(line.item_id)) is not None and line.quantity > 0:
                        name = names.setdefault(line.name, len(names))
                        figures = line.quantity, line.amount or 0.0, line.refunded, line.unit_cost
                        rows.append((number, item, name, *figures, order.by_units))
            if rows:
                days.append(Day(date, np.array(rows, _ROW)))
                known, held = known + len(rows), held + len(rows)
            while len(days) > _MOST_DAYS or held > _MOST_LINES:
                held -= len(days.popleft().rows)
        self.days, self._names = list(days), list(names)
        self.unknown_share = 1 - known / read if read else 0.0


def _pages(items: Sequence[Item]) -> dict[str, Ints]:
    """Each nest and collection, with its items in catalog order."""
    members: dict[str, list[int]] = {}
    for number, item in enumerate(items):
        for name in dict.fromkeys((item.nest, *item.collections)):
            members.setdefault(name, []).append(number)
    return {name: np.array(numbers, np.intp) for name, numbers in members.items()}
