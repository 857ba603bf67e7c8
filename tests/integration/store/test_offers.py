"""Offers as they are stored: what is read back, what it costs to keep, and the short way to their terms."""

import gc

import numpy as np
import pytest

from nestwise.core.catalog.items import Item, Variant
from nestwise.core.catalog.rules import Rule, Where
from nestwise.core.offers.page_order import NestForecast
from nestwise.core.offers.pages import NestPage
from nestwise.core.offers.placements import PLAIN, Effect, Placement
from nestwise.engine.learning import publishing
from nestwise.store.catalog import catalogs
from nestwise.store.offers import layouts, page_rows
from nestwise.store.offers.offer_cache import OfferCache
from nestwise.store.offers.price_lists import PriceList
from tests.support.engine import DAY, order

RULES = (
    Rule(item_id="i3", action="pin", place=2),
    Rule(where=Where(price_at_least=38), action="hide"),
    Rule(where=Where(price_at_most=9), action="boost", factor=30.0),
)


def random_page(rng, with_forecast):
    numbers = rng.permutation(30)[: rng.integers(25)].tolist()
    size, ruled = len(numbers), Placement(("Sale",), Effect(2.5), (("Sale", Effect(1.0, "pin", 3, 1)),))
    forecast = NestForecast(
        weights=rng.lognormal(-5, 9, size),
        worths=rng.normal(0, 1e13, size) * rng.integers(2, size=size),
        buyable=rng.random(size),
        gamma=rng.random(),
        variant_shares={f"é{n}": rng.bytes(rng.integers(2, 5)) for n in numbers if n % 3},
    )
    return NestPage(
        nest="n",
        item_ids=tuple(f"é{n}" for n in numbers),
        prices=rng.choice([0.1, 19.99], size, p=[0.2, 0.8]),
        costs=rng.choice([0.0, 3.3], size, p=[0.8, 0.2]),
        scores=-np.sort(rng.normal(0, 1e6, size)).astype(np.float32).astype(float),
        forecast=forecast if with_forecast else None,
        shown=size,
        placements=tuple(ruled if rng.random() < 0.2 else PLAIN for _ in numbers),
    )


def test_a_page_is_read_back_whatever_it_is_a_difference_from():
    rng = np.random.default_rng(0)
    for turn in range(120):
        page, other = random_page(rng, turn % 2), random_page(rng, turn % 3)
        reference = page_rows.decode(page_rows.encode(other, None), None, "n", 0) if turn % 5 else None
        read = page_rows.decode(page_rows.encode(page, reference), reference, "n", page.shown)
        assert page_rows.same_row(page, read)
        assert (read.item_ids, read.placements) == (page.item_ids, page.placements)
        assert (read.prices.tolist(), read.costs.tolist()) == (page.prices.tolist(), page.costs.tolist())
        if page.forecast:
            assert read.forecast.variant_shares == page.forecast.variant_shares
            for name in ("weights", "worths", "buyable"):
                np.testing.assert_allclose(getattr(read.forecast, name), getattr(page.forecast, name), 5e-4)
        else:
            assert read.scores.tolist() == page.scores.tolist()


@pytest.mark.parametrize(
    ("settings", "rules"),
    [
        ({"min_per_nest": "all"}, RULES),
        ({"max_per_nest": 3}, ()),
        ({"max_per_nest": 3}, RULES),
        ({"policy": "ucb-paper", "min_per_nest": 2}, ()),
    ],
)
def test_the_terms_that_are_looked_up_are_those_on_the_pages(new_engine, settings, rules):
    rng = np.random.default_rng(1)
    items = [Item(f"i{n}", f"n{n % 2}", 5.0 + 3 * n, cost=n / 2) for n in range(12)]
    engine = new_engine(items, **{"policy": "ucb", "holdout": 0.5} | settings)
    engine.rule(*rules)
    for turn in range(24):
        changes = {"nest": f"n{rng.integers(2)}", "price": float(rng.integers(5, 45))}
        engine.amend({"id": f"i{rng.integers(14)}", "in_stock": bool(rng.random() < 0.7), **changes})
        if turn % 8 == 4:
            engine.learned()
    item_ids = [f"i{n}" for n in range(15)]
    with engine.database.read() as connection:
        catalog = catalogs.get(connection, engine.name)
        asked = {(n, group): item_ids for n in range(1, catalog.offer_id + 1) for group in (False, True)}
        on_pages = {
            (offer_id, group, item_id): (price, cost)
            for offer_id, group in asked
            for page in engine.offers.get(connection, catalog.id, offer_id).display(group).pages.values()
            for item_id, price, cost in zip(
                page.item_ids[: page.shown], page.prices, page.costs, strict=False
            )
        }
        cold = OfferCache(engine.database)
        assert cold.shown(connection, catalog.id, asked) == on_pages
        assert engine.offers.shown(connection, catalog.id, asked) == on_pages
        assert not any(cold.cached(catalog.id, offer_id) for offer_id, _ in asked)


def test_old_price_lists_do_not_pile_up_in_memory(new_engine):
    def in_memory():
        gc.collect()
        return sum(type(each) is PriceList for each in gc.get_objects())

    rng, engine = np.random.default_rng(0), new_engine([Item(f"i{n}", "all", 5.0) for n in range(100)])
    before = in_memory()
    for _ in range(80):
        engine.amend(*({"id": f"i{n}", "price": rng.uniform(5, 90)} for n in range(100)))
        engine.learned()
    assert in_memory() - before <= 8


def test_a_refit_stores_a_few_bytes_an_item(new_engine):
    rng = np.random.default_rng(0)
    sizes = [tuple(Variant(f"{n}-{size}", (("Size", size),)) for size in "SML") for n in range(1000)]
    items = [
        Item(f"sku-{n}", f"n{n % 2}", round(rng.uniform(5, 90), 2), variants=sizes[n]) for n in range(1000)
    ]
    engine, stored = new_engine(items, policy="ucb"), []
    for day in range(4):
        engine.orders(*(order(f"{day}/{n}", f"{rng.zipf(1.5) % 1000}-M") for n in range(50)))
        engine.amend({"id": f"sku-{day}", "price": 50.0})
        engine.learned()
        stored.append(sum(size for (size,) in engine.rows("pages", "length(data)")))
    assert 0 < max(np.diff(stored)) < 4 * len(items)


@pytest.mark.slow
def test_ceaseless_changes_to_a_large_catalog_store_no_more_than_its_allowance(new_engine, monkeypatch):
    monkeypatch.setattr(publishing, "_ITEMS_PER_SECOND", 4)
    monkeypatch.setattr(layouts, "BYTES_A_DAY", 40_000)
    engine, began = new_engine(), 1_800_000_000.0
    for turn in range(150):
        engine.now += 300
        engine.amend({"id": "a", "price": 11.0 + turn})
        engine.learner.advance(engine.name)
    bases = [
        (at, size)
        for at, size in engine.rows("offers", "published_at, length(layout) + length(shown)")
        if size
    ]
    stored = sum(size for _, size in bases) + sum(size for (size,) in engine.rows("pages", "length(data)"))
    assert stored / (1 + (engine.now - began) / DAY) == pytest.approx(40_000, rel=0.05)
    waits = np.diff(sorted(at for at, _ in bases))
    assert (waits[:20].max(), waits.max() <= 3_600) == (300, True)
