"""An order as a file tells it, and the report that the service takes of it."""

from dataclasses import dataclass, field
from datetime import UTC, datetime

from nestwise.core.orders import Line, Report

SoldLine = tuple[str, float, float | None, float]  # item id, quantity, amount, units refunded

# Files do not say when an order last changed, but it only moves on: placed, partly refunded, cancelled. As
# the time of the state, these keep an older file from undoing a newer one, and yield to a shop's own times.
_PLACED, _PARTLY_REFUNDED, _CANCELLED = (datetime.fromtimestamp(stage, UTC) for stage in (1, 2, 3))


@dataclass
class Order:
    """Plain values, since it waits on disk. Its rows may come in several runs, each read as one of these."""

    row: int
    id: str = ""  # without one, orders of the same `key` are numbered
    key: str = ""
    time: float | None = None
    currency: str | None = None
    fault: str = ""  # why it cannot be used
    standing: bool = False  # some row says so
    pending: bool = False
    unpaid: bool = False
    cancelled: bool = False
    by_units: bool = False
    discount: float | None = None
    subtotal: float | None = None
    total: float | None = None
    refund: float | None = None
    line_amounts: float = 0  # unknown lines too, less their own discounts
    line_discounts: float = 0
    has_line_refunds: bool = False
    lines: list[SoldLine] = field(default_factory=list)
    returns: list[tuple[str, float]] = field(default_factory=list)  # lines with a negative quantity
    surplus_lines: int = 0  # dropped, since no order may have so many

    def extend(self, later: "Order") -> None:
        for name, value in vars(later).items():
            if name in ("line_amounts", "line_discounts", "lines", "returns"):
                setattr(self, name, getattr(self, name) + value)
            elif not getattr(self, name):
                setattr(self, name, value)

    def drop_gifts(self) -> int:
        """A free line beside paid ones is a gift or a part of one of them, and was not chosen."""
        size = len(self.lines)
        if self.line_amounts > 0:
            self.lines = [line for line in self.lines if line[2] != 0]
        return size - len(self.lines)

    def report(self, currency: str | None) -> Report:
        """Amounts in another currency than `currency` are left to the catalog's prices."""
        share_kept = self._share_kept()
        lines = self._lines(share_kept, priced=self.currency in (None, currency))
        refunded = share_kept == 0 or (bool(lines) and not any(line.units for line in lines))
        is_over = refunded or (self.cancelled and not self.standing)
        is_void = is_over or (self.unpaid and not self.standing)
        some_refund = self.refund or any(line.refunded for line in lines)
        return Report(
            order_id=self.id,
            lines=() if is_void else lines,
            occurred_at=datetime.fromtimestamp(self.time or 0, UTC),
            updated_at=_CANCELLED if is_over else _PARTLY_REFUNDED if some_refund else _PLACED,
            currency=self.currency,
            cancelled=is_void,
            by_units=self.by_units,
        )

    def _share_kept(self) -> float:
        """A refund of an amount names no line, so all bear it alike."""
        total = self.total or self.line_amounts
        if not self.refund or not total:
            return 1
        share = max(0.0, 1 - abs(self.refund) / total)
        return 1 if self.has_line_refunds and share else share

    def _share_paid(self) -> float:
        """The order's discount includes those of its lines, and may include one on shipping."""
        if not self.discount or not self.line_amounts:
            return 1
        discount = abs(self.discount) - self.line_discounts
        if self.subtotal is not None:
            discount = min(discount, self.line_amounts - self.subtotal)
        return min(1.0, max(0.0, 1 - discount / self.line_amounts))

    def _lines(self, share_kept: float, *, priced: bool) -> list[Line]:
        share = share_kept * self._share_paid()
        lines = [
            Line(
                item_id,
                quantity,
                round(amount * share, 6) if priced and amount is not None else None,
                refunded,
            )
            for item_id, quantity, amount, refunded in self.lines
        ]
        for item_id, units in self.returns:
            for at, line in enumerate(lines):
                if line.name == item_id:
                    lines[at] = line._replace(refunded=line.refunded + min(units, line.units))
                    units -= min(units, line.units)
        return lines
