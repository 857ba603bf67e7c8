"""A file that has been read: its orders, and the figures that account for every one of them."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from nestwise.core.errors import Advice
from nestwise.core.orders import WEB, Report, all_refunded
from nestwise.importers.orders.findings import Findings
from nestwise.importers.orders.order import Order
from nestwise.importers.orders.reading import Reader
from nestwise.importers.orders.spool import Spool

_MANY = 0.1  # of the lines
_OLD_DAYS = 90


@dataclass
class OrderFile:
    """The figures are complete once `reports` has run to its end."""

    format: str
    currency: str | None  # the catalog's, or else the file's
    findings: Findings
    are_totals: bool  # its rows have no dates, so they are no orders
    unused_columns: list[str]
    notes: list[str]
    warnings: list[str]
    advice: list[Advice]
    _spool: Spool
    _reader: Reader
    _now: float
    orders: int = 0
    cancelled: int = 0
    unknown_orders: int = 0
    set_aside_orders: int = 0
    credit_notes: int = 0
    revenue: float = 0
    refunded: float = 0
    units: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))  # by item id
    channels: Counter[str] = field(default_factory=Counter)
    first_at: float | None = None
    last_at: float | None = None
    _remarks: Counter[str] = field(default_factory=Counter)  # how many orders each is true of

    @property
    def share_done(self) -> float:
        return self._spool.taken / self._spool.size

    def reports(self) -> Iterator[Report]:
        """Each order that stands and has a known item, and each that was cancelled or came back."""
        self._settle_returns()
        for order in self._spool.orders():
            if not order.has_sales and not (order.fault or order.cancelled or order.returned):
                self.credit_notes += 1
            elif order.fault or order.time is None:
                self.set_aside_orders += 1
                reason = "another line of the order cannot be read" if order.fault else "no date"
                self._set_aside(reason, order, len(order.lines))
            elif report := self._counted(order):
                yield report
        self.notes += [f"{remark}: {count:,}." for remark, count in self._remarks.items() if count]
        self.warnings[:0] = self._warnings()

    def _settle_returns(self) -> None:
        lost, amount = 0, 0.0
        for each, is_settled in self._spool.settle_returns():
            reason = "set against its sale" if is_settled else "whose sale is not in the file"
            self.findings.set_aside(f"a return or refund, {reason}", each.row)
            if not is_settled:
                lost, amount = lost + 1, amount + (each.amount or 0)
        if lost:
            worth = f", for {amount:,.2f}" if amount else ""
            self.warnings.append(
                f"Returns whose sale is not in the file were not subtracted: {lost:,} lines{worth}. "
                "A file that goes back to those sales sets the returns against them."
            )

    def _counted(self, order: Order) -> Report | None:
        self._set_aside("free, in an order that paid for others", order, order.drop_gifts())
        is_checkout = order.awaiting_payment or (order.pending and self._reader.is_from_woocommerce)
        if is_checkout and not self._reader.counts_unpaid_checkouts:
            order.standing, order.unpaid = False, True
            self._remarks["Orders whose payment never arrived are among the cancelled"] += 1
        report, revenue, refunded = order.report(self.currency)
        if report.cancelled or all_refunded(report.lines):
            self.cancelled += 1
            return report
        if not report.lines:
            self.unknown_orders += bool(order.unknown_lines)
            self.set_aside_orders += not order.unknown_lines
            return None
        self.orders += 1
        self.revenue, self.refunded = self.revenue + revenue, self.refunded + refunded
        self.channels[report.channel] += 1
        self._remarks["Orders whose payment is pending count as sales"] += order.pending
        if order.currency not in (None, self.currency):
            self._remarks[f"Orders that are not in {self.currency} take the catalog's prices"] += 1
        for sale in order.lines:
            if sale.quantity > sale.refunded:
                self.units[sale.item_id] += sale.quantity - sale.refunded
        time = order.time or 0
        self.first_at, self.last_at = min(self.first_at or time, time), max(self.last_at or time, time)
        return report

    def _set_aside(self, reason: str, order: Order, lines: int) -> None:
        if lines:
            self.findings.lines.matched -= lines
            self.findings.set_aside(reason, order.row, lines)

    def _warnings(self) -> Iterator[str]:
        lines = self.findings.lines
        if lines.matched and lines.unknown > _MANY * lines.total:
            orders = f" Orders with no other line: {self.unknown_orders:,}." if self.unknown_orders else ""
            yield (
                f"{lines.unknown / lines.total:.0%} of the lines ({lines.unknown:,} of {lines.total:,}) "
                f"name no product of the catalog, and count for nothing.{'' if self.are_totals else orders} "
                "Products that have left the shop do no harm; for others, add their SKUs to the catalog."
            )
        if self.findings.unreadable > _MANY * lines.total:
            yield f"{self.findings.unreadable:,} of {lines.total:,} lines cannot be read, and were set aside."
        if self.last_at and (days := int((self._now - self.last_at) / 86_400)) > _OLD_DAYS:
            yield (
                f"The history is old: its latest order was {days:,} days ago. Recent sales count for more, "
                "so export the orders up to today if you can."
            )
        if (others := self.orders - self.channels[WEB]) > self.orders / 2 and not self.are_totals:
            yield (
                f"{others:,} of {self.orders:,} orders were not placed in the web shop. They count in the "
                "totals, and say little of how to rank its pages."
            )
