"""Mistakes that must not stop the learner for good, and what must stay bounded."""

import pytest

from nestwise.core.catalog.items import Item
from nestwise.core.orders import Line
from nestwise.engine.learning import settling
from nestwise.launch import local_service
from nestwise.store.catalog import catalogs
from nestwise.store.offers.layouts import row_ids
from nestwise.store.offers.offers import layout_of
from tests.support.engine import DAY, WINDOW, order
from tests.support.recount import query
from tests.support.shop import Shop, connect, eventually


def test_a_visit_under_a_mistaken_window_stops_holding_up_the_rest(new_engine):
    engine = new_engine(window_seconds=1_800_000)
    (stuck,) = engine.issue(1)
    engine.sell("a", None)
    engine.now += 2 * WINDOW
    engine.keep_up()
    assert (engine.stats()["settled"], engine.stats()["learner"]["oldest_unsettled_seconds"]) == (
        0,
        2 * WINDOW,
    )
    engine.edit(settings={"window_seconds": WINDOW})
    assert engine.stats()["learner"]["lag_seconds"] == WINDOW
    engine.keep_up()
    assert (engine.stats()["settled"], engine.stats()["learner"]["oldest_unsettled_seconds"]) == (3, 0)
    assert engine.buy(stuck, "b") == "recorded"
    assert engine.checked()["epochs"] == 1


def test_a_clock_that_was_a_day_ahead_stops_nothing(engine):
    engine.now += DAY
    engine.sell(*[None] * 500)
    engine.issue(1)
    engine.keep_up()
    engine.now -= DAY
    engine.keep_up()
    assert (engine.stats()["settled"], engine.offer()[0]) == (501, 501)
    engine.now += 3601
    engine.keep_up()
    assert engine.offer()[0] == 502
    engine.now += DAY
    engine.amend({"id": "b", "price": 5.0})
    engine.orders(order("1", "a", occurred_at=engine.now - 1))
    assert engine.rows("orders", "offer_id") == [(3,)]


def test_a_backlog_of_visits_and_orders_is_read_in_steps(engine, monkeypatch):
    monkeypatch.setattr(settling, "_MOST_PER_STEP", 5)
    monkeypatch.setattr(settling, "_MOST_ORDERS_PER_STEP", 3)
    engine.sell(*["a", "b", None] * 10)
    engine.orders(*(order(str(number), "c") for number in range(20)))
    assert engine.checked()["settled"] == 30
    assert sorted(map(tuple, engine.rows("daily_units", "item_id, units"))) == [
        ("a", 10),
        ("b", 10),
        ("c", 20),
    ]


def test_old_sets_are_folded_without_changing_the_totals(engine):
    visits = []
    for price in range(11, 161):
        engine.amend({"id": "a", "price": float(price)})
        visits += engine.sell("a", None)
        if price % 50 == 0:
            engine.learned()
            engine.restart()
    engine.buy(visits[1], "b")
    sets = engine.learned()["nests"][0]["sets"]
    totals = [sum(row[key] for row in sets) for key in ("epochs", "purchases", "revenue")]
    assert totals == [149, 151, sum(range(11, 161)) + 4]
    assert [row["folded"] for row in sets].count(True) == 1
    assert min(row["epochs"] for row in sets) == 1
    assert len(engine.rows("set_stats")) < 70


def test_level_sets_are_never_folded(new_engine):
    engine = new_engine([Item(f"i{n}", "n", 1.0 + n) for n in range(70)], min_per_nest=0)
    for size in range(1, 71):
        engine.edit(
            settings={"max_per_nest": size}, patches=[{"id": f"i{70 - size}", "past_sales": 100.0 - size}]
        )
        engine.sell(None)
    assert [row["size"] for row in engine.learned()["nests"][0]["sets"]] == list(range(1, 71))


def test_old_offers_and_their_pages_are_pruned_and_the_present_ones_stay(engine):
    for day in range(30):
        engine.now += DAY
        engine.amend({"id": "a", "price": 11.0 + day})
        engine.sell("a", None)
        engine.learned()
    before = engine.offer()
    engine.keep_up(retention_days=2.5)
    engine.restart()
    assert (len(engine.rows("offers")), engine.offer()) == (7, before)
    with engine.database.read() as connection:
        catalog_id = catalogs.get(connection, engine.name).id
        bases = {id_ for (id_,) in engine.rows("offers", "base_id")}
        named = set().union(*(row_ids(layout_of(connection, catalog_id, id_)) for id_ in bases))
    assert {id_ for (id_,) in engine.rows("pages", "id")} == named


@pytest.mark.parametrize(
    ("baseline", "expected"), [("past-sales", "abc"), ("best-sellers", "bca"), ("revenue", "cba")]
)
def test_the_baseline_follows_the_last_thirty_days(new_engine, baseline, expected):
    engine = new_engine(policy="ucb", holdout=0.5, baseline=baseline)
    (visit,) = engine.issue(1)
    engine.buy(visit, Line("c", 2.0))
    engine.orders(
        order("1", Line("b", 5.0, None, 2.0)),
        order("old", Line("a", 99.0), occurred_at=engine.now - 31 * DAY),
    )
    engine.learned()
    assert engine.ranking(holdout=True) == list(expected)


@pytest.mark.parametrize(
    ("objective", "first"), [("auto", "rich"), ("margin", "rich"), ("revenue", "dear"), ("orders", "popular")]
)
def test_the_objective_decides_what_leads(new_engine, objective, first):
    items = [
        Item("dear", "n", 100.0, cost=95.0, past_sales=100),
        Item("rich", "n", 60.0, cost=5.0, past_sales=100),
        Item("popular", "n", 10.0, cost=5.0, past_sales=200),
    ]
    assert new_engine(items, policy="ucb", min_per_nest="all", objective=objective).ranking()[0] == first


def test_recent_counts_clear_once_their_cause_is_mended(engine):
    engine.orders(order("1", "sock"))
    for expected in (1, 1, 1, 0):
        engine.keep_up()
        assert engine.stats()["recent"]["events"]["refused_unknown_item"] == expected
        engine.now += DAY
    assert engine.stats()["events"]["refused_unknown_item"] == 1


@pytest.mark.slow
def test_a_service_sweeps_away_one_deleted_catalog_after_another(db_url):
    with local_service(db_url) as service, connect(service.url) as http:
        for _ in range(3):
            http.delete(Shop(http).stocked().path)
        eventually(lambda: query(db_url, "SELECT count(*) FROM catalogs") == [(0,)])
