"""The schema. Times are seconds since 1970 (UTC).

Numbers that order a catalog's rows (`seq`, and the ids of offers, pages and sets) count from 1 within the
catalog. Rows do not declare foreign keys: a deleted catalog's rows are swept away bit by bit, since one
cascading delete would hold up every other catalog.
"""

from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
    text,
)

metadata = MetaData(naming_convention={"pk": "%(table_name)s_pk"})


def _required(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False) for name in names]


def _key(kind: Any, name: str) -> Column[Any]:
    return Column(name, kind, primary_key=True, autoincrement=False)


def _catalog_table(name: str, *parts: Any, clustered: bool = True) -> Table:
    """`clustered` keeps SQLite's rows inside the primary key, which suits small rows."""
    return Table(name, metadata, _key(Integer, "catalog_id"), *parts, sqlite_with_rowid=not clustered)


# Every commit to a catalog's logs locks its row here, which makes `seq` gapless and in commit order.
catalogs = Table(
    "catalogs",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("name", Text),  # null once deleted, and while it is being created (version 0)
    *_required(Double, "created_at"),
    *_required(JSON, "settings"),
    *_required(BigInteger, "seed", "version", "size", "out_of_stock", "offer_id", "base_id", "amendments"),
    *_required(Double, "last_position", "offered_at"),
    *_required(Boolean, "importing", "synced"),
    *_required(BigInteger, "decisions", "events", "order_states", "purchases", "orders"),
    *_required(Double, "revenue", "order_revenue"),
    *_required(BigInteger, "late", "not_shown", "unknown_items", "unusable_lines", "foreign_currency"),
    *_required(BigInteger, "refused_unknown_item", "refused_unknown_decision"),
    *_required(BigInteger, "refused_invalid", "refused_conflict"),
    UniqueConstraint("name", name="one_catalog_per_name"),
    sqlite_autoincrement=True,  # caches rely on ids never being used again
)

# An item is its newest row up to the catalog's version. Older rows are soon deleted.
items = _catalog_table(
    "items",
    _key(Text, "id"),
    _key(BigInteger, "version"),
    Column("position", Double),  # null once removed: open visits may still buy it
    *_required(Text, "nest"),
    *_required(Double, "price"),
    Column("title", Text),
    *_required(Boolean, "in_stock"),
    Column("cost", Double),
    Column("past_sales", Double),
    *_required(JSON, "aliases", "collections"),
    Index("items_by_version", "catalog_id", "version"),
)

# Every alias that an item has ever had: open visits may still use an old one.
aliases = _catalog_table("aliases", _key(Text, "alias"), _key(Text, "item_id"))

# What an edit reports of the whole catalog, so that a small one need not read every item. Lists of pairs.
outlines = _catalog_table("outlines", *_required(JSON, "nests", "shared_aliases"), clustered=False)

rules = _catalog_table("rules", *_required(JSON, "rules"), clustered=False)

# A base offer has a layout, which names its pages. Each later one adds its changes to those before it.
offers = _catalog_table(
    "offers",
    _key(BigInteger, "id"),
    *_required(BigInteger, "base_id"),
    *_required(Double, "published_at"),
    *_required(JSON, "changes"),
    Column("layout", LargeBinary),
    Index("offers_by_time", "catalog_id", "published_at", "id"),
    clustered=False,
)

pages = _catalog_table("pages", _key(BigInteger, "id"), *_required(LargeBinary, "data"), clustered=False)

decisions = _catalog_table(
    "decisions",
    _key(BigInteger, "seq"),
    *_required(Text, "decision_id"),
    *_required(BigInteger, "offer_id"),
    *_required(Boolean, "holdout"),
    *_required(Double, "issued_at", "expires_at"),
    Index("one_visit_per_id", "decision_id", "catalog_id", unique=True),
)

# A row for each line of a visit's orders, for each no-purchase, and for each order that is stated anew (the
# last two with an empty name). Never updated.
events = _catalog_table(
    "events",
    _key(BigInteger, "seq"),
    *_required(Text, "decision_id"),
    *_required(BigInteger, "decision_seq"),
    *_required(Text, "order_id", "name", "item_id", "kind"),  # `name` is the id or alias as sent
    *_required(Boolean, "late"),
    *_required(Double, "quantity", "amount", "unit_cost", "occurred_at", "received_at"),
    *_required(BigInteger, "state_seq"),  # the row of `orders` that it restates; 0 for a purchase report
    Index(
        "retries_count_once",
        "decision_id",
        "catalog_id",
        "order_id",
        "name",
        "late",
        "state_seq",
        unique=True,
    ),
    Index(
        "events_by_order",
        "order_id",
        "catalog_id",
        sqlite_where=text("order_id <> ''"),
        postgresql_where=text("order_id <> ''"),
    ),
)

# A row for each state of each whole order. The newest one stands. Never updated.
orders = _catalog_table(
    "orders",
    _key(BigInteger, "seq"),
    *_required(Text, "order_id"),
    *_required(BigInteger, "replaces"),  # the seq of its former state, or 0
    *_required(Text, "decision_id", "saw"),
    *_required(BigInteger, "decision_seq", "offer_id", "unusable_lines"),
    *_required(Boolean, "cancelled", "history", "by_units", "foreign_currency"),
    *_required(Double, "occurred_at", "first_received_at", "received_at"),
    Column("updated_at", Double),
    *_required(JSON, "lines"),
    Index("one_successor_per_state", "order_id", "catalog_id", "replaces", unique=True),
    clustered=False,
)

# The ids of pruned orders, so that a late repeat never counts again. Purchase reports alone
# (`whole` is false) may use one id in many visits.
pruned_orders = _catalog_table("pruned_orders", _key(Text, "order_id"), *_required(Boolean, "whole"))

# Where the learner stands. The statistics cover decisions up to `settled`, given events up to `events_seen`.
progress = _catalog_table(
    "progress",
    *_required(BigInteger, "revision", "token", "scanned", "settled", "epochs", "events_seen", "orders_seen"),
    *_required(BigInteger, "pruned", "pages", "history_revision", "history_offer_id", "sets_revision"),
    *_required(Double, "wake_at", "stepped_at"),
    *_required(Boolean, "staged", "unpublished"),
    *_required(BigInteger, "patient_until", "patient_until_orders"),
    *_required(Double, "published_at", "follow_up_at"),
    Column("publish_at", Double),
    Column("policy_error", Text),
    *_required(BigInteger, "policy_errors"),
)

policy_memory = _catalog_table("policy_memory", *_required(JSON, "memory"), clustered=False)

# The `faded_` counts are weighted by age, as of `faded_at`. Key 0 holds a nest's old sets, folded together.
set_stats = _catalog_table(
    "set_stats",
    _key(BigInteger, "id"),
    *_required(Text, "nest"),
    *_required(BigInteger, "key", "first_offer_id", "last_offer_id"),
    *_required(Integer, "size"),
    *_required(Double, "threshold"),
    *_required(BigInteger, "visits", "epochs"),
    *_required(Double, "purchases", "revenue", "earnings"),
    *_required(Double, "faded_epochs", "faded_purchases", "faded_earnings", "faded_at"),
    *_required(BigInteger, "revision"),
)

# Sales that are not yet in the sales history. The row with an empty item id counts the visits, and the times
# of all that was counted, for their mean.
pending_sales = _catalog_table(
    "pending_sales",
    _key(BigInteger, "offer_id"),
    _key(Text, "saw"),
    _key(Text, "item_id"),
    *_required(Double, "visits", "orders", "times", "time_sum"),
)

# The sales history, in the parts that it chooses. A part is its newest row up to the learner's revision.
sales_history = _catalog_table(
    "sales_history",
    _key(Text, "key"),
    _key(BigInteger, "revision"),
    *_required(LargeBinary, "data"),
    clustered=False,
)

# Units sold on each of the last 30 days, for the baselines.
daily_units = _catalog_table(
    "daily_units", _key(Integer, "day"), _key(Text, "item_id"), *_required(Double, "units")
)

# A catalog's totals as they were when each of the last days began.
daily_totals = _catalog_table("daily_totals", _key(Integer, "day"), *_required(JSON, "totals"))

# Settled visits by the time of issue, and orders by the time they were placed, in buckets of `span` seconds.
traffic = _catalog_table(
    "traffic",
    _key(Integer, "span"),
    _key(BigInteger, "start"),
    _key(Boolean, "holdout"),
    *_required(BigInteger, "visits", "buyers", "orders"),
    *_required(Double, "revenue", "order_revenue"),
)

# A row for each change to how the holdout is drawn. `stretch_seconds` is 0 for a holdout by visit.
holdout_periods = _catalog_table(
    "holdout_periods",
    _key(BigInteger, "offer_id"),
    *_required(Double, "started_at", "share"),
    *_required(BigInteger, "stretch_seconds", "seed", "measurement"),
)

# What the lift is estimated from. `stretch` is its start, or 0 under a holdout by visit.
lift_cells = _catalog_table(
    "lift_cells",
    _key(BigInteger, "measurement"),
    _key(BigInteger, "stretch"),
    _key(Double, "share"),
    _key(Boolean, "holdout"),
    _key(Integer, "size_class"),
    *_required(BigInteger, "visits", "buyers"),
    *_required(Double, "revenue", "revenue_squared", "margin", "margin_squared"),
)

# A connector's last report, what the shop's pages showed from when on, and what the connector keeps.
syncs = _catalog_table(
    "syncs",
    *_required(Text, "platform", "shop"),
    *_required(Boolean, "applying"),
    Column("every_seconds", Double),
    Column("error", Text),
    Column("showing", Text),
    *_required(Double, "reported_at"),
    Column("succeeded_at", Double),
)
showings = _catalog_table("showings", _key(Double, "started_at"), *_required(Text, "saw"))
sync_documents = _catalog_table(
    "sync_documents", _key(Text, "key"), *_required(LargeBinary, "data"), clustered=False
)

# Readiness is proved by a write: a locked file or a full disk still answers reads.
heartbeat = Table("heartbeat", metadata, _key(Integer, "id"), *_required(Double, "checked_at"))
