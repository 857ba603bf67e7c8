"""What the routes for the shop's pages take and give."""

from datetime import date, datetime

from pydantic import BaseModel, Field

from nestwise.api.admin.answers import NamedItem
from nestwise.api.admin.item_schemas import Strict
from nestwise.api.admin.rule_schemas import RuleBody, RuleList, TitledRule
from nestwise.api.admin.sync_schemas import SyncRow
from nestwise.api.http.validation import Id, OptionalId, Time
from nestwise.api.storefront.schemas import examples
from nestwise.core.catalog.settings import Baseline
from nestwise.core.limits import MAX_ITEMS, MAX_TITLE_LENGTH
from nestwise.engine.reporting.facets import MOST_NAMES
from nestwise.engine.reporting.reasons import Reason
from nestwise.engine.reporting.view import Only, Sort, View

_MOST_ROWS = 250


class PageQuery(BaseModel):
    collection: OptionalId = Field(
        None, description="A nest or a collection. If left out, the whole catalog."
    )
    search: str = Field(
        "",
        max_length=MAX_TITLE_LENGTH,
        description="Words to find in an item's id, title, nest, brand, tags, aliases or variants' ids.",
    )
    tag: OptionalId = Field(None, description="Items with this tag alone, in any letter case.")
    brand: OptionalId = Field(None, description="Items of this brand alone, in any letter case.")
    only: Only | None = None
    ids: list[Id] = Field([], max_length=_MOST_ROWS, description="These items alone. May be repeated.")
    sort: Sort = "place"
    descending: bool = False
    offset: int = Field(0, ge=0, le=MAX_ITEMS)
    limit: int = Field(View.limit, ge=1, le=_MOST_ROWS)

    def view(self) -> View:
        return View(**{name: getattr(self, name) for name in PageQuery.model_fields})


class PreviewBody(Strict, PageQuery):
    model_config = examples(
        {"collection": "Shoes", "rules": [{"where": {"price_at_most": 50}, "action": "boost", "factor": 2}]}
    )

    rules: RuleList | None = Field(None, description="The whole list. If left out, the saved rules.")
    at: Time = Field(None, description="The time that rules and items' ages go by. If left out, now.")


class SoldPeriod(BaseModel):
    """The last 30 days or, where they hold too few sales, all the orders on record. Days are in UTC.

    Too few is under three units for each item, and under half of all the units on record.
    """

    days: int | None = Field(description="30, or null for all the orders.")
    first: date = Field(alias="from")
    until: date


class CollectionRow(BaseModel):
    name: str
    is_nest: bool
    size: int
    in_stock: int
    held_back: int = Field(description="Of a nest's own items.")
    rules: int = Field(description="In force, and for this page alone.")
    units: float = Field(description="Its items' sales over the period in `sold`, from any page.")
    revenue: float = Field(description="Those units at the present prices.")


class CollectionsAnswer(BaseModel):
    sold: SoldPeriod
    collections: list[CollectionRow]


class Facet(BaseModel):
    name: str
    count: int


class FacetsAnswer(BaseModel):
    items: int
    tags: list[Facet] = Field(description=f"The {MOST_NAMES} commonest.")
    brands: list[Facet] = Field(description=f"The {MOST_NAMES} commonest.")
    with_release_date: int
    with_stock: int = Field(description="Items whose variants have quantities.")
    on_sale: int


class VariantRow(BaseModel):
    id: str
    options: dict[str, str]
    available: bool
    quantity: float | None
    price: float | None


class PageRow(NamedItem):
    nest: str
    url: str | None
    brand: str | None
    tags: list[str]
    regular_price: float | None
    released_at: datetime | None
    variants: list[VariantRow]
    in_stock: bool = Field(description="It can be bought.")
    units: float = Field(description="Sold over the period in `sold`.")
    place: int | None = Field(description="In the ranking, from 1; null if hidden or out of stock.")
    baseline_place: int | None = Field(description="In the baseline's ranking, under the same rules.")
    held_back: bool = Field(description="An assortment leaves it out.")
    rule: RuleBody | None = Field(description="The pin, bury or hide that decides its place at present.")
    boost: float = Field(description="The product of its boosts.")
    reasons: list[Reason] = Field(description="Empty if nothing stands out.")
    explanations: list[str] = Field(description="A sentence for each of the reasons.")


class CountedRule(TitledRule):
    matches: int = Field(description="The items that it covers, sold-out ones included.")
    matches_here: int = Field(description="Those that it covers on this page.")


class _Page(BaseModel):
    collection: str | None
    is_nest: bool
    size: int
    listed: int = Field(description="In stock, and not hidden.")
    baseline: Baseline = Field(description="The one in effect.")
    sold: SoldPeriod
    holdout_until: datetime | None = Field(description="The end of a held-out stretch that is under way.")
    sync: SyncRow | None
    top: list[NamedItem]
    baseline_top: list[NamedItem]
    total: int = Field(description="The items that the search and the filters leave.")


class PageAnswer(_Page):
    rules: list[CountedRule] = Field(description="Those not in force included. With no collection, all.")
    items: list[PageRow]


class PreviewRow(PageRow):
    saved_place: int | None = Field(description="Its place now, under the saved rules.")


class RuleCosts(BaseModel):
    """Estimates of the part of the page's earnings that is lost against the page with no rules.

    They are never below 0, and null under a policy that forecasts no sales, or for a page that earns nothing.
    """

    proposed: float | None
    saved: float | None = Field(description="Of the saved rules, now.")


class PreviewAnswer(_Page):
    at: datetime
    cost: RuleCosts
    rules: list[CountedRule] = Field(description="All of them, in the order given.")
    items: list[PreviewRow]
