"""Measures an xlsx archive before it is opened, because a small one can unpack to gigabytes."""

import re
from collections.abc import Collection
from contextlib import suppress
from typing import IO
from xml.parsers import expat
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

from nestwise.core.errors import InvalidFile, TooLarge
from nestwise.core.limits import MAX_UNPACKED_BYTES
from nestwise.importers.files.markup import MAX_TAGS, GuardedParser

MAX_PARTS = 10_000
MAX_HELD = 1_000_000  # elements and attributes in one row, or outside the rows
MAX_ENTRIES = 1_500_000  # rows and distinct texts, each of which leaves an empty element behind

_STREAMED_PART = re.compile(r"xl/(worksheets/[^/]+|sharedStrings)\.xml")
_UNREAD_PART = re.compile(r"xl/(calcChain\.xml|media/|pivotCache/|externalLinks/)")


def check_archive(archive: ZipFile) -> None:
    parts = archive.infolist()
    if len(parts) > MAX_PARTS or sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
        raise _too_large(f"unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MiB or {MAX_PARTS:,} parts")
    names = set(archive.namelist())
    if "[Content_Types].xml" not in names or "xl/workbook.bin" in names:
        raise InvalidFile(
            "The file is a zip archive, .ods, .xlsb or .numbers file, not an xlsx workbook. "
            "Unpack it, or save the table as CSV, TSV or xlsx."
        )
    if any(part.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for part in parts):
        raise InvalidFile("The workbook is packed in a way that xlsx does not allow. Save it again.")
    parts = [part for part in parts if not _UNREAD_PART.match(part.filename)]
    tags = 0
    for part in parts:
        with archive.open(part) as content:
            while chunk := content.read(2**20):
                tags += chunk.count(b"<")
                if tags > MAX_TAGS:
                    raise _too_large(f"has more than about {MAX_TAGS // 4:,} cells")
    census = _Census()
    for part in parts:
        with archive.open(part) as content:
            census.add(content, streamed=bool(_STREAMED_PART.fullmatch(part.filename)))


class _Census:
    """Counts the XML elements and attributes that openpyxl would have in memory at once."""

    def __init__(self) -> None:
        self._held = self._held_before_entry = self._entries = 0
        self._entry_tags: Collection[str] = ()

    def add(self, content: IO[bytes], streamed: bool) -> None:
        self._entry_tags = {"row", "x:row", "si", "x:si"} if streamed else ()
        parser = GuardedParser("workbook", self._start, self._end)
        with suppress(expat.ExpatError):  # not every part is XML
            while chunk := content.read(2**20):
                parser.feed(chunk)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in self._entry_tags:
            self._held_before_entry = self._held
            self._entries += 1 + len(attributes) // 12  # a row's attributes are kept too
            if self._entries > MAX_ENTRIES:
                raise _too_large(f"has more than {MAX_ENTRIES:,} rows and distinct texts")
        self._held += 1 + len(attributes)
        if self._held > MAX_HELD:
            raise _too_large("has too many styles, links or cells in one row")

    def _end(self, tag: str) -> None:
        if tag in self._entry_tags:
            self._held = self._held_before_entry


def _too_large(cause: str) -> TooLarge:
    return TooLarge(f"The workbook {cause}. Save the sheet as CSV.")
