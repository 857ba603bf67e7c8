"""What the user sees of a sync: results on standard output, and progress on standard error."""

import sys
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import zip_longest

from rich.cells import set_cell_size

from nestwise.connectors.proposal import Page
from nestwise.connectors.snapshot import Snapshot
from nestwise.importers.text import clean

_SHOWN = 5  # products of a page
_COLUMN = 36
_QUIET_SECONDS = 5  # between lines of progress in a log


class Terminal:
    def __init__(self) -> None:
        self._notes: set[str] = set()
        self._tables: dict[str, str] = {}
        self._progress_at = time.monotonic()
        self._line_open = False

    def progress(self, what: str, done: int, total: int | None = None) -> None:
        line = f"{what}: {done:,}" + (f" of {max(total, done):,}" if total else "")
        if sys.stderr.isatty():
            print(f"\r\x1b[K{line}", end="", file=sys.stderr, flush=True)
            self._line_open = True
        elif time.monotonic() - self._progress_at > _QUIET_SECONDS:
            print(line, file=sys.stderr, flush=True)
            self._progress_at = time.monotonic()

    def start_round(self) -> None:
        self._progress_at = time.monotonic()

    def end_progress(self) -> None:
        if self._line_open:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
            self._line_open = False

    def say(self, text: str) -> None:
        self.end_progress()
        print(text, flush=True)

    def log(self, text: str, *, failed: bool = False) -> None:
        self.end_progress()
        stamp = f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S}Z"
        print(stamp, clean(text), file=sys.stderr if failed else sys.stdout, flush=True)

    def note(self, text: str) -> None:
        """Once, however many rounds find it."""
        if text not in self._notes:
            self._notes.add(text)
            self.say(f"Note: {clean(text)}")

    def compare(self, snapshot: Snapshot, page: Page, proposed: Sequence[int]) -> None:
        """A page's top now and as proposed, unless the last round showed the same."""
        now, then = (
            [snapshot.products[key].title for key in top[:_SHOWN]] for top in (page.products, proposed)
        )
        size = f"{len(proposed):,} product{'s' * (len(proposed) != 1)}"
        lines = [f"{page.title} ({size}{f'; {page.left_alone}' if page.left_alone else ''})"]
        lines.append(f"     {'now':{_COLUMN}}  proposed")
        for place, (left, right) in enumerate(zip_longest(now, then, fillvalue=""), 1):
            lines.append(
                f"  {place}  {set_cell_size(left, _COLUMN)}  {set_cell_size(right, _COLUMN).rstrip()}"
            )
        table = "\n".join(lines) + "\n"
        if self._tables.get(page.title) != table:
            self._tables[page.title] = table
            self.say(table)
