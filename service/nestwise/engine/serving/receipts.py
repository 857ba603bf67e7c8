"""The answer to a report that was stored."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from nestwise.core.orders import Line

Status = Literal["recorded", "updated", "duplicate", "late", "not_shown"]


class Receipt(NamedTuple):
    status: Status
    not_shown_items: tuple[str, ...] = ()
    unknown_items: tuple[str, ...] = ()
    unusable_lines: int = 0


RECORDED, DUPLICATE, LATE = Receipt("recorded"), Receipt("duplicate"), Receipt("late")


def receipt_for(status: Status, lines: Iterable[Line], unusable_lines: int) -> Receipt:
    names: dict[str, dict[str, None]] = {"not_shown": {}, "unknown": {}}
    for line in lines:
        if line.kind in names:
            names[line.kind][line.name] = None
    return Receipt(status, tuple(names["not_shown"]), tuple(names["unknown"]), unusable_lines)
