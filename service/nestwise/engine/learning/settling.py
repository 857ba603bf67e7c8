"""Settles decisions in issue order.

Purchases are heard of long before silence is, so counting events as they arrive would overstate demand. The
statistics are instead a function of the log: of every decision up to the last closed epoch, given every event
so far. Each step adds the difference that new decisions and events make, so their order cannot matter.
"""

from collections.abc import Iterator

from sqlalchemy import Connection

from nestwise.engine.learning.delta import StatisticsDelta
from nestwise.engine.outcomes import SILENCE, Outcome, outcome_of
from nestwise.store import log
from nestwise.store.catalogs import Catalog
from nestwise.store.log import Decision
from nestwise.store.progress import Progress

# Decisions read at once. Reading starts small, since the first visit is often still open.
_FIRST_READ, _LARGEST_READ = 256, 8_192
_MOST_PER_STEP = 50_000


def settle(connection: Connection, catalog: Catalog, progress: Progress, delta: StatisticsDelta) -> bool:
    """Moves `progress` on within one snapshot, and fills `delta`. True if more can be settled at once."""
    reopened = _correct(connection, catalog, progress, delta)
    if reopened:
        _reopen_last_epoch(connection, catalog, progress, delta)
    through = min(catalog.totals.decisions, progress.scanned + _MOST_PER_STEP)
    _advance(connection, catalog, progress, delta, through)
    progress.events_seen = catalog.totals.events
    progress.epochs += delta.finish().epochs
    return progress.scanned == through < catalog.totals.decisions


def _correct(connection: Connection, catalog: Catalog, progress: Progress, delta: StatisticsDelta) -> bool:
    """Recounts settled visits that have new events. True if the very last one turned out to have bought."""
    if progress.events_seen == catalog.totals.events:
        return False
    ids = log.revisited(connection, catalog.id, settled=progress.settled, seen=progress.events_seen)
    events = log.events_of(connection, catalog.id, ids)
    reopened = False
    for decision in sorted(log.decisions_by_id(connection, catalog.id, ids).values()):
        all_events = events[decision.decision_id]
        counted = outcome_of(event for event in all_events if event.seq <= progress.events_seen)
        actual = outcome_of(all_events)
        if actual.bought and actual != counted:
            delta.add(decision, counted, -1)
            delta.add(decision, actual)
            reopened |= decision.seq == progress.settled and bool(actual.chosen)
    return reopened


def _reopen_last_epoch(
    connection: Connection, catalog: Catalog, progress: Progress, delta: StatisticsDelta
) -> None:
    """Takes back the purchases that no longer have a no-purchase after them."""
    while progress.settled > progress.pruned:
        after = max(progress.pruned, progress.settled - _FIRST_READ)
        for decision, outcome in reversed(list(_visits(connection, catalog, after, progress.settled))):
            if not outcome.chosen:
                return
            delta.add(decision, outcome, -1)
            progress.settled -= 1


def _advance(
    connection: Connection, catalog: Catalog, progress: Progress, delta: StatisticsDelta, through: int
) -> None:
    open_epoch: list[tuple[Decision, Outcome]] = []
    scanned_before = progress.scanned
    progress.wake_at = 0.0
    for decision, outcome in _visits(connection, catalog, scanned_before, through):
        if not outcome.reported and decision.expires_at >= delta.now:
            progress.wake_at = decision.expires_at
            return
        progress.scanned = decision.seq
        if outcome.chosen:
            open_epoch.append((decision, outcome))
            continue
        if progress.settled < scanned_before:  # this epoch began in an earlier step
            for visit in _visits(connection, catalog, progress.settled, scanned_before):
                delta.add(*visit)
        for visit in open_epoch:
            delta.add(*visit)
        open_epoch.clear()
        delta.add(decision, outcome)
        progress.settled = decision.seq


def _visits(
    connection: Connection, catalog: Catalog, after: int, through: int
) -> Iterator[tuple[Decision, Outcome]]:
    size = _FIRST_READ
    while after < through:
        decisions = log.decisions_between(connection, catalog.id, after, min(through, after + size))
        events = log.events_of(connection, catalog.id, [decision.decision_id for decision in decisions])
        for decision in decisions:
            reported = events.get(decision.decision_id)
            yield decision, outcome_of(reported) if reported else SILENCE
        after, size = after + size, min(4 * size, _LARGEST_READ)
