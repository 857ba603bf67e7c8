"""Decisions with their outcomes, a page at a time, as CSV or JSON Lines."""

import csv
import io
from typing import Any, Literal, NamedTuple

import orjson

from nestwise.core.errors import UnknownCatalog
from nestwise.engine.learning.learner import Learner
from nestwise.engine.outcomes import outcome_of, standing_lines
from nestwise.engine.times import iso_time
from nestwise.store import catalogs, log, progress
from nestwise.store.log import Decision, Event
from nestwise.store.offers import PublishedOffer

Format = Literal["csv", "jsonl"]

_COLUMNS = (
    "seq",
    "decision_id",
    "issued_at",
    "expires_at",
    "group",
    "holdout_share",
    "epoch",
    "outcome",
    "revenue",
    "lines",
)
_PAGE, _PAGE_WITH_NESTS = 5_000, 100
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class Cursor(NamedTuple):
    """An export ends with the last decision that was issued when it began."""

    catalog: str
    catalog_id: int
    after: int
    through: int
    format: Format
    with_nests: bool


def begin(learner: Learner, name: str, format_: Format, with_nests: bool) -> tuple[bytes, Cursor]:
    with learner.database.read() as connection:
        catalog = catalogs.get(connection, name)
        pruned = progress.load(connection, catalog.id).pruned
    header = _csv([_COLUMNS + ("nests",) * with_nests]) if format_ == "csv" else b""
    return header, Cursor(name, catalog.id, pruned, catalog.totals.decisions, format_, with_nests)


def next_page(learner: Learner, cursor: Cursor) -> tuple[bytes, Cursor]:
    through = min(cursor.through, cursor.after + (_PAGE_WITH_NESTS if cursor.with_nests else _PAGE))
    now = learner.clock()
    with learner.database.read() as connection:
        catalog = catalogs.get(connection, cursor.catalog)
        if catalog.id != cursor.catalog_id:
            raise UnknownCatalog(f"catalog {cursor.catalog!r} was deleted during its export")
        decisions = log.decisions_between(connection, catalog.id, cursor.after, through)
        events = log.events_of(connection, catalog.id, [decision.decision_id for decision in decisions])
        rows = [
            _row(
                d,
                learner.offer(connection, catalog, d.offer_id),
                events[d.decision_id],
                now,
                cursor.with_nests,
            )
            for d in decisions
        ]
    if cursor.format == "csv":
        page = _csv([tuple(map(_cell, row.values())) for row in rows])
    else:
        page = b"".join(orjson.dumps(row, option=orjson.OPT_APPEND_NEWLINE) for row in rows)
    return page, cursor._replace(after=through)


def _row(
    decision: Decision, offer: PublishedOffer, events: list[Event], now: float, with_nests: bool
) -> dict[str, Any]:
    outcome = outcome_of(events)
    if outcome.bought:
        result = "purchase" if outcome.chosen else "not_shown"
    else:
        result = "no_purchase" if outcome.reported or decision.expires_at < now else "open"
    lines = [
        {
            "order_id": event.order_id or None,
            "item_id": event.item_id,
            "sent_as": event.name,
            "kind": event.kind,
            "late": event.late,
            "quantity": event.quantity,
            "amount": event.amount,
            "occurred_at": iso_time(event.occurred_at),
        }
        for event in standing_lines(events)
    ]
    values = (
        decision.seq,
        decision.decision_id,
        iso_time(decision.issued_at),
        iso_time(decision.expires_at),
        "holdout" if decision.holdout else "policy",
        offer.holdout,
        offer.epoch,
        result,
        outcome.revenue,
        lines,
    )
    row: dict[str, Any] = dict(zip(_COLUMNS, values, strict=True))
    if with_nests:
        row["nests"] = orjson.Fragment(offer.display(decision.holdout).json)
    return row


def _cell(value: Any) -> Any:
    if isinstance(value, list | orjson.Fragment):
        return orjson.dumps(value).decode()
    # A spreadsheet would run such text as a formula.
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS) else value


def _csv(rows: list[tuple[Any, ...]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
    return text.getvalue().encode()
