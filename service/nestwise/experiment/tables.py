"""Tables as Markdown and as CSV files."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Aligned, so that it reads in a terminal too."""
    lines = [header, *rows]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * (width - 1) + ":" for width in widths])
    return "\n".join(f"| {' | '.join(map(str.rjust, line, widths))} |" for line in lines)


def write_csv(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def write_table(path: Path, title: str, rows: Sequence[Mapping[str, str]]) -> str:
    """Writes the rows to the path's CSV file, and returns what to tell the user."""
    write_csv(file := path.with_suffix(".csv"), rows)
    return f"{title}\n{markdown_table(list(rows[0]), (list(row.values()) for row in rows))}\nWrote {file}"
