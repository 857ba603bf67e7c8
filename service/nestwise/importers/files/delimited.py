"""CSV and TSV."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from operator import itemgetter

from nestwise.core.errors import InvalidFile, TooLarge
from nestwise.importers.files.decoding import Text
from nestwise.importers.files.grid import MAX_COLUMNS, MAX_ROW_NUMBER, PREVIEW_ROWS, Record, cell_text
from nestwise.importers.text import clean

MAX_ROW_CHARACTERS = 4 * 2**20  # descriptions hold whole pages, images included
_PREVIEW_CHARACTERS = 2**18

_HAS_TEXT = itemgetter(1)
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^\w"\r\n ])"?\W*?[\r\n]', re.IGNORECASE)
_WHOLLY_QUOTED = re.compile(r' *"((?:[^"]|"")*+)" *')
_SPLIT_PRICE = re.compile(r"\D{0,3}\d+,\d{1,3}(\.\d+)?\D{0,4}")

csv.field_size_limit(max(csv.field_size_limit(), MAX_ROW_CHARACTERS))


def delimited_grids(text: Text) -> list["DelimitedText"]:
    declared = _DECLARED_SEPARATOR.match(text.start(MAX_COLUMNS))
    return [DelimitedText(text, separator) for separator in (declared[1] if declared else ",;\t|")]


@dataclass(frozen=True)
class DelimitedText:
    text: Text
    separator: str
    sheet: None = None

    def preview(self) -> list[list[str]]:
        rows = self._split(io.StringIO(self.text.start(_PREVIEW_CHARACTERS), newline=""))
        return [cells[:MAX_COLUMNS] for cells in islice(rows, PREVIEW_ROWS)]

    def records(self, header_row: int, columns: Mapping[str, int]) -> Iterator[Record]:
        rows = enumerate(self._plain_rows() if self._is_plain_tsv else self._quoted_rows(), 1)
        last, pick = max(columns.values(), default=0), itemgetter(*columns.values(), 0, 0)  # always a tuple
        width, some_row_fits, suspect = 0, False, None
        for number, cells in rows:
            if number > MAX_ROW_NUMBER:
                raise TooLarge(f"The file has more than {MAX_ROW_NUMBER:,} rows.")
            if number <= header_row:
                width = len(cells)
                continue
            count = len(cells)
            some_row_fits = some_row_fits or count == width
            if count > width:
                if clean("".join(cells[width:])):
                    raise self._too_many_cells(number, width)
                if not suspect and "price" in columns and self._splits_price(cells, columns["price"]):
                    suspect = number
            # An empty extra cell is harmless where every row has one. Elsewhere 12,50 may have made it.
            if suspect and some_row_fits:
                raise self._too_many_cells(suspect, width)
            picked = pick(cells if count > last else cells + [""] * (last + 1 - count))
            whole = "".join(picked)
            tidy = str.strip if whole.isascii() and whole.isprintable() else cell_text
            filled = dict(filter(_HAS_TEXT, zip(columns, map(tidy, picked), strict=False)))
            if filled or clean("".join(cells)):
                yield number, filled

    def _split(self, lines: Iterable[str]) -> Iterator[list[str]]:
        return csv.reader(lines, delimiter=self.separator, skipinitialspace=True)

    def _lines(self) -> Iterator[str]:
        return self.text.lines(MAX_ROW_CHARACTERS)

    @cached_property
    def _is_plain_tsv(self) -> bool:
        """Feeds often leave quotes unescaped. With equal tabs on every line, no quote can span cells."""
        if self.separator != "\t":
            return False
        tabs = {line.count("\t") for line in self._lines() if not line.isspace()}
        return len(tabs) == 1 and max(tabs) < MAX_COLUMNS

    def _plain_rows(self) -> Iterator[list[str]]:
        for number, line in enumerate(self._lines(), 1):
            if len(line) > MAX_ROW_CHARACTERS:
                raise _too_long(number)
            cells = line.rstrip("\r\n").split("\t", MAX_COLUMNS)
            yield [_unquote(cell) for cell in cells] if '"' in line else cells

    def _quoted_rows(self) -> Iterator[list[str]]:
        for number, (cells, lines) in enumerate(self._rows_with_lines(php=self._is_from_php), 1):
            # The csv module lets a stray quote swallow the rows after it.
            if len(lines) > 1 and not self._well_quoted.fullmatch("".join(lines)):
                raise InvalidFile(
                    f"Row {number} opens a quote that does not close at the end of a cell, so it runs into "
                    'the next rows. Close it, and write a quote inside a quoted cell as "".'
                )
            yield cells

    def _rows_with_lines(self, *, php: bool) -> Iterator[tuple[list[str], list[str]]]:
        number, size, lines = 1, 0, []

        def measured_lines() -> Iterator[str]:
            nonlocal size
            for line in self._lines():
                lines.append(line.replace('\\"', '\\""') if php else line)
                size += len(line)
                if size > MAX_ROW_CHARACTERS:
                    raise _too_long(number)
                yield lines[-1]

        for cells in self._split(measured_lines()):
            yield cells, lines
            number, size, lines = number + 1, 0, []

    @cached_property
    def _is_from_php(self) -> bool:
        """PHP does not double a quote that follows a backslash."""
        if not self.text.has_escaped_quotes:
            return False
        faults = self._faults(php=False)
        return faults > 0 and self._faults(php=True) < faults

    def _faults(self, *, php: bool) -> int:
        """How many rows are badly quoted or wider than the first ones, which hold the header."""
        faults = width = 0
        with suppress(TooLarge):
            for number, (cells, lines) in enumerate(self._rows_with_lines(php=php)):
                text = "".join(lines)
                if '\\"' in text:
                    faults += len(cells) > width or not self._well_quoted.fullmatch(text)
                elif number < PREVIEW_ROWS:
                    width = max(width, len(cells))
            return faults
        return MAX_ROW_NUMBER

    @cached_property
    def _well_quoted(self) -> re.Pattern[str]:
        separator = re.escape(self.separator)
        cell = rf' *+(?:"(?:[^"]++|"")*+" *+|(?!")[^{separator}\r\n]*+)'
        return re.compile(rf"{cell}(?:{separator}{cell})*+[\r\n]*")

    def _splits_price(self, cells: list[str], price_at: int) -> bool:
        return self.separator == "," and bool(_SPLIT_PRICE.fullmatch(",".join(cells[price_at:][:2])))

    def _too_many_cells(self, number: int, width: int) -> InvalidFile:
        return InvalidFile(
            f"Row {number} has more cells than the header's {width}. Put quotes around any value "
            f"that contains the separator {self.separator!r}, a price with a decimal comma included."
        )


def _too_long(number: int) -> TooLarge:
    return TooLarge(
        f"Row {number} is longer than {MAX_ROW_CHARACTERS:,} characters. "
        "It may open a quote that never closes."
    )


def _unquote(cell: str) -> str:
    inner = _WHOLLY_QUOTED.fullmatch(cell)
    return inner[1].replace('""', '"') if inner else cell
