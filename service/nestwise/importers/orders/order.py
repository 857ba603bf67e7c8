"""An order as a file tells it, and the report that the service takes of it."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import NamedTuple

from nestwise.core.limits import MAX_AMOUNT
from nestwise.core.orders import WEB, Line, Report, all_refunded

# Files do not say when an order last changed, but it only moves on: placed, partly refunded, cancelled. As
# the time of the state, these keep an older file from undoing a newer one, and yield to a shop's own times.
# A cancellation with its time can also undo what the shop reported earlier.
_PLACED, _PARTLY_REFUNDED, _CANCELLED = (datetime.fromtimestamp(stage, UTC) for stage in (1, 2, 3))
_ADDED_UP = (
    "line_amounts",
    "line_discounts",
    "credit",
    "unknown_lines",
    "unpriced_units",
    "lines",
    "returns",
)


class Sale(NamedTuple):
    item_id: str
    name: str
    quantity: float
    amount: float | None
    refunded: float  # units
    list_price: float  # the catalog's


class Return(NamedTuple):
    item_id: str  # empty for money alone
    units: float
    amount: float | None
    time: float
    row: int


@dataclass
class Order:
    """Its rows may come in several runs, each read as one of these."""

    row: int
    id: str = ""  # without one, orders of the same `key` are numbered
    key: str = ""
    platform_id: str = ""
    time: float | None = None
    cancelled_at: float | None = None
    currency: str | None = None
    channel: str = ""
    customer: str = ""  # a digest, which serves only to find the sale that a credit note undoes
    fault: str = ""  # why it cannot be used
    standing: bool = False  # some row says so
    pending: bool = False
    awaiting_payment: bool = False
    unpaid: bool = False
    cancelled: bool = False
    returned: bool = False
    by_units: bool = False
    has_sales: bool = False  # and not only returns
    discount: float | None = None
    subtotal: float | None = None
    net: float | None = None
    total: float | None = None
    refund: float | None = None
    credit: float = 0  # refunded on rows of their own
    line_amounts: float = 0  # unknown lines too, less their own discounts
    line_discounts: float = 0
    has_line_refunds: bool = False
    unknown_lines: int = 0
    unpriced_units: float = 0  # of unknown lines
    lines: list[Sale] = field(default_factory=list)
    returns: list[Return] = field(default_factory=list)

    def extend(self, later: "Order") -> None:
        for name, value in vars(later).items():
            if name in _ADDED_UP:
                setattr(self, name, getattr(self, name) + value)
            elif not getattr(self, name):
                setattr(self, name, value)

    def take_back(self, item_id: str, units: float, amount: float | None) -> float:
        """Returns the units that the order does not have. A small credit is an allowance, and no return."""
        price = None if amount is None else amount / units
        for at, sale in enumerate(self.lines):
            if sale.item_id == item_id and (taken := min(units, sale.quantity - sale.refunded)) > 0:
                if price and sale.amount and price < sale.amount / sale.quantity / 2:
                    self.credit += price * taken
                else:
                    self.lines[at] = sale._replace(refunded=sale.refunded + taken)
                    self.has_line_refunds = True
                units -= taken
        return units

    def take_own_returns(self) -> list[Return]:
        """Returns those that undo no sale of this order, or what is left of them."""
        left = []
        for each in self.returns:
            if not each.item_id and self.has_sales:
                self.credit += each.amount or 0
            elif not each.item_id:
                left.append(each)
            elif units := self.take_back(each.item_id, each.units, each.amount):
                left.append(
                    each._replace(units=units, amount=each.amount and each.amount * units / each.units)
                )
        return left

    def drop_gifts(self) -> int:
        """A free line beside paid ones is a gift or a part of one of them, and was not chosen."""
        size = len(self.lines)
        if self.line_amounts > 0:
            self.lines = [line for line in self.lines if line.amount != 0]
        return size - len(self.lines)

    def report(self, currency: str | None) -> tuple[Report, float, float]:
        """With its revenue and its refunds. Lines in another currency take the catalog's prices.

        An order that came back whole keeps its lines, or its products would seem to be returned less often.
        """
        worth = self._worth()
        share_paid = self._share_paid(worth)
        share_kept = self._share_kept(worth * share_paid)
        came_back = share_kept == 0 or (self.returned and not self.standing)
        sales = [sale._replace(refunded=sale.quantity) for sale in self.lines] if came_back else self.lines
        share, lines, paid, revenue = share_paid * (1 if came_back else share_kept), [], 0.0, 0.0
        for sale in sales:
            amount = sale.amount if self.currency in (None, currency) else None
            full = sale.list_price * sale.quantity if amount is None else amount
            if amount is not None or share != 1:
                amount = min(round(full * share, 6), MAX_AMOUNT)
            if amount == 0 and sale.refunded == sale.quantity:  # net of its refund, and so no gift
                amount = None
            lines.append(Line(sale.name, sale.quantity, amount, sale.refunded))
            paid += full * share_paid
            revenue += full * share * (1 - sale.refunded / sale.quantity)
        refunded = came_back or all_refunded(lines)
        is_over = refunded or (self.cancelled and not self.standing)
        is_void = ((self.cancelled or self.unpaid) and not self.standing) or (refunded and not lines)
        some_refund = self.refund or self.credit or any(line.refunded for line in lines)
        ended = datetime.fromtimestamp(self.cancelled_at, UTC) if self.cancelled_at else _CANCELLED
        report = Report(
            order_id=self.id,
            platform_id=self.platform_id,
            lines=() if is_void else lines,
            occurred_at=datetime.fromtimestamp(self.time or 0, UTC),
            updated_at=ended if is_over else _PARTLY_REFUNDED if some_refund else _PLACED,
            currency=self.currency,
            cancelled=is_void,
            channel=self.channel or WEB,
            by_units=self.by_units,
        )
        return report, revenue, paid - revenue

    def _worth(self) -> float:
        """Of all lines. One without a price has the catalog's, and an unknown one that of the others."""
        unpriced = [sale for sale in self.lines if sale.amount is None]
        if not unpriced:
            return self.line_amounts
        listed = sum(sale.list_price * sale.quantity for sale in unpriced)
        return self.line_amounts + listed * (
            1 + self.unpriced_units / sum(sale.quantity for sale in unpriced)
        )

    def _share_paid(self, worth: float) -> float:
        """The order's discount includes those of its lines, and may include one on shipping."""
        stated = self.net if self.subtotal is None else self.subtotal
        if not worth:
            return 1
        if stated is not None and not self.line_amounts:
            return stated / worth
        if not self.discount:
            return min(1.0, self.net / worth) if self.net and not self.refund else 1
        discount = abs(self.discount) - self.line_discounts
        if self.subtotal is not None:
            discount = min(discount, worth - self.subtotal)
        elif self.net is not None and abs(self.net - worth) < 0.015:  # the lines are after it
            discount = 0
        return min(1.0, max(0.0, 1 - discount / worth))

    def _share_kept(self, paid: float) -> float:
        """A refund of an amount names no line, so all bear it alike."""
        share = 1.0
        if self.refund and (total := self.total or self.net or paid):
            share = max(0.0, 1 - abs(self.refund) / total)
            if self.has_line_refunds and share:
                share = 1
        if self.credit and paid and share == 1:
            returned = sum(
                (sale.list_price * sale.quantity if sale.amount is None else sale.amount)
                * sale.refunded
                / sale.quantity
                for sale in self.lines
            )
            share = 1 - self.credit / (paid - returned) if paid - returned - self.credit > 0.005 else 0
        return share
