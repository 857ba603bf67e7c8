"""Keeps a file's orders on disk until all of it has been read, and brings each order's rows together."""

import marshal
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import groupby
from operator import itemgetter

from nestwise.core.errors import TooLarge
from nestwise.core.limits import MAX_BASKET_LINES
from nestwise.importers.orders.order import Order


class Spool:
    def __init__(self) -> None:
        self._database = sqlite3.connect("")  # a temporary file that has no name
        self._database.execute("CREATE TABLE runs (key TEXT, run BLOB)")
        self.size = self.taken = 0

    def close(self) -> None:
        self._database.close()

    def fill(self, runs: Iterable[Order]) -> None:
        with _room_reported():
            rows = ((run.key, marshal.dumps(tuple(vars(run).values()))) for run in runs)
            self.size = self._database.executemany("INSERT INTO runs VALUES (?, ?)", rows).rowcount
            self._sorted = self._database.execute("SELECT key, run FROM runs ORDER BY key, rowid")

    def orders(self) -> Iterator[Order]:
        for key, rows in groupby(self._sorted, itemgetter(0)):
            whole, count = None, 0
            for _, data in rows:
                self.taken += 1
                run = Order(*marshal.loads(data))
                if not run.id:
                    count += 1
                    run.id = f"{key}-{count}"
                    yield run
                elif whole is None:
                    whole = run
                else:
                    whole.extend(run)
                    if len(whole.lines) + len(whole.returns) > MAX_BASKET_LINES:
                        whole.surplus_lines += len(whole.lines)
                        whole.lines, whole.returns = [], []
            if whole:
                yield whole


@contextmanager
def _room_reported() -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        raise TooLarge(
            f"There is no room for the file's orders in the folder for temporary files: {error}."
        ) from None
