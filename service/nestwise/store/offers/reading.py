"""Makes offers, or a few of their pages, from their rows."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from threading import Lock
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

from cachetools import LRUCache
from sqlalchemy import Connection

from nestwise.core.catalog.rules import Rule, stored_rule
from nestwise.core.offers.changes import ItemChange
from nestwise.core.offers.offer import Display, Offer
from nestwise.core.offers.pages import NestPage
from nestwise.store.catalog.catalogs import stored_settings
from nestwise.store.offers import earlier_formats, offers, page_rows
from nestwise.store.offers.layouts import GROUPS, Layout, Predecessor, Slot, slots
from nestwise.store.offers.price_lists import PriceList, SeePage, Shown, Terms
from nestwise.store.sql.encoding import unpack

# Bytes are as stored; in memory a document takes up to 45 times as many. Repricing makes ever new price
# lists, so their number is bounded too. A small document is quickly read again.
_MOST_DOCUMENT_BYTES, _MOST_DOCUMENTS = 4 * 2**20, 8

Question = tuple[int, bool, str]  # an offer's id, whether it is about the holdout, and an item's id


class OfferReader:
    """For any number of threads. No page is decoded again while some offer in memory has it."""

    def __init__(self) -> None:
        self._pages: WeakValueDictionary[tuple[int, int], NestPage] = WeakValueDictionary()
        self._references: WeakKeyDictionary[NestPage, NestPage] = WeakKeyDictionary()  # keeps them in memory
        self._documents: LRUCache[tuple[int, int], tuple[Any, int]] = LRUCache(
            _MOST_DOCUMENT_BYTES, getsizeof=lambda kept: kept[1]
        )
        self._lock = Lock()

    def base(self, connection: Connection, catalog_id: int, base_id: int) -> Offer:
        (row,) = offers.rows(connection, catalog_id, [base_id]).values()
        layout = row.layout or {}
        pages = self._read_pages(connection, catalog_id, slots(layout))
        documents = {
            name: self._document(connection, catalog_id, row_id, _rules if name == "rules" else dict)
            for name, row_id in layout.get("rows", {}).items()
        }
        return amended(replace(_offer(base_id, layout, pages), **documents), base_id, row.changes)

    def parts(
        self, connection: Connection, catalog_id: int, nests: Mapping[int, Collection[tuple[bool, str]]]
    ) -> dict[int, Offer]:
        """These offers with no documents, and with only the pages named, as (in the holdout, nest)."""
        bases = offers.base_ids(connection, catalog_id, nests)
        spans = {id_: range(base_id, id_ + 1) for id_, base_id in bases.items()}
        rows = offers.rows(connection, catalog_id, set().union(*spans.values()))
        layouts = {id_: _cut(rows[base_id].layout or {}, nests[id_]) for id_, base_id in bases.items()}
        pages = self._read_pages(
            connection, catalog_id, (s for each in layouts.values() for s in slots(each))
        )
        found = {}
        for id_, span in spans.items():
            names = {nest for _, nest in nests[id_]}
            changes = [change for each in span for change in rows[each].changes if change["nest"] in names]
            found[id_] = amended(_offer(bases[id_], layouts[id_], pages), id_, changes)
        return found

    def shown(
        self, connection: Connection, catalog_id: int, questions: Collection[Question]
    ) -> dict[Question, Terms | None]:
        """It leaves out those about offers from before format 0003."""
        bases = offers.base_ids(connection, catalog_id, {offer_id for offer_id, *_ in questions})
        spans = {id_: range(base_id, id_ + 1) for id_, base_id in bases.items()}
        rows = offers.shown_and_changes(connection, catalog_id, set().union(*spans.values()))
        by_base = {id_: Shown(data) for id_, (data, _) in rows.items() if data}
        changes = {id_: [change for each in span for change in rows[each][1]] for id_, span in spans.items()}
        answers: dict[Question, Terms | None] = {}
        unsettled, nests = [], defaultdict(set)
        for question in sorted(questions):  # by offer, so that each price list is read once
            offer_id, holdout, item_id = question
            if shown := by_base.get(bases[offer_id]):
                price_list = self._document(connection, catalog_id, shown.list_id, PriceList)
                answer = shown.terms(price_list, changes[offer_id], holdout, item_id)
                if isinstance(answer, SeePage):
                    unsettled.append(question)
                    nests[offer_id].add((holdout, answer.nest))
                else:
                    answers[question] = answer
        for offer_id, wanted in nests.items():  # one at a time, since a page may be long
            (offer,) = self.parts(connection, catalog_id, {offer_id: wanted}).values()
            answers |= {q: offer.display(q[1]).terms_of(q[2]) for q in unsettled if q[0] == offer_id}
        return answers

    def predecessor(self, connection: Connection, catalog_id: int, offer: Offer) -> Predecessor:
        layout = offers.layout_of(connection, catalog_id, offer.base_id)
        in_full = (Slot(slot.nest, slot.in_full, slot.shown) for slot in slots(layout) if slot.rows)
        listed = layout.get("price_list")
        price_list = self._document(connection, catalog_id, listed["row"], PriceList) if listed else None
        return Predecessor(offer, layout, self._read_pages(connection, catalog_id, in_full), price_list)

    def _read_pages(
        self, connection: Connection, catalog_id: int, wanted: Iterable[Slot]
    ) -> dict[int, NestPage]:
        by_row = {slot.page: slot for slot in wanted}
        by_row = {s.reference: Slot(s.nest, s.reference, 0) for s in by_row.values() if s.reference} | by_row
        with self._lock:
            pages = {id_: page for id_ in by_row if (page := self._pages.get((catalog_id, id_)))}
        # A reference is an earlier row than those that need it.
        for id_, data in sorted(offers.page_data(connection, catalog_id, by_row.keys() - pages).items()):
            slot = by_row[id_]
            reference = pages[slot.reference] if slot.reference else None
            page = pages[id_] = page_rows.decode(data, reference, slot.nest, slot.shown)
            with self._lock:
                self._pages[catalog_id, id_] = page
                if reference:
                    self._references[page] = reference
        return pages

    def _document(
        self, connection: Connection, catalog_id: int, row_id: int, make: Callable[[Any], Any]
    ) -> Any:
        with self._lock:
            kept = self._documents.get((catalog_id, row_id))
        if kept is None:
            data = offers.page_data(connection, catalog_id, [row_id])[row_id]
            size = max(len(data), _MOST_DOCUMENT_BYTES // _MOST_DOCUMENTS)
            kept = make(unpack(data)), min(size, _MOST_DOCUMENT_BYTES // 2)
            with self._lock:
                self._documents[catalog_id, row_id] = kept
        return kept[0]


def amended(offer: Offer, offer_id: int, stored: Sequence[Mapping[str, Any]]) -> Offer:
    if offer.id == offer_id and not stored:
        return offer
    earlier = [change for change in stored if "placement" not in change]  # they come before any others
    changes = []
    if earlier:
        placer = earlier_formats.placer_of(offer.rules)
        changes = [earlier_formats.placed_change(change, placer) for change in earlier]
    return offer.amended(offer_id, [*changes, *map(_change, stored[len(earlier) :])])


def _change(stored: Mapping[str, Any]) -> ItemChange:
    return ItemChange(**stored)._replace(
        placement=stored["placement"] and page_rows.placement_from(stored["placement"]),
        available=tuple(stored["available"]),
        repricing=tuple(stored["repricing"]),
    )


def _rules(stored: Iterable[Mapping[str, Any]]) -> tuple[Rule, ...]:
    return tuple(map(stored_rule, stored))


def _cut(layout: Layout, kept: Collection[tuple[bool, str]]) -> Layout:
    cut = dict(layout)
    for holdout, group in enumerate(GROUPS):
        nests = {nest for in_holdout, nest in kept if in_holdout == holdout}
        cut[group] = [slot for slot in layout[group] if slot["nest"] in nests] if nests else []
    return cut


def _offer(base_id: int, layout: Layout, by_row: Mapping[int, NestPage]) -> Offer:
    settings, rules = stored_settings(layout["settings"]), _rules(layout.get("rules", ()))
    placer = earlier_formats.placer_of(rules) if rules else None

    def page_in(slot: Mapping[str, Any]) -> NestPage:
        page = by_row[slot["page"]]
        page = page if page.shown == slot["shown"] else replace(page, shown=slot["shown"])
        return earlier_formats.placed_page(page, placer) if placer else page

    policy, holdout = (Display.of(map(page_in, layout[group]), settings) for group in GROUPS)
    return Offer(
        id=base_id,
        base_id=base_id,
        epoch=layout["epoch"],
        settings=settings,
        seed=layout["seed"],
        measurement=layout["measurement"],
        rules=rules,
        rules_change_at=layout.get("rules_change_at"),
        policy=policy,
        holdout=holdout,
    )
