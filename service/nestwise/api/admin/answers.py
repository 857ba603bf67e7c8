"""The admin routes' answers, for the OpenAPI document. Tests hold the real answers to them."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from nestwise.api.admin.catalog_schemas import SettingsBody
from nestwise.api.admin.sync_schemas import SyncRow
from nestwise.core.catalog.settings import Baseline, HoldoutBy
from nestwise.core.lift.comparison import Capped, Lift, StretchCounts
from nestwise.store.statistics.progress import LearnerHealth


class EditAnswer(BaseModel):
    catalog: str
    created: bool
    dry_run: bool
    items: int
    nests: dict[str, int] = Field(description="Items per nest.")
    out_of_stock: int
    added: int
    changed: int
    removed: int
    shared_aliases: dict[str, list[str]] = Field(
        description="Names of several items. Only an item's own id counts."
    )
    settings: SettingsBody


class CatalogListed(BaseModel):
    name: str
    created_at: datetime
    items: int
    decisions: int
    settings: SettingsBody


class CatalogsAnswer(BaseModel):
    catalogs: list[CatalogListed]


class RefreshAnswer(BaseModel):
    settled: int
    epochs: int
    policy_error: str | None


class Interval(BaseModel):
    """A best guess inside a 90% interval."""

    mean: float
    low: float
    high: float


class SetRow(BaseModel):
    """A set that the policy chose in a closed epoch.

    The upper bounds are Algorithm 1's under `ucb-paper`, and otherwise approximate 95% bounds from this set's
    counts alone.
    """

    id: int
    size: int
    threshold: float = Field(description="The set's lowest price.")
    folded: bool = Field(description="It sums the nest's old sets, beyond its level sets and 64 others.")
    epochs: int
    purchases: float
    revenue: float
    u_hat: float | None
    phi_hat: float | None
    u_upper: float
    phi_upper: float = Field(description="In money.")


class ItemRow(BaseModel):
    id: str
    title: str | None
    price: float
    cost: float | None
    in_stock: bool
    position: int | None = Field(description="Its place in the present offer, from 1; null if held back.")
    share: Interval | None = Field(description="Of the nest's purchases, if everything were shown.")


class CurveRow(BaseModel):
    threshold: float
    size: int
    revenue: Interval


class NestRow(BaseModel):
    nest: str
    size: int
    in_stock: int
    shown: int
    gamma: Interval | None
    items: list[ItemRow] = []
    curve: list[CurveRow] = Field([], description="Earnings per visit against this nest's threshold.")
    sets: list[SetRow] = []


class EventCounts(BaseModel):
    late: int
    not_shown: int
    unknown_items: int = Field(description="Lines that were kept but name no item.")
    unusable_lines: int = Field(description="Lines that were set aside, such as coupons.")
    foreign_currency: int = Field(description="Orders that took the catalog's prices.")
    stale: int = Field(0, description="States of orders that came after a newer one.")
    refused_unknown_item: int
    refused_unknown_decision: int
    refused_invalid: int
    refused_conflict: int


class OrderCounts(BaseModel):
    """The standing orders from either route, net of refunds."""

    count: int
    revenue: float


class Counts(BaseModel):
    decisions: int
    purchases: int = Field(description="Visits that bought something shown, in time.")
    revenue: float
    orders: OrderCounts
    events: EventCounts


class GroupRow(BaseModel):
    visits: int
    buyers: int
    revenue: float
    revenue_per_visit: float | None


class HoldoutRow(BaseModel):
    share: float
    by: HoldoutBy
    baseline: Baseline = Field(description="The one in effect.")
    since: datetime | None = Field(description="When this measurement began.")
    policy: GroupRow
    holdout: GroupRow
    per: Literal["visit", "hour"] = Field(description="The unit of each difference.")
    lift: Lift
    margin_lift: Lift
    orders_lift: Lift
    capped: Capped
    stretches: StretchCounts | None


class NamedItem(BaseModel):
    id: str
    title: str | None
    price: float
    image: str | None


class PlaceholderPrices(BaseModel):
    """Listed items whose price looks like a stand-in, such as 999999."""

    count: int
    examples: list[NamedItem]


class StatsAnswer(Counts):
    catalog: str
    policy: str
    currency: str | None
    recent: Counts = Field(description="What the counts gained today and in the two days before.")
    has_live_orders: bool = Field(description="The log holds a whole order that is not imported history.")
    settled: int = Field(description="Visits learned from.")
    epochs: int
    learner: LearnerHealth
    sync: SyncRow | None
    placeholder_prices: PlaceholderPrices
    unmatched_rules: int = Field(description="Rules that have not ended, and cover no item.")
    expected_revenue: Interval | None = Field(
        description="Per visit, under the present offer; less costs, if any."
    )
    holdout: HoldoutRow
    nests: list[NestRow]


class TrafficRow(GroupRow):
    orders: int = Field(description="Standing orders placed in this time, with or without a visit.")
    order_revenue: float


class HistoryBucket(BaseModel):
    start: datetime
    policy: TrafficRow
    holdout: TrafficRow


class HistoryAnswer(BaseModel):
    span_seconds: int
    buckets: list[HistoryBucket]
