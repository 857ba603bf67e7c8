"""What the report says of a file's lines, in bounded memory and without any customer's details."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from nestwise.core.text import folded

_MOST_NAMES = 5_000
_MOST_LISTED = 50
_MOST_ROWS = 5
_LEAST_MATCHED = 0.1  # of a column's cells, to show that it names products
_CONTACT = re.compile(r"@|\+\d[\d ().-]{7}|\d{3}[ .)-]+\d{3}[ .-]\d{4}")
_WORD = re.compile(r"[^\W\d]{3,}|[\u2e80-\ud7ff]{2,}")


@dataclass
class LineCounts:
    total: int = 0
    matched: int = 0
    unknown: int = 0
    set_aside: int = 0


@dataclass
class UnknownItem:
    name: str | None  # None where it might be a customer's
    lines: int
    row: int  # the first


@dataclass
class SkippedLines:
    reason: str
    lines: int = 0
    rows: list[int] = field(default_factory=list)  # the first few


class Findings:
    def __init__(self) -> None:
        self.lines = LineCounts()
        self.unreadable = 0  # lines
        self.skipped: dict[str, SkippedLines] = {}
        self.filled: defaultdict[str, int] = defaultdict(int)  # by naming field
        self.matched: defaultdict[str, int] = defaultdict(int)
        self._unknown: dict[tuple[str, str], UnknownItem] = {}

    def set_aside(self, reason: str, row: int, lines: int = 1) -> None:
        self.lines.set_aside += lines
        skipped = self.skipped.setdefault(reason, SkippedLines(reason))
        skipped.lines += lines
        if row not in skipped.rows:
            skipped.rows = sorted([*skipped.rows, row])[:_MOST_ROWS]

    def unknown(self, line: Mapping[str, str], row: int, people: Iterable[str]) -> None:
        self.lines.unknown += 1
        key = next((name, line[name][:200]) for name in ("product", "sku", "product_id") if name in line)
        words = {word for person in people for word in _WORD.findall(folded(person[:200]))}
        is_personal = _CONTACT.search(key[1]) or (
            words and not words.isdisjoint(_WORD.findall(folded(key[1])))
        )
        if is_personal or (key not in self._unknown and len(self._unknown) >= _MOST_NAMES):
            key = ("", "")
        self._unknown.setdefault(key, UnknownItem(key[1], 0, row)).lines += 1

    def unknown_items(self) -> list[UnknownItem]:
        """A name is given only from a column that has shown itself to name products."""
        named: list[UnknownItem] = []
        unnamed: list[UnknownItem] = []
        for (name, _), item in self._unknown.items():
            shown = name and self.matched[name] >= max(1, _LEAST_MATCHED * self.filled[name])
            (named if shown else unnamed).append(item)
        if unnamed:
            named.append(
                UnknownItem(None, sum(item.lines for item in unnamed), min(item.row for item in unnamed))
            )
        return sorted(named, key=lambda item: -item.lines)[:_MOST_LISTED]
