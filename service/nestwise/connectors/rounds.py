"""One round: products in, orders in, and the ranking out.

Each step is stored before the mark that says it is done, and can be repeated. So a kill loses nothing.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime, timedelta

from nestwise.client._values import Json, given
from nestwise.connectors.catalog import Catalog, build_catalog
from nestwise.connectors.editing import make_edit, plan_edit, rename_in_rules
from nestwise.connectors.marks import load_marks
from nestwise.connectors.naming import Names
from nestwise.connectors.proposal import Proposal
from nestwise.connectors.sales import Sales
from nestwise.connectors.service import SavedOrder, Service
from nestwise.connectors.shop import Shop
from nestwise.connectors.snapshot import Snapshot, pack, unpack
from nestwise.connectors.terminal import Terminal
from nestwise.connectors.trial import Trial
from nestwise.connectors.web import expected_answers
from nestwise.core.errors import InvalidInput, NestwiseError
from nestwise.core.limits import MAX_TITLE_LENGTH

# Neither platform dates every change, so everything is read again now and then.
_READ_ALL_EVERY = timedelta(days=1)
_MOST_NOTES = 20  # in the status


@dataclass(frozen=True, slots=True, kw_only=True)
class Options:
    apply: bool = False
    every_seconds: float | None = None
    web_sources: Sequence[str] = ()
    # For the first round alone:
    force: bool = False
    read_again: bool = False
    estimate: bool = False


class Round:
    def __init__(self, shop: Shop, service: Service, options: Options, terminal: Terminal) -> None:
        self._shop, self._service, self._options, self._terminal = shop, service, options, terminal
        self._saved = SavedOrder(service)
        self._summary: list[str] = []
        terminal.start_round()
        self._marks = load_marks(service, shop, options.force)
        shop.sizes.update(self._marks.sizes)
        self._marks.sizes = shop.sizes
        self._stored = unpack(service.document("snapshot").get("packed", ""))
        self._snapshot = self._stored or Snapshot()

    def run(self) -> datetime | None:
        """Gives the time at which a stretch of the holdout ends, if there is one."""
        options = self._options
        with self._reporting_failure():
            catalog, read_until = self._pull_products()
            # Orders placed since then wait for the next round: their products may be new too.
            sales = Sales(self._service, self._marks, self._snapshot, catalog, self._terminal)
            counts = sales.pull(self._shop, read_until, options.web_sources, options.read_again)
            self._summary.append(_orders_summary(counts))
            self._service.call("POST", "/refresh")
            proposal = Proposal(self._service, catalog)
            if options.apply:
                self._apply(proposal)
            else:
                sales.show_sources()
                self._show(catalog, proposal)
        self._terminal.log(f"{self._shop.address}: {'; '.join(self._summary)}.")
        return proposal.until if options.apply else None

    def restore(self) -> None:
        name = self._service.name
        if not self._saved.load():
            if not self._service.document("marks"):
                raise InvalidInput(
                    f"no sync has run on catalog {name!r} here, so nothing was restored. "
                    "Give the --catalog, and the --db or --url, that the sync had"
                )
            self._terminal.say(f"Nothing to restore: catalog {name!r} holds no saved ranking.")
            return
        with self._reporting_failure():
            self._report("mixed")
            left = self._shop.restore(self._snapshot, self._saved)
            self._marks.all_products = None
            self._marks.save(self._service)
            self._report("mixed" if left else "own")
            self._saved.replace(left)
        self._terminal.say(f"The shop's own ranking is back{', but for what is noted above' * bool(left)}.")

    def _pull_products(self) -> tuple[Catalog, datetime]:
        service, marks, snapshot = self._service, self._marks, self._snapshot
        recent = (
            marks.products and marks.all_products and marks.products - marks.all_products < _READ_ALL_EVERY
        )
        since = marks.products if self._stored and recent and not self._options.read_again else None
        read_until = self._shop.refresh(snapshot, since)
        names = Names(**service.document("names"))
        catalog = build_catalog(snapshot, names, self._terminal.note)
        present = service.find()
        edit = plan_edit(catalog, present["items"] if present else [], self._options.force)
        if present:
            self._save_own_pages(catalog)  # first, since the service reads them when the catalog changes
            self._follow_settings(present["settings"])
            make_edit(service, edit, None)
        else:
            make_edit(service, edit, given(currency=snapshot.currency, timezone=snapshot.timezone))
            self._save_own_pages(catalog)
        rename_in_rules(service, names.renamed_pages(catalog.names))
        service.keep("names", catalog.names.model_dump(mode="json"))
        if service.find("/sync") is None:
            self._report_not_sorting()  # before any order arrives, so that none is credited to the ranking
        self._save_snapshot(read_until)
        marks.all_products, marks.timezone = marks.all_products if since else read_until, snapshot.timezone
        counts = {"new or changed": len(edit.changes), "removed": len(edit.removed)}
        self._summary.append(f"products {len(catalog.items):,}{_details(counts)}")
        return catalog, read_until

    def _follow_settings(self, settings: Json) -> None:
        """A time zone that was chosen in Nestwise stays."""
        zone = self._snapshot.timezone if settings["timezone"] == (self._marks.timezone or "UTC") else None
        shops = given(currency=self._snapshot.currency, timezone=zone)
        if changed := {name: value for name, value in shops.items() if value != settings[name]}:
            self._service.call("PATCH", "/settings", json=changed)
        if settings["holdout"] and settings["holdout_by"] != "time":
            self._terminal.note('Everyone sees one ranking here, so the holdout needs holdout_by "time".')

    def _save_own_pages(self, catalog: Catalog) -> None:
        names = catalog.collections | {(): ""}
        pages = {
            names[path]: [catalog.items[key].id for key in products if key in catalog.items]
            for path, products in self._shop.own_pages(self._snapshot, self._saved.load()).items()
            if path in names
        }
        self._service.document("own-pages")  # so that it is written only if it has changed
        self._service.keep("own-pages", pages)

    def _show(self, catalog: Catalog, proposal: Proposal) -> None:
        shop, snapshot = self._shop, self._snapshot
        trial = Trial(self._service, snapshot, catalog, proposal, self._terminal)
        for page, proposed in zip(shop.pages(snapshot), shop.propose(snapshot, proposal), strict=True):
            trial.compare(page, proposed)
        shop.shows_writes(snapshot)  # for its note, before anything is written
        self._report_not_sorting()
        if self._options.estimate:
            trial.estimate()
        self._summary.append("nothing written (--apply writes the ranking)")

    def _apply(self, proposal: Proposal) -> None:
        shop, snapshot = self._shop, self._snapshot
        if all(page.left_alone for page in shop.pages(snapshot)):
            self._terminal.note("No collection is sorted manually. Name those to sort with --collection.")
            self._report_not_sorting()
            self._summary.append("nothing written")
            return
        wrote = False

        def before_write() -> None:
            nonlocal wrote
            # Half-way from one ranking to another's, the shop shows neither. After a kill, that stands.
            if not wrote and self._service.call("GET", "/sync")["showing"] != proposal.group:
                self._report("mixed")
            wrote = True

        moved = shop.apply(snapshot, proposal, self._saved, before_write)
        shown = shop.shows_writes(snapshot)
        self._report(proposal.group if shown else "own")
        if wrote:
            # Our writes come back as news. Reading them now leaves the next round none.
            self._save_snapshot(shop.refresh(snapshot, self._marks.products))
        self._marks.save(self._service)
        self._summary.append(
            f"moved {moved:,}"
            + " (holdout: the baseline's ranking)" * (proposal.group == "holdout")
            + ", but the shop's pages do not follow" * (not shown)
        )

    def _save_snapshot(self, read_until: datetime) -> None:
        self._service.keep("snapshot", {"packed": pack(self._snapshot)})
        self._marks.products = read_until

    def _report_not_sorting(self) -> None:
        """What an earlier run wrote is still there until it is restored."""
        self._report("mixed" if self._saved.load() else "own")

    def _report(self, showing: str | None, error: str | None = None) -> None:
        status = {
            "platform": self._shop.platform,
            "shop": self._shop.address,
            "applying": self._options.apply,
            "every_seconds": self._options.every_seconds,
            "error": error and error[:MAX_TITLE_LENGTH],
            "notes": [note[:MAX_TITLE_LENGTH] for note in self._terminal.notes][-_MOST_NOTES:],
            "showing": showing,
        }
        self._service.call("PUT", "/sync", json=status)

    @contextmanager
    def _reporting_failure(self) -> Iterator[None]:
        try:
            with expected_answers(self._shop.address):
                yield
        except NestwiseError as error:
            # With no catalog yet, or no service, there is nowhere to say it.
            with suppress(NestwiseError):
                if self._service.find("/sync"):
                    self._report(None, str(error))
                    self._marks.save(self._service)  # for the sizes that it has found
            raise


def _orders_summary(counts: Counter[str]) -> str:
    details = {
        "changed": counts["updated"] + counts["updated void"],
        "cancelled, unpaid or tests": counts["recorded void"],
        "of unlisted products only": counts["unlisted"],
        "refused": counts["refused"],
    }
    return f"new orders {counts['recorded']:,}{_details(details, 'also ')}"


def _details(counts: dict[str, int], lead: str = "") -> str:
    parts = [f"{count:,} {what}" for what, count in counts.items() if count]
    return f" ({lead}{', '.join(parts)})" if parts else ""
