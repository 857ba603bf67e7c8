"""The visits that one transaction hears of, with their events."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from nestwise.core.offers import Display
from nestwise.core.orders import Line
from nestwise.engine.outcomes import standing_lines
from nestwise.store import log
from nestwise.store.catalogs import Catalog, Totals
from nestwise.store.log import Decision, Event, Kind
from nestwise.store.offer_cache import OfferCache


class Visit:
    __slots__ = ("by_order", "decision", "size")

    def __init__(self, decision: Decision, events: Sequence[Event]) -> None:
        self.decision, self.size = decision, 0  # in events
        self.by_order: dict[str, list[Event]] = {}
        self.add(events)

    def add(self, events: Sequence[Event]) -> None:
        self.size += len(events)
        for event in events:
            self.by_order.setdefault(event.order_id, []).append(event)

    def lines_of(self, order_id: str) -> list[Event]:
        return standing_lines(self.by_order[order_id]) if order_id in self.by_order else []

    def is_late(self, occurred_at: float) -> bool:
        return occurred_at > self.decision.expires_at


class _InTime(NamedTuple):
    """Of a visit's catalog lines inside its window."""

    shown: int
    revenue: float

    @classmethod
    def of(cls, lines: Sequence[Event]) -> "_InTime":
        own = [line for line in lines if not line.late and line.kind != "unknown"]
        return cls(sum(line.kind == "shown" for line in own), sum(line.amount for line in own))


class Visits:
    def __init__(
        self,
        connection: Connection,
        catalog: Catalog,
        offers: OfferCache,
        known: Mapping[str, Decision],
        now: float,
    ) -> None:
        self._connection, self._catalog, self._offers, self._now = connection, catalog, offers, now
        self._known = known
        self._visits: dict[str, Visit] = {}
        self._displays: dict[tuple[int, bool], Display] = {}
        self._in_time: dict[int, _InTime] = {}  # by seq
        self.reported: list[Event] = []

    def load(self, decision_ids: Collection[str]) -> None:
        found = [decision_id for decision_id in decision_ids if decision_id in self._known]
        events = log.events_of(self._connection, self._catalog.id, found)
        self._visits = {id_: Visit(self._known[id_], events[id_]) for id_ in found}

    def get(self, decision_id: str) -> Visit | None:
        return self._visits.get(decision_id)

    def display(self, visit: Visit) -> Display:
        offer_id, holdout = key = visit.decision.offer_id, visit.decision.holdout
        if key not in self._displays:
            self._displays[key] = self._offers.get(self._connection, self._catalog.id, offer_id).display(
                holdout
            )
        return self._displays[key]

    def append(
        self,
        visit: Visit,
        mark: Kind | None,
        lines: Sequence[Line],
        *,
        occurred_at: float,
        late: bool,
        order_id: str = "",
        state_seq: int = 0,
    ) -> None:
        """Adds an event of the kind `mark`, if any, and one for each line, and counts them in the totals."""
        totals, decision = self._catalog.totals, visit.decision
        head = Event(
            seq=totals.events + 1,
            decision_id=decision.decision_id,
            decision_seq=decision.seq,
            kind=mark or "unknown",
            late=late,
            occurred_at=max(decision.issued_at, occurred_at),  # clocks differ
            received_at=self._now,
            order_id=order_id,
            state_seq=state_seq,
        )
        events = [head] if mark else []
        for line in lines:
            events.append(
                head._replace(
                    seq=head.seq + len(events),
                    kind=line.kind,
                    name=line.name,
                    item_id=line.item_id,
                    quantity=line.quantity,
                    amount=line.revenue,
                    unit_cost=line.unit_cost,
                )
            )
        before = visit.lines_of(order_id)
        visit.add(events)
        self.reported += events
        totals.events += len(events)
        if mark != "no_purchase":
            self._count(visit, before, visit.lines_of(order_id), order_id)

    def _count(self, visit: Visit, before: Sequence[Event], after: Sequence[Event], order_id: str) -> None:
        """A visit's revenue counts once any of its orders has a shown item."""
        totals = self._catalog.totals
        in_time = self._in_time.get(visit.decision.seq)
        if in_time is None:
            others = visit.by_order.keys() - {order_id}
            in_time = _InTime.of([*before, *(line for other in others for line in visit.lines_of(other))])
        gone, come = _InTime.of(before), _InTime.of(after)
        now = self._in_time[visit.decision.seq] = _InTime(
            in_time.shown - gone.shown + come.shown, in_time.revenue - gone.revenue + come.revenue
        )
        for sign, lines, whole in ((-1, before, in_time), (1, after, now)):
            _count_order(totals, lines, sign)
            if whole.shown:
                totals.purchases += sign
                totals.revenue += sign * whole.revenue


def _count_order(totals: Totals, lines: Sequence[Event], sign: int) -> None:
    stands = False
    for line in lines:
        totals.late += sign * line.late
        if line.kind == "unknown":
            totals.unknown_items += sign * (not line.late)
        else:
            stands = True
            totals.order_revenue += sign * line.amount
            totals.not_shown += sign * (line.kind == "not_shown" and not line.late)
    totals.orders += sign * stands
