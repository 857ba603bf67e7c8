"""Orders as a shop reports them."""

import math
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Literal, NamedTuple

WEB = "web"  # the one channel whose orders a page led to
NAMELESS = "(no id)"  # the name of a tip or a custom line: it is kept as an unknown item

# "sold" is a catalog item in an order that is no visit's own, for which "shown" means nothing.
LineKind = Literal["shown", "not_shown", "sold", "unknown"]


class Line(NamedTuple):
    """One line of an order, from the request to the log. Matching fills in the fields from `item_id` on."""

    name: str  # an item's id or alias, a variant's id, or none of them
    quantity: float = 1.0
    amount: float | None = None  # for the whole quantity; None until it takes the catalog's price
    refunded: float = 0.0  # units
    item_id: str = ""
    kind: LineKind = "unknown"
    unit_cost: float = 0.0
    # Only for a purchase, whose lines may be reported at different times:
    occurred_at: float | None = None
    late: bool = False

    @property
    def units(self) -> float:
        return self.quantity - self.refunded

    @property
    def revenue(self) -> float:
        amount = self.amount or 0.0
        return amount * self.units / self.quantity if self.refunded else amount

    @property
    def stands(self) -> bool:
        return self.kind != "unknown" and self.quantity > self.refunded


class Report(NamedTuple):
    """What a storefront says of one order, or of a visit that bought nothing. Times may lack a zone."""

    decision_id: str = ""
    lines: Sequence[Line] = ()
    order_id: str = ""
    occurred_at: datetime | None = None
    currency: str | None = None
    unusable_lines: int = 0  # set aside before matching, such as a coupon
    # For the whole state of an order only:
    updated_at: datetime | None = None
    cancelled: bool = False
    channel: str = WEB
    platform_id: str = ""  # tells apart orders whose `order_id` is a name that can repeat
    by_units: bool = False  # it sums up many orders, as a sheet of daily sales does: each unit is a sale


def all_refunded(lines: Sequence[Line]) -> bool:
    return bool(lines) and not any(line.units for line in lines)


def revenue_of(lines: Iterable[Line]) -> float:
    return math.fsum(line.revenue for line in lines)


def margin_of(lines: Iterable[Line]) -> float:
    return math.fsum(line.revenue - line.units * line.unit_cost for line in lines)


def merged_by_name(lines: Iterable[Line]) -> list[Line]:
    """Net of refunds."""
    merged: dict[str, Line] = {}
    for line in lines:
        if first := merged.get(line.name):
            merged[line.name] = first._replace(
                quantity=first.quantity + line.units, amount=first.revenue + line.revenue
            )
        elif not line.refunded:
            merged[line.name] = line
        elif line.units:
            merged[line.name] = line._replace(quantity=line.units, amount=line.revenue, refunded=0.0)
    return list(merged.values())
