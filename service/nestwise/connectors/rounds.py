"""One round: products in, orders in, and the ranking out.

Each step is stored before the mark that says it is done, and can be repeated. So a kill loses nothing.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime, timedelta

from pydantic import BaseModel

from nestwise.client import ServiceError
from nestwise.client._values import Json
from nestwise.connectors.catalog import Catalog, build_catalog, make_edit, plan_edit
from nestwise.connectors.proposal import Proposal
from nestwise.connectors.service import SavedOrder, Service
from nestwise.connectors.shop import Shop
from nestwise.connectors.snapshot import Snapshot, pack, unpack
from nestwise.connectors.terminal import Terminal
from nestwise.connectors.web import expected_answers
from nestwise.core.errors import InvalidInput, NestwiseError

# Neither platform dates every change, so everything is read again now and then.
_READ_ALL_EVERY = timedelta(days=1)


@dataclass(frozen=True, slots=True, kw_only=True)
class Options:
    apply: bool = False
    every_seconds: float | None = None
    force: bool = False


class Marks(BaseModel):
    """How far the shop has been read, by its own clock."""

    platform: str
    shop: str
    products: datetime | None = None
    all_products: datetime | None = None
    orders: datetime | None = None


class Round:
    def __init__(self, shop: Shop, service: Service, options: Options, terminal: Terminal) -> None:
        self._shop, self._service, self._options, self._terminal = shop, service, options, terminal
        self._summary: list[str] = []
        self._packed = ""  # the snapshot as it is stored
        terminal.start_round()
        self._marks = self._load_marks()

    def run(self) -> datetime | None:
        """Gives the time at which a stretch of the holdout ends, if there is one."""
        with self._reporting_failure():
            snapshot, catalog, read_until = self._pull_products()
            # Orders placed since then wait for the next round: their products may be new too.
            self._pull_orders(snapshot, read_until)
            self._service.call("POST", "/refresh")
            proposal = Proposal(self._service, catalog)
            if self._options.apply:
                self._apply(snapshot, proposal)
            else:
                self._show(snapshot, proposal)
        self._terminal.log(f"{self._shop.address}: {'; '.join(self._summary)}.")
        return proposal.until if self._options.apply else None

    def restore(self) -> None:
        own = SavedOrder(self._service)
        if not (saved := own.load()):
            self._terminal.say(f"Nothing to restore: catalog {self._service.name!r} holds no saved order.")
            return
        with self._reporting_failure():
            self._report("own")
            left = self._shop.restore(saved)
            self._marks.all_products = None
            self._save_marks()
            own.replace(left)
        self._terminal.say(f"The shop's own order is back{', but for what is noted above' * bool(left)}.")

    def _load_marks(self) -> Marks:
        shop, name = self._shop, self._service.name
        marks = Marks(**{"platform": shop.platform, "shop": shop.address} | self._service.document("marks"))
        same_platform = marks.platform == shop.platform
        if same_platform and _site(marks.shop) == _site(shop.address):
            return marks
        if same_platform and self._options.force:
            return Marks(platform=shop.platform, shop=shop.address)
        raise InvalidInput(
            f"catalog {name!r} belongs to the shop at {marks.shop}. Name another with --catalog"
            + ", or run once with --force if the shop has moved" * same_platform
        )

    def _pull_products(self) -> tuple[Snapshot, Catalog, datetime]:
        service, marks = self._service, self._marks
        self._packed = service.document("snapshot").get("packed", "")
        stored = unpack(self._packed)
        snapshot = stored or Snapshot()
        recent = (
            marks.products and marks.all_products and marks.products - marks.all_products < _READ_ALL_EVERY
        )
        since = marks.products if stored and recent else None
        read_until = self._shop.refresh(snapshot, since)
        catalog = build_catalog(snapshot, self._terminal.note)
        present = service.find()
        edit = plan_edit(catalog, present["items"] if present else [], self._options.force)
        make_edit(service, edit, snapshot, present and present["settings"])
        if present:
            self._check_settings(present["settings"])
        if service.find("/sync") is None:
            self._report("own")  # before any order arrives, so that none is credited to the ranking
        self._save_snapshot(snapshot)
        marks.products, marks.all_products = read_until, marks.all_products if since else read_until
        self._save_marks()
        counts = {"new or changed": len(edit.changed), "removed": len(edit.removed)}
        self._summary.append(f"products {len(catalog.items):,}{_details(counts)}")
        return snapshot, catalog, read_until

    def _check_settings(self, settings: Json) -> None:
        if settings["holdout"] and settings["holdout_by"] != "time":
            self._terminal.note('Everyone sees one order here, so the holdout needs holdout_by "time".')

    def _pull_orders(self, snapshot: Snapshot, until: datetime) -> None:
        counts: Counter[str] = Counter()
        for batch in self._shop.orders(snapshot, self._marks.orders, until):
            for order, result in zip(batch.orders, self._service.send_orders(batch.orders), strict=True):
                if not isinstance(result, ServiceError):
                    counts[result.status if order.status == "placed" else f"{result.status} void"] += 1
                elif result.code == "unknown_item":
                    counts["unlisted"] += 1
                elif result.code == "unavailable":
                    raise result
                else:
                    counts["refused"] += 1
                    self._terminal.note(f"Order {order.order_id} does not count: {result}")
            if batch.through:
                self._marks.orders = max(batch.through, self._marks.orders or batch.through)
                self._save_marks()
            self._terminal.progress("Reading orders", counts.total())
        details = {
            "changed": counts["updated"] + counts["updated void"],
            "cancelled, unpaid or tests": counts["recorded void"],
            "of unlisted products only": counts["unlisted"],
            "refused": counts["refused"],
        }
        self._summary.append(f"new orders {counts['recorded']:,}{_details(details, 'also ')}")

    def _show(self, snapshot: Snapshot, proposal: Proposal) -> None:
        for page, proposed in zip(
            self._shop.pages(snapshot), self._shop.propose(snapshot, proposal), strict=True
        ):
            self._terminal.compare(snapshot, page, proposed)
        self._report("own")
        self._summary.append("nothing written (--apply writes the order)")

    def _apply(self, snapshot: Snapshot, proposal: Proposal) -> None:
        if all(page.left_alone for page in self._shop.pages(snapshot)):
            self._terminal.note("No collection is sorted manually. Name those to sort with --collection.")
            self._report("own")
            self._summary.append("nothing written")
            return
        wrote = False

        def before_write() -> None:
            nonlocal wrote
            # Half-way from one group to the other, the shop shows neither. After a kill, that stands.
            if not wrote and self._service.call("GET", "/sync")["showing"] not in ("own", proposal.group):
                self._report("own")
            wrote = True

        moved = self._shop.apply(snapshot, proposal, SavedOrder(self._service), before_write)
        self._report(proposal.group)
        if wrote:
            # Our writes come back as news. Reading them now leaves the next round none.
            self._marks.products = self._shop.refresh(snapshot, self._marks.products)
        self._save_snapshot(snapshot)
        self._save_marks()
        self._summary.append(
            f"moved {moved:,}" + " (holdout: the baseline's order)" * (proposal.group == "holdout")
        )

    def _save_snapshot(self, snapshot: Snapshot) -> None:
        if (packed := pack(snapshot)) != self._packed:
            self._service.keep("snapshot", {"packed": packed})
            self._packed = packed

    def _save_marks(self) -> None:
        self._service.keep("marks", self._marks.model_dump(mode="json"))

    def _report(self, showing: str | None, error: str | None = None) -> None:
        status = {
            "platform": self._shop.platform,
            "shop": self._shop.address,
            "applying": self._options.apply,
            "every_seconds": self._options.every_seconds,
            "error": error,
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
                    self._report(None, str(error)[:500])
            raise


def _site(address: str) -> str:
    return address.partition("://")[2].removeprefix("www.")


def _details(counts: dict[str, int], lead: str = "") -> str:
    parts = [f"{count:,} {what}" for what, count in counts.items() if count]
    return f" ({lead}{', '.join(parts)})" if parts else ""
