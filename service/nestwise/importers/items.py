"""Turns products into catalog items, within the limits, and says what was assumed."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from nestwise.core.catalog import Item
from nestwise.core.errors import InvalidFile, TooLarge
from nestwise.core.limits import MAX_ALIASES, MAX_AMOUNT, MAX_ID_LENGTH, MAX_ITEMS, MAX_TITLE_LENGTH
from nestwise.importers.categories import NO_CATEGORY, CategoryPath, name_nests
from nestwise.importers.products import Product, Variant
from nestwise.importers.table import Row, Table
from nestwise.importers.text import quoted, rows_named

_ROUNDED_BY_EXCEL = re.compile(r"\d[.,]\d{1,5}E\+\d\d")
_ALIAS_SEPARATOR = re.compile(r"[|,;]")


@dataclass(slots=True)
class _Entry:
    product: Product
    cheapest: Variant
    price: float

    @property
    def category(self) -> CategoryPath:
        return self.product.categories[0] if self.product.categories else ()


def build_items(products: Iterable[Product], table: Table, *, partial_costs: bool) -> list[Item]:
    """`partial_costs` keeps the costs even where some items have none."""
    entries = _entries(products)
    nests = name_nests((entry.category for entry in entries), table.notes)
    with_costs = _costs_apply(entries, table.notes, partial_costs)
    _note_categories(entries, table.notes)
    rounded: list[int] = []
    items = [
        Item(
            id=entry.product.id,
            nest=_within_length(nests[entry.category], entry.product.row, "nest"),
            price=entry.price,
            title=entry.product.title[:MAX_TITLE_LENGTH] or None,
            in_stock=entry.cheapest.in_stock,
            cost=entry.cheapest.cost if with_costs else None,
            past_sales=_past_sales(entry.product) if "past_sales" in table.headers else None,
            aliases=_aliases(entry.product, rounded),
        )
        for entry in entries
    ]
    if rounded:
        table.notes.append(
            f"SKUs that a spreadsheet rounded, like 4.00638E+12, are not aliases: {rows_named(rounded)}."
        )
    return items


def _entries(products: Iterable[Product]) -> list[_Entry]:
    entries: dict[str, _Entry] = {}
    for product in products:
        row = product.row
        priced = [_Entry(product, each, each.price) for each in product.variants if each.price is not None]
        if not priced:
            row.skip(f"{quoted(product.id)} has no price")
            continue
        _check_id(product)
        entry = min(priced, key=lambda entry: (not entry.cheapest.in_stock, entry.price))
        first = entries.setdefault(product.id, entry).product
        if first is not product:
            row.skip_as_repeat_of(first.row, product.id)
        if len(entries) > MAX_ITEMS:
            raise TooLarge(f"The file has more than {MAX_ITEMS:,} products.")
    return list(entries.values())


def _check_id(product: Product) -> None:
    if not product.id:
        raise product.row.fault("id", "is not an id.")
    _within_length(product.id, product.row, "id")
    if _ROUNDED_BY_EXCEL.fullmatch(product.id):
        raise InvalidFile(
            f"Row {product.row.number}: a spreadsheet has rounded the id to {quoted(product.id)}. "
            "Export the file again, with that column formatted as text."
        )


def _within_length(name: str, row: Row, what: str) -> str:
    if len(name) > MAX_ID_LENGTH:
        raise InvalidFile(f"Row {row.number}: the {what} {quoted(name)} is over {MAX_ID_LENGTH} characters.")
    return name


def _rows(product: Product) -> list[Row]:
    return list(dict.fromkeys([product.row, *(variant.row for variant in product.variants)]))


def _aliases(product: Product, rounded: list[int]) -> tuple[str, ...]:
    names = [*product.names, *(name for variant in product.variants for name in variant.names)]
    if "aliases" in product.row.table.headers:
        for row in _rows(product):
            names += map(str.strip, _ALIAS_SEPARATOR.split(row.name("aliases"), MAX_ALIASES + 1))
    aliases = [name for name in dict.fromkeys(names) if name and name != product.id]
    if len(aliases) > MAX_ALIASES:
        raise TooLarge(f"Row {product.row.number}: the product has more than {MAX_ALIASES:,} aliases.")
    kept = [
        _within_length(name, product.row, "alias") for name in aliases if not _ROUNDED_BY_EXCEL.match(name)
    ]
    if len(kept) < len(aliases):
        rounded.append(product.row.number)
    return tuple(kept)


def _past_sales(product: Product) -> float | None:
    """The product's own figure if it has a row apart from its variants, else the sum of theirs."""
    own = product.row.sales("past_sales")
    if own is not None and all(variant.row is not product.row for variant in product.variants):
        return own
    counts = [count for row in _rows(product) if (count := row.sales("past_sales")) is not None]
    return min(sum(counts), MAX_AMOUNT) if counts else None


def _costs_apply(entries: list[_Entry], notes: list[str], partial_costs: bool) -> bool:
    if not any(entry.cheapest.cost for entry in entries):
        return partial_costs
    without = [entry.product.row.number for entry in entries if entry.cheapest.cost is None]
    if without and not partial_costs:
        notes.append(
            f"Costs were ignored, so revenue is maximised: there is none for {rows_named(without)}, which "
            "would look like pure profit. To use the others anyway, map the column: column=cost=HEADER."
        )
        return False
    notes.append("The file has costs, so margin is maximised, not revenue. To ignore them: column=cost=")
    if without:
        notes.append(f"Without a cost, the whole price counts as margin: {rows_named(without)}.")
    if losses := [entry.product.row.number for entry in entries if (entry.cheapest.cost or 0) > entry.price]:
        notes.append(f"The cost is above the price: {rows_named(losses)}.")
    return True


def _note_categories(entries: list[_Entry], notes: list[str]) -> None:
    if none := [entry.product.row.number for entry in entries if not entry.category]:
        notes.append(f'Products without a category are in the nest "{NO_CATEGORY}": {rows_named(none)}.')
    if several := [entry.product.row.number for entry in entries if len(entry.product.categories) > 1]:
        notes.append(f"Products in several categories are in the most specific one: {rows_named(several)}.")
