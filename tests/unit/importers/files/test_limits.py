"""Limits, and files that nobody meant."""

import os
import random
import subprocess
import sys

import pytest

from nestwise.core import limits
from nestwise.core.errors import InvalidFile, TooLarge
from tests.unit.importers.reading import FIXTURES, read, repacked, saved, workbook

HEADER = "id,nest,price,title,aliases\n"
SHEET = "xl/worksheets/sheet1.xml"


def small_workbook():
    return saved(workbook(["id", "nest", "price", "stock"], ["a", "X", 1.5, True], [7, "Y", "2,50", 0]))


def with_rows(xml):
    return repacked(
        small_workbook(), SHEET, lambda sheet: sheet.replace(b"</sheetData>", xml + b"</sheetData>")
    )


@pytest.mark.slow
def test_the_most_items():
    file = HEADER + "".join(f"{at},X,1\n" for at in range(limits.MAX_ITEMS))
    assert len(read(file).items) == limits.MAX_ITEMS
    with pytest.raises(TooLarge, match="100,000 products"):
        read(file + "more,X,1\n")


def test_the_most_nests():
    file = HEADER + "".join(f"{at},{at},1\n" for at in range(limits.MAX_NESTS))
    assert len(read(file).items) == limits.MAX_NESTS
    with pytest.raises(TooLarge, match="2,000 categories"):
        read(file + "more,more,1\n")


def test_the_most_aliases():
    file = HEADER + "a,X,1,," + "|".join(map(str, range(limits.MAX_ALIASES)))
    assert len(read(file).items[0].aliases) == limits.MAX_ALIASES
    with pytest.raises(TooLarge, match="2,500 aliases"):
        read(file + "|more")


@pytest.mark.parametrize("row", ["{},X,1", "a,{},1", "a,X,1,,{}"])
def test_the_longest_names(row):
    assert read(HEADER + row.format("n" * limits.MAX_ID_LENGTH)).items
    with pytest.raises(InvalidFile, match=r"Row 2.*over 255 characters"):
        read(HEADER + row.format("n" * (limits.MAX_ID_LENGTH + 1)))


def test_long_titles_are_clipped():
    assert read(HEADER + "a,X,1," + "t" * 5_000).items[0].title == "t" * limits.MAX_TITLE_LENGTH


HUGE_FILES = {
    "larger than the limit": lambda: b"x" * (limits.MAX_CATALOG_BYTES + 1),
    "Row 2 is longer": lambda: HEADER.encode() + b"," * 60_000_000,
    "lines": lambda: HEADER.encode() + b"\n" * 60_000_000,
    "unpacks to more": lambda: with_rows(b" " * limits.MAX_UNPACKED_BYTES),
    "3,000,000 cells": lambda: with_rows(b"<row><c/></row>" * 5_000_000),
    "cells in one row": lambda: with_rows(b"<row>" + b"<c/>" * 10_000_000 + b"</row>"),
    "cell or tag": lambda: with_rows(b"<row><c><v>" + b"1" * 20_000_000 + b"</v></c></row>"),
    "1,048,576 rows": lambda: with_rows(b'<row r="2000000000"/>'),
}
READ_UNDER_A_CAP = """
import resource, sys
from datetime import datetime
from pathlib import Path
from nestwise.core.errors import TooLarge
from nestwise.importers import ImportOptions, read_export
resource.setrlimit(resource.RLIMIT_AS, (768 * 2**20, 768 * 2**20))
for name in sys.argv[1:]:
    try:
        read_export(Path(name).read_bytes(), ImportOptions(), datetime.now())
    except TooLarge as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
@pytest.mark.slow
def test_huge_files_are_refused_under_a_memory_cap(tmp_path):
    paths = [tmp_path / str(at) for at in range(len(HUGE_FILES))]
    for path, make in zip(paths, HUGE_FILES.values(), strict=True):
        path.write_bytes(make())
    command = [sys.executable, "-c", READ_UNDER_A_CAP, *paths]
    run = subprocess.run(
        command, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}, capture_output=True, text=True, timeout=300
    )
    for path in paths:
        path.unlink()
    assert run.returncode == 0, run.stderr
    for cause, message in zip(HUGE_FILES, run.stdout.splitlines(), strict=True):
        assert cause in message


SPLINTERS = [
    *(bytes([byte]) for byte in b"\0\"',;\t\r\n|/\\>-.0\xff\xe9"),
    *(b"NaN", b"1e999", b"9" * 400, b"&#0;", b"&#xD800;", b'=""', b"\xed\xa0\x80", b"\xef\xbb\xbf", b"Total"),
    *(b"9999-12-31", b"0001-01-01T00:00+23:59", b"1,234", b"parent", b"sku=", "²٣€".encode(), b"sep=;\n"),
]


def damaged(data, generator):
    data = bytearray(data)
    for _ in range(generator.randint(1, 4)):
        at = generator.randrange(len(data) + 1)
        data[at : at + generator.choice([0, 0, 1, 3, 30])] = generator.choice([b"", *SPLINTERS])
    return bytes(data)


def with_odd_cells(data, generator):
    separator = max((b",", b";", b"\t"), key=data.count)
    cells = data.split(separator)
    for _ in range(generator.randint(1, 4)):
        cells[generator.randrange(len(cells))] = generator.choice([b"", *SPLINTERS, generator.choice(cells)])
    return separator.join(cells)


def is_read_soundly(data, **options):
    """False for a refusal. Any other error fails the test, and so does an item that breaks a limit."""
    try:
        export = read(data, **options)
    except (InvalidFile, TooLarge) as error:
        assert b"\0" not in str(error).encode()
        return False
    assert len({item.id for item in export.items}) == len(export.items) > 0
    for item in export.items:
        names = (item.id, item.nest, *item.names, *item.tags)
        assert len({variant.id for variant in item.variants}) == len(item.variants)
        assert all(0 < len(name) <= limits.MAX_ID_LENGTH for name in names)
        assert b"\0" not in "".join((*names, item.title or "", *export.notes)).encode()
        assert all(
            0 <= (amount or 0) <= limits.MAX_AMOUNT for amount in (item.price, item.cost, item.past_sales)
        )
    return True


@pytest.mark.parametrize("name", sorted(path.name for path in FIXTURES.iterdir()))
def test_damaged_text_is_read_or_refused(name):
    generator = random.Random(name)
    data = (FIXTURES / name).read_bytes()
    outcomes = {
        is_read_soundly(damage(data, generator), decimal=generator.choice([None, None, ".", ","]))
        for damage in (damaged, with_odd_cells) * 50
    }
    assert outcomes == {True, False}


@pytest.mark.filterwarnings("error")
def test_damaged_workbooks_are_read_or_refused():
    generator = random.Random(1)
    data = small_workbook()
    parts = [SHEET, SHEET, "xl/sharedStrings.xml", "xl/styles.xml", "xl/workbook.xml", "[Content_Types].xml"]
    outcomes = {
        is_read_soundly(repacked(data, part, lambda xml: damaged(xml, generator))) for part in parts * 20
    }
    outcomes |= {is_read_soundly(damaged(data, generator)) for _ in range(40)}
    assert outcomes == {True, False}
