"""Rows of cells, whatever kind of file held them."""

from collections.abc import Iterator, Mapping
from typing import Protocol

from nestwise.importers.text import clean

PREVIEW_ROWS = 50  # how far down the header may stand
MAX_COLUMNS = 2_000
MAX_ROW_NUMBER = 2**21  # empty rows count

Record = tuple[int, dict[str, str]]  # a row's number, and its filled cells by field


class NumericCell(str):
    """A workbook's number. Its point is a decimal point, whatever the text around it does."""

    __slots__ = ()


class MultilineCell(str):
    """Reads as one line, and remembers its lines, which may be a list."""

    lines: list[str]


def cell_text(raw: str) -> str:
    if raw.isascii() and raw.isprintable():
        return raw.strip()
    text = clean(raw)
    if "\n" not in raw and "\r" not in raw:
        return text
    cell = MultilineCell(text)
    cell.lines = list(filter(None, map(clean, raw[:20_000].splitlines())))
    return cell


def cell_lines(cell: str) -> list[str]:
    return cell.lines if isinstance(cell, MultilineCell) else [str(cell)] if cell else []


class Grid(Protocol):
    @property
    def sheet(self) -> str | None: ...

    def preview(self) -> list[list[str]]:
        """The first rows, in which to look for the header."""

    def records(self, header_row: int, columns: Mapping[str, int]) -> Iterator[Record]:
        """The rows below the header that are not empty. Rows count from 1 and columns from 0."""
