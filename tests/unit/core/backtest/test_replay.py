"""A backtest's method, on order books made by hand."""

from dataclasses import replace

import numpy as np
import pytest

from nestwise.core.backtest import weighing, wording
from nestwise.core.backtest.availability import for_sale
from nestwise.core.backtest.book import DAY, Book, PastOrder
from nestwise.core.backtest.placing import ORDERS, REVENUE, PlacedDay
from nestwise.core.backtest.rankers import REFUND_DAYS, PolicyRanker, SalesSort
from nestwise.core.backtest.replay import Replay
from nestwise.core.backtest.result import Range
from nestwise.core.backtest.weighing import BLOCKS, Attention, weigh
from nestwise.core.catalog.items import Item
from nestwise.core.catalog.settings import Settings
from nestwise.core.orders import Line

# The dearer, the more it earns, and the fewer it sells.
ITEMS = [Item(f"p{number}", "all", 5 * 2**number) for number in range(6)]
RATES = {item.id: 4 * 0.75**number for number, item in enumerate(ITEMS)}
PRICES = {item.id: item.price for item in ITEMS} | {"new": 100}


def order(date, item_id, quantity=1, refunded=0):
    return PastOrder(
        date, [Line(item_id, quantity, quantity * PRICES.get(item_id, 1), refunded, item_id, "sold")]
    )


def orders(days=range(36), rates=RATES, seed=0):
    rng = np.random.default_rng(seed)
    return [
        order(day, item) for day in days for item, rate in rates.items() for _ in range(rng.poisson(rate))
    ]


def backtest(past, items=ITEMS, own=None):
    replay = Replay(Book(items, past), Settings(), own)
    shares = list(replay.steps())
    assert shares == sorted(shares) and shares[-1:] in ([], [1])
    return replay.result()


def rankings(book, ranker):
    made = []
    for day in book.days:
        ranker.open(day.date)
        made.append(ranker.rank("all").tolist())
        ranker.learn(day)
    return made


@pytest.fixture(scope="module")
def result():
    return backtest(orders())


def test_it_finds_a_gain_over_best_sellers_and_next_to_none_over_the_right_sort(result):
    assert result.gain["best-sellers"].low > 0 > result.orders_change["best-sellers"].estimate
    assert result.gain["revenue"].low < 0.01 and abs(result.gain["revenue"].estimate) < 0.04
    assert result.gain["own"] is result.margin_gain["revenue"] is None
    assert (result.days, result.first_day, result.last_day) == (24, "1970-01-13", "1970-02-05")
    assert result.orders == sum(each.date >= 12 for each in orders())


def test_the_days_and_the_pages_add_up_to_the_estimate():
    items = [replace(item, collections=("odd",) * (number % 2)) for number, item in enumerate(ITEMS)]
    result = backtest(orders(), items, own=lambda _, item_ids: item_ids)
    assert {page.name for page in result.pages} == {"all", "odd"}
    for rival, gain in result.gain.items():
        assert result.curve[-1].gain[rival] == pytest.approx(gain.estimate)
        assert sum(page.gain[rival] for page in result.pages) == pytest.approx(gain.estimate)


@pytest.mark.parametrize(
    "make",
    [lambda book: PolicyRanker(book, Settings()), lambda book: SalesSort(book, by_revenue=True)],
    ids=["policy", "sort"],
)
def test_no_ranking_sees_its_own_day_or_a_later_one(make):
    before = orders(range(10))
    plain = Book(ITEMS, before + orders(range(10, 14)))
    # Today's stock and totals tell of the later days too.
    told = [replace(ITEMS[0], past_sales=1e6), *ITEMS[1:-1], replace(ITEMS[-1], in_stock=False)]
    upset = Book(told, before + orders(range(10, 14), {"p0": 300}))
    one, other = rankings(plain, make(plain)), rankings(upset, make(upset))
    assert one[:11] == other[:11] and one[-1] != other[-1]


def test_a_refund_counts_only_once_it_would_have_been_known():
    book = Book(ITEMS[:2], [order(0, "p1", 9, refunded=9), *(order(day, "p0") for day in range(17))])
    leaders = [page[0] for page in rankings(book, SalesSort(book, by_revenue=True))]
    assert leaders[1:] == [1] * REFUND_DAYS + [0, 0]


def test_an_item_stands_last_until_it_is_released():
    items = [*ITEMS, Item("new", "all", PRICES["new"], released_at=3 * DAY)]
    book = Book(items, orders(range(3)) + orders(range(3, 6), RATES | {"new": 20}))
    pages = rankings(book, PolicyRanker(book, Settings()))
    assert [page[-1] for page in pages[:3]] == [6] * 3 and pages[-1].index(6) < 6


def test_gaps_that_chance_cannot_explain_are_taken_for_time_off_sale():
    sold_on = {
        "p0": range(60),
        "p1": [*range(20), *range(30, 60)],
        "p2": range(40, 60),
        "p3": [5, 50],
        "p4": [7],
    }
    past = [order(day, item) for day in range(60) for item, days in sold_on.items() if day in days] * 2
    items = [*ITEMS[:4], replace(ITEMS[4], in_stock=False), ITEMS[5]]
    listed = for_sale(Book(items, sorted(past, key=lambda each: each.date)))
    off_sale = [np.flatnonzero(~days).tolist() for days in listed.T]
    assert off_sale == [[], list(range(20, 31)), list(range(41)), [], list(range(8, 60)), []]


def two_item_days(sold):
    """The policy puts the second item first, and both rivals the first."""
    rows = np.arange(2)
    return [PlacedDay(np.array(sold, float), rows, 0 * rows, np.array([[2, 1, 1], [1, 2, 2]]))] * BLOCKS


def test_the_range_runs_from_unshaped_sales_to_those_that_a_rival_s_places_shaped(monkeypatch):
    monkeypatch.setattr(weighing, "ATTENTIONS", [Attention(decay=1.0, search=0)])
    monkeypatch.setattr(weighing, "GAMMAS", [1])
    weighed = weigh(two_item_days([[10, 0, 1, 1], [30, 0, 1, 1]]), 1, [None, 1])
    # As they stand: 10/2 + 30 against 10 + 30/2. If the second sold from place 2, its demand is twice that.
    assert weighed.low[0, REVENUE] == pytest.approx(35 / 25 - 1)
    assert weighed.estimate[0, REVENUE] == pytest.approx(weighed.low[0, REVENUE])
    assert weighed.high[0, REVENUE] == pytest.approx(65 / 40 - 1)


def test_where_items_only_take_from_each_other_no_ranking_brings_more_orders(monkeypatch):
    monkeypatch.setattr(weighing, "GAMMAS", [0])
    weighed = weigh(two_item_days([[10, 0, 1, 1], [150, 0, 5, 5]]), 1, [None, 1])
    assert [weighed.low[0, ORDERS], weighed.high[0, ORDERS]] == pytest.approx([0, 0])
    assert weighed.low[0, REVENUE] > 0


def test_fewer_orders_give_a_wider_range_and_a_longer_holdout(result):
    busy = backtest(orders(rates={item: 8 * rate for item, rate in RATES.items()}))
    few, many = result.gain["best-sellers"], busy.gain["best-sellers"]
    assert few.high - few.low > many.high - many.low and few.chance > 2 * many.chance
    assert result.holdout_days["best-sellers"] > 2 * busy.holdout_days["best-sellers"]


def test_one_mistaken_order_does_not_decide_it(result):
    spoiled = backtest([*orders(), order(35, "p0", 100_000)])
    assert spoiled.gain["best-sellers"].estimate == pytest.approx(
        result.gain["best-sellers"].estimate, abs=0.02
    )


def test_a_sheet_of_daily_sales_counts_each_unit_as_an_order():
    sheet = [order(day, item, 3)._replace(by_units=True) for day in range(30) for item in RATES]
    assert backtest(sheet).orders == 20 * 6 * 3


def test_an_order_that_all_came_back_is_not_counted(result):
    kept, returned = order(35, "p0").lines[0], order(35, "p1", refunded=1).lines[0]
    more = [PastOrder(35, [returned]), PastOrder(35, [kept, returned])]
    assert backtest([*orders(), *more]).orders == result.orders + 1


def test_what_rounds_to_zero_has_no_sign():
    assert wording.in_percent(Range(0.0001, -0.0002, 0.0771, 0.01)) == "0.0% (from 0.0% to +7.7%)"


@pytest.mark.parametrize(
    ("past", "words"),
    [
        ([], "has 0 on 0"),
        (orders(range(29)), "30 different days"),
        ([order(day, "p0") for day in range(100)], "has 100 on 100"),
        ([order(day // 9, "p0", refunded=1) for day in range(300)], "all was refunded"),
        ([order(day // 9, "gone") for day in range(300)], "100% of the order lines name no product"),
    ],
    ids=["none", "few days", "few orders", "refunded", "unknown"],
)
def test_with_too_little_history_it_says_so_and_gives_no_figure(past, words):
    result = backtest(past)
    assert set(result.gain.values()) == {None} and not result.curve
    assert words in " ".join(wording.summary(result))


@pytest.mark.parametrize(
    ("days", "words"),
    [(3, "about 2 weeks"), (200, "about 7 months"), (1100, "about 3 years"), (None, "no gain")],
)
def test_the_summary_says_how_long_a_holdout_would_take(result, days, words):
    summary = " ".join(wording.summary(replace(result, holdout_days={"revenue": days})))
    assert words in summary and "no measurement" in summary
