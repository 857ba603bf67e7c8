"""What a storefront's report adds to the log, and the answer that it gets."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from nestwise.core.errors import Conflict, TooLarge, UnknownItem
from nestwise.core.limits import MAX_VISIT_LINES
from nestwise.engine.outcomes import standing_lines
from nestwise.store.items import Match
from nestwise.store.log import Decision, Event, Kind
from nestwise.store.offers import Display

Status = Literal["recorded", "duplicate", "late", "not_shown"]


class Line(NamedTuple):
    name: str  # an item's id or alias, or neither
    quantity: float = 1.0
    price: float | None = None


class Report(NamedTuple):
    decision_id: str
    lines: Sequence[Line]  # none for a no-purchase
    order_id: str = ""
    occurred_at: float | None = None


class Receipt(NamedTuple):
    status: Status
    not_shown_items: Sequence[str] = ()
    unknown_items: Sequence[str] = ()


_RECORDED, _DUPLICATE, _LATE = Receipt("recorded"), Receipt("duplicate"), Receipt("late")


@dataclass(slots=True)
class _Entry:
    """The lines of one report that have one name."""

    name: str
    item_id: str
    kind: Kind
    usual_price: float = 0.0
    quantity: float = 0.0
    amount: float = 0.0
    priced: bool = False


@dataclass(slots=True)
class Visit:
    decision: Decision
    display: Display
    events: list[Event]

    def admit(
        self, report: Report, matches: Mapping[str, list[Match]], first_seq: int, now: float
    ) -> tuple[Receipt, list[Event]]:
        """The answer to a report, and the events that it adds. Changes nothing itself.

        `matches` covers every name that is not the id of a shown item.
        """
        visit = self.decision
        # Clocks differ: nothing occurs before its visit began or after it was reported.
        claimed = now if report.occurred_at is None else report.occurred_at
        occurred_at = max(visit.issued_at, min(claimed, now))
        late = occurred_at > visit.expires_at
        if not report.lines:
            if self.events:
                return _DUPLICATE, []
            event = Event(
                first_seq,
                visit.decision_id,
                visit.seq,
                "",
                "",
                "",
                "no_purchase",
                late,
                0.0,
                0.0,
                occurred_at,
                now,
            )
            return _LATE if late else _RECORDED, [event]
        order_id = report.order_id
        recorded = {line.name: line for line in standing_lines(self.events) if line.order_id == order_id}
        entries = self._entries(report.lines, recorded, matches)
        fresh = _not_yet_recorded(entries, recorded, late)
        if fresh and len(self.events) + len(fresh) > MAX_VISIT_LINES:
            raise TooLarge(f"decision {visit.decision_id!r} has reached the limit of {MAX_VISIT_LINES} lines")
        receipt = Receipt(
            _status(fresh, late),
            [entry.name for entry in entries if entry.kind == "not_shown"],
            [entry.name for entry in entries if entry.kind == "unknown"],
        )
        return receipt, [
            Event(
                seq,
                visit.decision_id,
                visit.seq,
                order_id,
                e.name,
                e.item_id,
                e.kind,
                late,
                e.quantity,
                e.amount,
                occurred_at,
                now,
            )
            for seq, e in enumerate(fresh, first_seq)
        ]

    def _entries(
        self, lines: Sequence[Line], recorded: Mapping[str, Event], matches: Mapping[str, list[Match]]
    ) -> list[_Entry]:
        entries: dict[str, _Entry] = {}
        for name, quantity, price in lines:
            if name not in entries:
                # A retry means what it meant the first time, whatever has become of the catalog.
                first = recorded.get(name)
                entries[name] = (
                    _Entry(name, first.item_id, first.kind, first.amount / first.quantity)
                    if first
                    else self._identify(name, matches)
                )
            entry = entries[name]
            entry.quantity += quantity
            entry.amount += quantity * (entry.usual_price if price is None else price)
            entry.priced |= price is not None
        if all(entry.kind == "unknown" for entry in entries.values()):
            raise UnknownItem(_why_unknown(list(entries), matches))
        return list(entries.values())

    def _identify(self, name: str, matches: Mapping[str, list[Match]]) -> _Entry:
        if shown := self.display.find(name):
            return _Entry(name, name, "shown", shown[1].price)
        owners = [match for match in matches[name] if not match.former]
        owners = [match for match in owners if match.item_id == name] or owners
        if not any(self.display.find(match.item_id) for match in owners):
            # The name may have belonged to something that this visit saw before the catalog changed.
            owners = [m for m in matches[name] if m.former and self.display.find(m.item_id)] or owners
        if len(owners) != 1:
            return _Entry(name, name, "unknown")
        item_id, price, _ = owners[0]
        if shown := self.display.find(item_id):
            return _Entry(name, item_id, "shown", shown[1].price)
        return _Entry(name, item_id, "not_shown", price)


def _not_yet_recorded(entries: list[_Entry], recorded: Mapping[str, Event], late: bool) -> list[_Entry]:
    """A line repeats one of the same name. So does an item sent once by its id and once by its variants."""
    if not recorded:
        return entries
    by_item: defaultdict[str, tuple[list[_Entry], list[Event]]] = defaultdict(lambda: ([], []))
    for entry in entries:
        by_item[entry.item_id][0].append(entry)
    for event in recorded.values():
        by_item[event.item_id][1].append(event)
    fresh = []
    for item_id, (new, old) in by_item.items():
        new_names, old_names = {entry.name for entry in new}, {event.name for event in old}
        if new and old and new_names.isdisjoint(old_names) and item_id in new_names | old_names:
            fresh += [] if _repeats(new, old, late) else new
        else:
            fresh += [e for e in new if e.name not in recorded or not _repeats([e], [recorded[e.name]], late)]
    return fresh


def _repeats(new: list[_Entry], old: list[Event], late: bool) -> bool:
    quantity, amount = sum(event.quantity for event in old), sum(event.amount for event in old)
    other_price = any(e.priced for e in new) and not math.isclose(amount, sum(e.amount for e in new))
    if other_price or not math.isclose(quantity, sum(entry.quantity for entry in new)):
        order = f" of order {old[0].order_id!r}" if old[0].order_id else ""
        raise Conflict(
            f"item {new[0].name!r}{order} is already recorded with quantity {quantity:.12g} at price "
            f"{amount / quantity:.12g}; a further order needs its own order_id"
        )
    # A line first taken for late counts after all once a retry shows that it occurred in time.
    return late or not all(event.late for event in old)


def _status(fresh: list[_Entry], late: bool) -> Status:
    if not fresh:
        return "duplicate"
    if late:
        return "late"
    kinds = {entry.kind for entry in fresh}
    return "not_shown" if "not_shown" in kinds and "shown" not in kinds else "recorded"


def _why_unknown(names: list[str], matches: Mapping[str, list[Match]]) -> str:
    def explained(name: str) -> str:
        owners = sorted(match.item_id for match in matches[name] if not match.former)
        return f"{name!r} (an alias shared by {', '.join(owners[:5])})" if len(owners) > 1 else repr(name)

    listed = ", ".join(map(explained, names[:5])) + (", …" if len(names) > 5 else "")
    return f"no line names an item of this catalog: {listed}"
