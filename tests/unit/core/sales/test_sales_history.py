"""The sales history: exact across restarts and corrections, and bounded in size."""

import copy
import json
import zlib
from dataclasses import replace

import numpy as np
import pytest

from nestwise.core.sales import Observation, SalesHistory, parts
from nestwise.core.sales.history import MOST_PERIODS
from nestwise.core.sales.period import SOLD, SOLD_UNSHOWN, STOCKED
from tests.support.learning import Shop, scores, undone

DAY = 86_400


def store(stored, history):
    changes = history.take_changes()
    stored.update(changes)
    for key in [key for key, part in changes.items() if part is None]:
        del stored[key]
    return changes


def total(history, row, item_id):
    (column,) = history.columns.find([item_id])
    return sum(float(p.items[row, column]) for p in history.periods if 0 <= column < p.items.shape[1])


def churn(shop, turn):
    """One item is repriced, one goes in or out of stock, and one leaves for good to make room for another."""
    repriced, toggled, gone = (
        list(shop.items)[k] for k in shop.rng.choice(len(shop.items), 3, replace=False)
    )
    shop.change(repriced, price=shop.items[repriced].price * shop.rng.uniform(0.8, 1.25))
    shop.change(toggled, in_stock=not shop.items[toggled].in_stock)
    shop.add(replace(shop.items.pop(gone), id=f"new-{turn}"), shop.weights[gone])


@pytest.mark.parametrize("half_life", [None, 5])
def test_a_restart_at_any_point_changes_nothing(monkeypatch, half_life):
    monkeypatch.setattr(parts, "BLOCK", 16)
    shop, stored, earlier = Shop(floor=0.1, half_life_days=half_life), {}, []
    restarted = copy.deepcopy(shop)
    for turn in range(40):
        churn(shop, turn)
        shop.evidence.now = restarted.evidence.now = turn * DAY
        earlier.append(shop.observe(200, shop.fixed_pages(5 + turn % 5), orders=turn % 3 == 0))
        news = [earlier[-1], *([undone(earlier[turn // 2])] if turn % 4 == 2 else [])]
        restarted.items, restarted.evidence.sales = shop.items, SalesHistory(stored)
        shop.tell(*news)
        restarted.tell(*news)
        assert store(stored, restarted.evidence.sales) == shop.evidence.sales.take_changes()
    restarted.evidence.sales = SalesHistory(stored)
    assert scores(restarted).tolist() == scores(shop).tolist()
    assert all(key.isascii() and len(key) < 100 for key in stored)


def test_only_what_changed_is_stored_again():
    shop, stored = Shop(), {}
    store(stored, shop.trade(30, 100, shop.fixed_pages()).evidence.sales)
    assert shop.evidence.sales.take_changes() == {}
    changes = store(stored, shop.trade(1, 100, shop.fixed_pages()).evidence.sales)
    assert 0 < sum(part is not None for part in changes.values()) <= 4 < len(stored)


@pytest.mark.parametrize("version", [0, 3])
def test_a_part_of_an_unknown_format_is_refused_by_name(version):
    stored = Shop().trade(1, 100).evidence.sales.take_changes()
    with pytest.raises(ValueError, match=f"items/0 has format {version}"):
        SalesHistory(stored | {"items/0": bytes([version]) + stored["items/0"][1:]})


@pytest.mark.parametrize("orders", [False, True])
@pytest.mark.parametrize(("rounds", "moment"), [(0, 1), (6, -40), (6, 7), (30, 3), (30, 30)])
def test_a_correction_undoes_what_it_corrects(rounds, moment, orders):
    shop = Shop(floor=0.1)
    before = scores(shop.trade(rounds, 200, shop.fixed_pages(8)))
    mistake = shop.observe(300, shop.fixed_pages(4), orders=orders, moment=moment)
    shop.tell(mistake)
    assert scores(shop) != pytest.approx(before, rel=0.01)
    shop.tell(undone(mistake))
    assert scores(shop) == pytest.approx(before, rel=1e-3)


def test_a_late_purchase_counts_as_if_it_had_been_on_time():
    late, prompt = Shop(), Shop()
    seen = prompt.observe(500, prompt.fixed_pages(6))
    prompt.tell(seen)
    late.tell(replace(seen, visit_sales={}))
    late.tell(replace(seen, visits=0))
    assert scores(late) == pytest.approx(scores(prompt), rel=1e-4)


def test_a_correction_with_nothing_to_correct_does_no_harm():
    shop = Shop()
    shop.tell(undone(shop.observe(500)))
    assert scores(shop) == pytest.approx(scores(Shop()))


def test_years_of_changes_take_no_more_room_than_a_month():
    shop, stored, sizes = Shop(4, 25), {}, []
    for turn in range(300):
        churn(shop, turn)
        history = shop.trade(1, 300, shop.fixed_pages()).evidence.sales
        store(stored, history)
        sizes.append(sum(p.items.nbytes + p.trials.nbytes for p in history.periods))
    assert len(history.periods) == MOST_PERIODS
    assert len(stored) == 2 + 2 * MOST_PERIODS
    assert max(sizes[-50:]) < 1.15 * max(sizes[20:30])
    lengths = [period.ticks for period in history.periods]
    assert lengths[-1] < sum(lengths) / 100 < lengths[0] / 10


def test_a_sold_out_item_is_remembered_and_a_nest_that_is_gone_is_not():
    shop = Shop()
    history = shop.trade(3, 2000, shop.fixed_pages()).evidence.sales
    sold = total(history, SOLD, "0-1")
    shop.change("0-1", in_stock=False)
    shop.items = {item_id: item for item_id, item in shop.items.items() if item.nest != "n2"}
    shop.trade(30, 100, shop.fixed_pages())
    assert total(history, SOLD, "0-1") == sold > 0
    assert set(history.columns.nests) == {"n0", "n1"}
    assert len(history.periods[0].trial_keys) == 2


def test_each_sale_finds_its_item():
    shop = Shop()
    shop.change("0-0", in_stock=False)
    pages = shop.fixed_pages(3)
    held_back, moved = pages[0].item_ids[-1], pages[1].item_ids[0]
    shop.change(moved, nest="n2")
    sold = {"0-0": 1, held_back: 2, moved: 0.5, "never heard of": 1}
    shop.tell(Observation(moment=1, at=0, pages=pages, order_sales=sold))
    history = shop.evidence.sales
    assert [total(history, row, "0-0") for row in (SOLD, STOCKED)] == [1, 0]
    assert total(history, SOLD_UNSHOWN, held_back) == 2
    assert total(history, SOLD, moved) == 0.5


def test_hundreds_of_old_days_are_kept_apart_from_the_live_ones():
    shop = Shop()
    pages = shop.fixed_pages()
    days = [
        shop.observe(50, pages, orders=True, moment=-age, arrangement_known=False) for age in range(1, 400)
    ]
    shop.trade(20, 50, pages)
    for batch in np.array_split(shop.rng.permutation(len(days)), 3):
        shop.tell(*(days[day] for day in batch))
    periods = shop.evidence.sales.periods
    assert len(periods) == MOST_PERIODS
    assert all(period.last < 0 or period.first > 0 for period in periods)
    assert sum(period.order_sales for period in periods) == sum(sum(d.order_sales.values()) for d in days)


def test_a_half_life_fades_each_sale_by_its_own_age():
    shop = Shop(half_life_days=10)
    pages = shop.fixed_pages()
    for day in range(40):
        shop.tell(Observation(moment=day + 1, at=day * DAY, pages=pages, order_sales={"0-0": 1}))
    shop.evidence.now = 50 * DAY
    remembered = shop.beliefs().nests["n0"].items["0-0"].sales
    assert remembered == pytest.approx(sum(0.5 ** ((50 - day) / 10) for day in range(40)), rel=1e-5)


def first_format_parts(shop, sizes, visits):
    """As the migration writes them, for level sets of these sizes."""
    seen = [shop.observe(visits, shop.fixed_pages(size)) for size in sizes]
    stored = {}
    for number, page in enumerate(shop.fixed_pages()):
        sold = np.array([[one.visit_sales.get(item_id, 0) for item_id in page.item_ids] for one in seen])
        record = {
            "nest": page.nest,
            "at": 1.7e9,
            "listings": list(
                zip(
                    page.item_ids,
                    page.prices.tolist(),
                    page.costs.tolist(),
                    sold.sum(0).tolist(),
                    strict=True,
                )
            ),
            "sets": [
                [list(range(size)), visits - sum(one.visit_sales.values()), int(bought.sum())]
                for size, one, bought in zip(sizes, seen, sold, strict=True)
            ],
        }
        stored[f"0001/{number}"] = zlib.compress(json.dumps(record).encode())
    return stored


def test_what_the_first_format_had_learned_is_kept():
    shop = Shop(gamma=0.35)
    stored = first_format_parts(shop, [3, 5, 8, 12], 40_000)
    stored["0001/9"] = zlib.compress(b'{"nest": "bare", "at": 0, "listings": [], "sets": [[[], 5, 0]]}')
    shop.evidence.sales = SalesHistory(stored)
    beliefs, converted = shop.beliefs(), scores(shop)
    assert beliefs.nests["n0"].gamma.mean == pytest.approx(0.35, abs=0.06)
    assert beliefs.revenue.mean == pytest.approx(shop.revenue(), rel=0.05)
    for item_id, share in beliefs.nests["n0"].shares.items():
        assert share.mean == pytest.approx(shop.weights[item_id], rel=0.15, abs=0.005)

    store(stored, shop.evidence.sales)
    assert not any(key.startswith("0001/") for key in stored)
    shop.evidence.sales = SalesHistory(stored)
    assert scores(shop).tolist() == converted.tolist()
