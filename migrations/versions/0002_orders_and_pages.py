"""The second format: whole orders, rules, offers as pages, and sales in the order of time.

It uses nothing of the package, which goes on changing. The data is converted one catalog at a time.
"""

import json
import math
import struct
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from hashlib import blake2b
from itertools import groupby
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

DAY = 86_400
SPANS = (2, 60, 3_600, DAY)
ROWS_AT_ONCE = 20_000
NO_SALE, UNKNOWN_SIZE = 0, -1

Int, Big, Double, Text, Bool, Json, Bytes = (
    sa.Integer,
    sa.BigInteger,
    sa.Double,
    sa.Text,
    sa.Boolean,
    sa.JSON,
    sa.LargeBinary,
)


def upgrade() -> None:
    add_columns()
    create_tables()
    for catalog in query("SELECT * FROM catalogs WHERE name IS NOT NULL"):
        CatalogConversion(catalog).run()
    drop_the_old()


def query(sql: str, **values: Any) -> Sequence[Any]:
    return op.get_bind().execute(sa.text(sql), values).all()


def execute(sql: str, rows: Sequence[dict[str, Any]]) -> None:
    if rows:
        op.get_bind().execute(sa.text(sql), rows)


def parsed(value: Any) -> Any:
    """SQLite gives JSON as text."""
    return json.loads(value) if isinstance(value, str) else value


def packed(value: Any) -> bytes:
    return zlib.compress(json.dumps(value, separators=(",", ":")).encode(), 1)


def add(table: str, kind: Any, names: str, default: str = "0") -> None:
    for name in names.split():
        op.add_column(table, sa.Column(name, kind(), nullable=False, server_default=sa.text(default)))


def add_columns() -> None:
    add("catalogs", Big, "out_of_stock base_id amendments order_states orders")
    add("catalogs", Big, "unusable_lines foreign_currency refused_invalid refused_conflict")
    add("catalogs", Double, "last_position offered_at order_revenue")
    add("catalogs", Bool, "importing synced", "false")

    op.execute("DELETE FROM items WHERE version > (SELECT version FROM catalogs WHERE id = catalog_id)")
    op.execute("ALTER TABLE items RENAME COLUMN position TO whole_position")
    op.add_column("items", sa.Column("position", Double()))
    op.execute("UPDATE items SET position = whole_position + 1")
    add("items", Json, "collections", "'[]'")
    op.create_index("items_by_version", "items", ["catalog_id", "version"])

    add("offers", Big, "base_id")
    add("offers", Json, "changes", "'[]'")
    op.add_column("offers", sa.Column("layout", Bytes()))
    op.create_index("offers_by_time", "offers", ["catalog_id", "published_at", "id"])

    add("events", Double, "unit_cost")
    add("events", Big, "state_seq")
    op.drop_index("retries_count_once", "events")
    unique = ["decision_id", "catalog_id", "order_id", "name", "late", "state_seq"]
    op.create_index("retries_count_once", "events", unique, unique=True)
    named = sa.text("order_id <> ''")
    op.create_index(
        "events_by_order", "events", ["order_id", "catalog_id"], sqlite_where=named, postgresql_where=named
    )

    add("progress", Big, "token orders_seen pages history_revision history_offer_id sets_revision")
    add("progress", Big, "patient_until_orders")
    add("progress", Double, "stepped_at follow_up_at")
    add("progress", Bool, "staged", "false")
    add("set_stats", Big, "key first_offer_id last_offer_id")

    op.execute("CREATE TABLE traffic_0001 AS SELECT * FROM traffic")
    op.drop_table("traffic")


def create(name: str, key: dict[str, Any], *columns: tuple[Any, str], clustered: bool = True) -> None:
    """Each group of columns is a type and names. A name that ends in ? may be null."""
    key = {"catalog_id": Int, **key}
    op.create_table(
        name,
        *(sa.Column(column, kind(), autoincrement=False, nullable=False) for column, kind in key.items()),
        *(
            sa.Column(column.rstrip("?"), kind(), nullable=column.endswith("?"))
            for kind, names in columns
            for column in names.split()
        ),
        sa.PrimaryKeyConstraint(*key, name=f"{name}_pk"),
        sqlite_with_rowid=not clustered,
    )


def create_tables() -> None:
    create("outlines", {}, (Json, "nests shared_aliases"), clustered=False)
    create("rules", {}, (Json, "rules"), clustered=False)
    create("pages", {"id": Big}, (Bytes, "data"), clustered=False)
    create(
        "orders",
        {"seq": Big},
        (Text, "order_id decision_id saw"),
        (Big, "replaces decision_seq offer_id unusable_lines"),
        (Bool, "cancelled history by_units foreign_currency"),
        (Double, "occurred_at first_received_at received_at updated_at?"),
        (Json, "lines"),
        clustered=False,
    )
    op.create_index("one_successor_per_state", "orders", ["order_id", "catalog_id", "replaces"], unique=True)
    create("pruned_orders", {"order_id": Text}, (Bool, "whole"))
    create(
        "pending_sales",
        {"offer_id": Big, "saw": Text, "item_id": Text},
        (Double, "visits orders times time_sum"),
    )
    create("sales_history", {"key": Text, "revision": Big}, (Bytes, "data"), clustered=False)
    create("daily_units", {"day": Int, "item_id": Text}, (Double, "units"))
    create("daily_totals", {"day": Int}, (Json, "totals"))
    create(
        "traffic",
        {"span": Int, "start": Big, "holdout": Bool},
        (Big, "visits buyers orders"),
        (Double, "revenue order_revenue"),
    )
    create(
        "holdout_periods",
        {"offer_id": Big},
        (Double, "started_at share"),
        (Big, "stretch_seconds seed measurement"),
    )
    create(
        "lift_cells",
        {"measurement": Big, "stretch": Big, "share": Double, "holdout": Bool, "size_class": Int},
        (Big, "visits buyers"),
        (Double, "revenue revenue_squared margin margin_squared"),
    )
    create(
        "syncs",
        {},
        (Text, "platform shop error? showing?"),
        (Bool, "applying"),
        (Double, "every_seconds? reported_at succeeded_at?"),
    )
    create("showings", {"started_at": Double}, (Text, "saw"))
    create("sync_documents", {"key": Text}, (Bytes, "data"), clustered=False)


def drop_the_old() -> None:
    for table in ("traffic_0001", "set_members", "listings"):
        op.drop_table(table)
    op.execute("ALTER TABLE items DROP COLUMN whole_position")
    for column in ("epoch", "window_seconds", "holdout", "shown", "baseline"):
        op.execute(f"ALTER TABLE offers DROP COLUMN {column}")


def set_key(members: Sequence[Any]) -> int:
    digests = (
        blake2b(struct.pack("<dd", m.price + 0.0, m.cost + 0.0) + m.item_id.encode(), digest_size=8).digest()
        for m in members
    )
    return (sum(int.from_bytes(digest, "little") for digest in digests) + 2**63) % 2**64 - 2**63


def size_class(revenue: float) -> int:
    return max(math.frexp(revenue)[1] + 20, 1) if revenue > 0 else NO_SALE


class CatalogConversion:
    def __init__(self, catalog: Any) -> None:
        self.catalog, self.settings = catalog, parsed(catalog.settings)
        (self.progress,) = self.rows("progress")
        newest = {row.id: row for row in sorted(self.rows("items"), key=lambda row: row.version)}
        self.items = sorted((i for i in newest.values() if i.position is not None), key=lambda i: i.position)
        self.listings = {row.id: row for row in self.rows("listings")}
        self.members = {row.set_id: parsed(row.listing_ids) for row in self.rows("set_members")}
        self.shares: dict[int, float] = {}  # of the holdout, by offer
        self.last_offers: dict[int, int] = {}  # by set

    def run(self) -> None:
        self.convert_items()
        self.convert_offers()
        self.convert_sets()
        self.convert_counts()

    def rows(self, table: str, condition: str = "", **values: Any) -> Sequence[Any]:
        return query(f"SELECT * FROM {table} WHERE catalog_id = {self.catalog.id} {condition}", **values)

    def insert(self, table: str, rows: Sequence[dict[str, Any]], json_columns: str = "") -> None:
        if rows:
            columns = (
                sa.column(n, Json if n in json_columns.split() else None) for n in ("catalog_id", *rows[0])
            )
            op.bulk_insert(
                sa.table(table, *columns), [{"catalog_id": self.catalog.id, **row} for row in rows]
            )

    def update(self, table: str, **values: Any) -> None:
        changes = ", ".join(f"{name} = :{name}" for name in values)
        key = "id" if table == "catalogs" else "catalog_id"
        execute(f"UPDATE {table} SET {changes} WHERE {key} = {self.catalog.id}", [values])

    def convert_items(self) -> None:
        owners = defaultdict(list)
        for item in self.items:
            for name in dict.fromkeys((item.id, *parsed(item.aliases))):
                owners[name].append(item.id)
        outline = {
            "nests": list(Counter(item.nest for item in self.items).items()),
            "shared_aliases": [(name, ids) for name, ids in owners.items() if len(ids) > 1],
        }
        self.insert("outlines", [outline], "nests shared_aliases")
        self.update(
            "catalogs",
            out_of_stock=sum(not item.in_stock for item in self.items),
            last_position=max((item.position for item in self.items), default=0.0),
        )

    def convert_offers(self) -> None:
        """The first format kept only what was shown. The present offer gets its held-back items too."""
        in_stock = defaultdict(list)
        for item in self.items:
            if item.in_stock:
                in_stock[item.nest].append((item.id, item.price, item.cost or 0.0))
        before: dict[tuple[str, str], tuple[list[Any], int]] = {}
        last_page = last_offer = 0
        while offers := self.rows("offers", "AND id > :after ORDER BY id LIMIT 200", after=last_offer):
            pages, layouts = [], []
            for offer in offers:
                settings = {**self.settings, "window_seconds": offer.window_seconds, "holdout": offer.holdout}
                layout = {"epoch": offer.epoch, "settings": settings, "seed": self.catalog.seed}
                layout |= {"measurement": 0, "rules": [], "policy": [], "holdout": []}
                now = {}
                for group, nests in (("policy", offer.shown), ("holdout", offer.baseline)):
                    for nest, set_id, order in parsed(nests):
                        terms = self.shown_terms(set_id, order)
                        shown = {item_id for item_id, _, _ in terms}
                        if offer.id == self.catalog.offer_id:
                            terms += [item for item in in_stock[nest] if item[0] not in shown]
                        earlier, page_id = before.get((group, nest), (None, 0))
                        if terms != earlier:
                            page_id = last_page = last_page + 1
                            pages.append({"id": page_id, "data": packed_page(terms)})
                        now[group, nest], self.last_offers[set_id] = (terms, page_id), offer.id
                        layout[group].append({"nest": nest, "page": page_id, "shown": len(shown)})
                before, last_offer, self.shares[offer.id] = now, offer.id, offer.holdout
                layouts.append({"id": offer.id, "layout": packed(layout)})
                offered_at = offer.published_at
            self.insert("pages", pages)
            own = f"catalog_id = {self.catalog.id} AND id = :id"
            execute(f"UPDATE offers SET base_id = id, layout = :layout WHERE {own}", layouts)
            self.update("catalogs", base_id=last_offer, offered_at=offered_at)
        # The next offer is due at once: it orders the held-back items, and all nests on one scale.
        due = 0.0 if self.settings.get("auto_refresh", True) else None
        self.update(
            "progress", pages=last_page, unpublished=True, patient_until=0, publish_at=due, wake_at=0.0
        )

    def shown_terms(self, set_id: int | None, order: list[int] | None) -> list[tuple[str, float, float]]:
        members = [self.listings[listing_id] for listing_id in self.members[set_id]] if set_id else []
        return [
            (m.item_id, m.price, m.cost) for m in ([members[place] for place in order] if order else members)
        ]

    def convert_sets(self) -> None:
        """Each set gets its key, and `ucb` gets all the counts as the start of its sales history."""
        sets = self.rows("set_stats", "ORDER BY nest, id")
        keys = [
            {
                "id": stats.id,
                "key": set_key([self.listings[listing_id] for listing_id in self.members[stats.id]]),
                "last": self.last_offers.get(stats.id, 0),
            }
            for stats in sets
        ]
        own = f"catalog_id = {self.catalog.id} AND id = :id"
        execute(f'UPDATE set_stats SET "key" = :key, last_offer_id = :last WHERE {own}', keys)
        half_life = self.settings.get("half_life_days")
        at = max((stats.faded_at for stats in sets), default=0.0)

        def count(row: Any, name: str) -> float:
            if not half_life:
                return float(getattr(row, name))
            return float(
                getattr(row, f"faded_{name}") * 0.5 ** (max(at - row.faded_at, 0) / (half_life * DAY))
            )

        parts: list[dict[str, Any]] = []
        for nest, rows in groupby((stats for stats in sets if stats.visits), lambda stats: stats.nest):
            places: dict[int, int] = {}
            counts = [
                [
                    [places.setdefault(i, len(places)) for i in self.members[s.id]],
                    count(s, "epochs"),
                    count(s, "purchases"),
                ]
                for s in rows
            ]
            listings = [
                [i.item_id, i.price, i.cost, count(i, "purchases")]
                for i in map(self.listings.__getitem__, places)
            ]
            data = packed({"nest": nest, "at": at, "listings": listings, "sets": counts})
            parts.append({"key": f"0001/{len(parts)}", "revision": 1, "data": data})
        self.insert("sales_history", parts)
        self.update("progress", history_revision=1, history_offer_id=self.catalog.offer_id)

    def buyers(self) -> Iterator[list[Any]]:
        """The catalog lines of each visit that has some, each with its decision's fields."""
        for after in range(self.progress.pruned, self.catalog.decisions, ROWS_AT_ONCE):
            lines = query(
                "SELECT e.*, d.offer_id, d.holdout, d.issued_at FROM decisions d"
                " JOIN events e ON e.decision_id = d.decision_id AND e.catalog_id + 0 = d.catalog_id"
                " WHERE d.catalog_id = :catalog AND d.seq > :after AND d.seq <= :through"
                " AND e.kind IN ('shown', 'not_shown') ORDER BY d.seq, e.seq",
                catalog=self.catalog.id,
                after=after,
                through=after + ROWS_AT_ONCE,
            )
            yield from (list(own) for _, own in groupby(lines, lambda line: line.decision_seq))

    def convert_counts(self) -> None:
        """Orders and the sizes of visits come from the log. Of pruned visits only the sums are left."""
        traffic: defaultdict[tuple[int, int, bool], Counter[str]] = defaultdict(Counter)
        cells: defaultdict[tuple[float, bool, int], Counter[str]] = defaultdict(Counter)
        measured_since = self.catalog.created_at
        for row in self.rows("traffic_0001", "ORDER BY start"):
            sums = {"buyers": row.buyers, "revenue": row.revenue}
            bucket = traffic[row.span, row.start, bool(row.holdout)]
            bucket.update(visits=row.visits, orders=row.buyers, order_revenue=row.revenue, **sums)
            if row.span == DAY and row.holdout_share:
                measured_since = measured_since if cells else max(measured_since, row.start)
                group = row.holdout_share, bool(row.holdout)
                cells[*group, NO_SALE].update(visits=row.visits - row.buyers)
                cells[*group, UNKNOWN_SIZE].update(
                    visits=row.buyers, revenue_squared=row.revenue_squared, **sums
                )

        units: Counter[tuple[int, str]] = Counter()
        orders, order_revenue = self.catalog.purchases, self.catalog.revenue  # those in the log are recounted
        for lines in self.buyers():
            visit, in_time = lines[0], [line for line in lines if not line.late]
            if any(line.kind == "shown" for line in in_time):
                orders, order_revenue = orders - 1, order_revenue - total(in_time)
            for order in standing_orders(lines):
                orders, order_revenue = orders + 1, order_revenue + total(order)
            counted = [line for line in lines if line.seq <= self.progress.events_seen]
            for order in standing_orders(counted):
                at = int(order[0].occurred_at)
                placed: dict[str, Any] = {"orders": 1, "order_revenue": total(order)}
                for span in SPANS:
                    traffic[span, at - at % span, bool(visit.holdout)].update(placed)
                for line in order:
                    units[at // DAY, line.item_id] += line.quantity
            in_lift = [line for line in counted if not line.late]
            share = self.shares[visit.offer_id]
            if not in_lift or visit.decision_seq > self.progress.settled:
                continue
            issued = int(visit.issued_at)
            as_buyer: dict[str, Any] = {"orders": 1, "order_revenue": total(in_lift)}
            for key in ((span, issued - issued % span, bool(visit.holdout)) for span in SPANS):
                if key in traffic and traffic[key]["buyers"]:
                    traffic[key].subtract(as_buyer)
            if share:
                sums = {
                    "visits": 1,
                    "buyers": 1,
                    "revenue": total(in_lift),
                    "revenue_squared": total(in_lift) ** 2,
                }
                cells[share, bool(visit.holdout), UNKNOWN_SIZE].subtract(sums)
                cells[share, bool(visit.holdout), size_class(total(in_lift))].update(sums)

        self.update("catalogs", orders=orders, order_revenue=order_revenue)
        self.insert(
            "daily_units", [{"day": day, "item_id": i, "units": sold} for (day, i), sold in units.items()]
        )
        counts = ("visits", "buyers", "revenue", "orders", "order_revenue")
        self.insert(
            "traffic",
            [
                {"span": span, "start": start, "holdout": holdout, **{name: sums[name] for name in counts}}
                for (span, start, holdout), sums in traffic.items()
            ],
        )
        self.insert(
            "lift_cells",
            [
                {"measurement": 0, "stretch": 0, "share": share, "holdout": holdout, "size_class": size}
                | {name: sums[name] for name in ("visits", "buyers", "revenue", "revenue_squared")}
                | {"margin": sums["revenue"], "margin_squared": sums["revenue_squared"]}
                for (share, holdout, size), sums in cells.items()
                if sums["visits"]
            ],
        )
        period = {"offer_id": self.catalog.offer_id, "started_at": measured_since, "seed": self.catalog.seed}
        period |= {"share": self.settings.get("holdout", 0), "stretch_seconds": 0, "measurement": 1}
        self.insert("holdout_periods", [period])


def packed_page(terms: Sequence[tuple[str, float, float]]) -> bytes:
    item_ids, prices, costs = zip(*terms, strict=True) if terms else ((), (), ())
    scores = [-place for place in range(len(terms))]
    return packed({"item_ids": item_ids, "prices": prices, "costs": costs, "scores": scores})


def total(lines: Sequence[Any]) -> float:
    return math.fsum(line.amount for line in lines)


def standing_orders(lines: Sequence[Any]) -> list[list[Any]]:
    """A visit's lines by order, without late ones that a retry in time has replaced."""
    orders = defaultdict(list)
    for line in lines:
        replaced = line.late and any(
            not retry.late
            and retry.seq > line.seq
            and (retry.order_id, retry.item_id) == (line.order_id, line.item_id)
            and (retry.name == line.name or line.item_id in (retry.name, line.name))
            for retry in lines
        )
        if not replaced:
            orders[line.order_id].append(line)
    return list(orders.values())
