"""The request path's only work: issuing decisions and recording reports, many to a transaction."""

import hashlib
import secrets
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from sqlalchemy import Connection

from nestwise.core.errors import NestwiseError, UnknownCatalog, UnknownDecision, UnknownItem
from nestwise.engine.outcomes import count_late, outcome_of
from nestwise.engine.serving.admission import Receipt, Report, Visit
from nestwise.store import catalogs, items, log
from nestwise.store.catalogs import Catalog, Totals
from nestwise.store.database import Database
from nestwise.store.log import Decision, Event
from nestwise.store.offers import OfferCache, PublishedOffer

_MOST_STOCK_LISTS = 256


class Issue(NamedTuple):
    catalog: str
    visits: int  # 0 for a preview
    decision_id: str | None = None


class Record(NamedTuple):
    catalog: str
    reports: Sequence[Report]


class Probe(NamedTuple):
    """Proves that the database takes writes."""


class Assortment(NamedTuple):
    epoch: int
    holdout: bool
    nests_json: bytes
    decision_ids: list[str]
    expires_at: float


Job = Issue | Record | Probe
Result = list[Assortment] | list[Receipt | NestwiseError] | Exception | None


def in_holdout(seed: int, seq: int, share: float) -> bool:
    """A fair draw for each visit that needs no state, so any replica makes the same one."""
    if not share:
        return False
    return int.from_bytes(hashlib.blake2b(b"%d %d" % (seed, seq), digest_size=8).digest()) < share * 2**64


def _new_ids(count: int, now: float) -> list[str]:
    """Unguessable, and led by the time, so that their index grows at one end however large it is."""
    prefix, noise = f"{int(now * 1000):011x}", secrets.token_hex(8 * count)
    return sorted(prefix + noise[start : start + 16] for start in range(0, 16 * count, 16))


class Recorder:
    """Used by one thread at a time."""

    def __init__(self, database: Database, clock: Callable[[], float]) -> None:
        self._database, self._clock = database, clock
        self._offers = OfferCache()
        self._stock: dict[int, tuple[int, set[str]]] = {}
        self._cached_through = 0

    def commit(self, jobs: Sequence[Job]) -> list[Result]:
        """Each job's result, once all are on disk. A job that is refused leaves the others alone."""
        places = defaultdict(list)
        for place, job in enumerate(jobs):
            if not isinstance(job, Probe):
                places[job.catalog].append((place, job))
        results: list[Result] = [None] * len(jobs)
        with self._database.write() as connection:
            if self._cached_through != self._database.connections_made:
                self._cached_through = self._database.connections_made
                self._offers.clear()
                self._stock.clear()
            for name in sorted(places):  # one order of locking, so replicas cannot deadlock
                answers = self._serve(connection, name, [job for _, job in places[name]])
                for (place, _), answer in zip(places[name], answers, strict=True):
                    results[place] = answer
            if sum(map(len, places.values())) < len(jobs):
                catalogs.beat(connection, self._clock())
        return results

    def _serve(self, connection: Connection, name: str, jobs: list[Issue | Record]) -> list[Result]:
        try:
            catalog = catalogs.get(connection, name, for_update=True)
        except UnknownCatalog as error:
            return [UnknownCatalog(*error.args) for _ in jobs]
        before = replace(catalog.totals)
        batch = _CatalogBatch(connection, catalog, self._offers, self._in_stock, self._clock())
        results = batch.serve(jobs)
        if catalog.totals != before:
            log.append(connection, catalog.id, batch.issued, batch.reported)
            catalogs.save_totals(connection, catalog)
        return results

    def _in_stock(self, connection: Connection, catalog: Catalog) -> set[str]:
        cached = self._stock.get(catalog.id)
        if cached is None or cached[0] != catalog.version:
            if len(self._stock) >= _MOST_STOCK_LISTS:
                self._stock.clear()
            cached = self._stock[catalog.id] = catalog.version, items.in_stock(connection, catalog)
        return cached[1]


class _CatalogBatch:
    """One catalog's part of a transaction, with the catalog's row locked."""

    def __init__(
        self,
        connection: Connection,
        catalog: Catalog,
        offers: OfferCache,
        in_stock: Callable[[Connection, Catalog], set[str]],
        now: float,
    ) -> None:
        self._connection, self._catalog, self._now = connection, catalog, now
        self._offers, self._in_stock = offers, in_stock
        self._known: dict[str, Decision] = {}
        self.issued: list[Decision] = []
        self.reported: list[Event] = []

    def serve(self, jobs: Sequence[Issue | Record]) -> list[Result]:
        reports = [report for job in jobs if isinstance(job, Record) for report in job.reports]
        own_ids = {job.decision_id for job in jobs if isinstance(job, Issue) and job.decision_id}
        self._known = log.decisions_by_id(
            self._connection, self._catalog.id, own_ids.union(report.decision_id for report in reports)
        )
        issued = iter([self._issue(job) for job in jobs if isinstance(job, Issue)])
        receipts = iter(self._record(reports))
        return [
            next(issued) if isinstance(job, Issue) else [next(receipts) for _ in job.reports] for job in jobs
        ]

    def _offer(self, offer_id: int) -> PublishedOffer:
        return self._offers.get(self._connection, self._catalog.id, offer_id)

    def _issue(self, job: Issue) -> list[Assortment]:
        if job.decision_id in self._known:
            return [self._repeat(self._known[job.decision_id])]
        catalog, offer = self._catalog, self._offer(self._catalog.offer_id)
        expires_at = self._now + offer.window_seconds
        groups: dict[bool, list[str]] = {} if job.visits else {False: []}
        for decision_id in [job.decision_id] if job.decision_id else _new_ids(job.visits, self._now):
            seq = catalog.totals.decisions = catalog.totals.decisions + 1
            holdout = in_holdout(catalog.seed, seq, offer.holdout)
            decision = self._known[decision_id] = Decision(
                seq, decision_id, offer.id, holdout, self._now, expires_at
            )
            self.issued.append(decision)
            groups.setdefault(holdout, []).append(decision_id)
        return [
            Assortment(offer.epoch, holdout, offer.display(holdout).json, ids, expires_at)
            for holdout, ids in sorted(groups.items())
        ]

    def _repeat(self, decision: Decision) -> Assortment:
        offer = self._offer(decision.offer_id)
        display = offer.display(decision.holdout)
        if offer.id == self._catalog.offer_id:
            nests_json = display.json
        else:
            nests_json = display.json_within(self._in_stock(self._connection, self._catalog))
        return Assortment(
            offer.epoch, decision.holdout, nests_json, [decision.decision_id], decision.expires_at
        )

    def _record(self, reports: Sequence[Report]) -> list[Receipt | NestwiseError]:
        visits = self._visits({report.decision_id for report in reports} & self._known.keys())
        other_names = {
            line.name
            for report in reports
            if (visit := visits.get(report.decision_id))
            for line in report.lines
            if not visit.display.find(line.name)
        }
        matches = items.matches(self._connection, self._catalog, other_names)
        totals = self._catalog.totals
        receipts: list[Receipt | NestwiseError] = []
        for report in reports:
            if (visit := visits.get(report.decision_id)) is None:
                totals.refused_unknown_decision += 1
                receipts.append(
                    UnknownDecision(f"catalog {self._catalog.name!r} has no decision {report.decision_id!r}")
                )
                continue
            try:
                receipt, events = visit.admit(report, matches, totals.events + 1, self._now)
            except NestwiseError as refusal:
                totals.refused_unknown_item += isinstance(refusal, UnknownItem)
                receipts.append(refusal.with_traceback(None))
            else:
                self._append(visit, events)
                receipts.append(receipt)
        return receipts

    def _visits(self, decision_ids: set[str]) -> dict[str, Visit]:
        events = log.events_of(self._connection, self._catalog.id, decision_ids)
        decisions = [self._known[decision_id] for decision_id in decision_ids]
        offers = {offer_id: self._offer(offer_id) for offer_id in {d.offer_id for d in decisions}}
        return {
            d.decision_id: Visit(d, offers[d.offer_id].display(d.holdout), events[d.decision_id])
            for d in decisions
        }

    def _append(self, visit: Visit, events: list[Event]) -> None:
        if events and events[0].kind != "no_purchase":
            _count_lines(self._catalog.totals, visit.events, events)
        visit.events += events
        self.reported += events
        self._catalog.totals.events += len(events)


def _count_lines(totals: Totals, earlier: list[Event], lines: list[Event]) -> None:
    before, after = outcome_of(earlier), outcome_of(earlier + lines)
    if after.chosen:
        totals.purchases += not before.chosen
        totals.revenue += after.revenue - (before.revenue if before.chosen else 0)
    totals.late += count_late(earlier + lines) - count_late(earlier)
    for line in lines:
        totals.not_shown += line.kind == "not_shown" and not line.late
        totals.unknown_items += line.kind == "unknown" and not line.late
