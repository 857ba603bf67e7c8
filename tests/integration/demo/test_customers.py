from dataclasses import replace

import numpy as np
import pytest

from nestwise import Client
from nestwise.demo.customers import BATCHES_PER_SECOND, DemoStorefront, batch_sizes
from nestwise.demo.shop import SETTINGS, sample_market
from nestwise.simulator.shoppers import Shoppers


@pytest.fixture
def client(sqlite_service):
    with Client(sqlite_service.url, catalog="demo-customers") as own:
        yield own
        own.delete_catalog()


def test_regret_counts_only_the_visits_outside_the_holdout(client):
    shop = DemoStorefront(client, sample_market(), SETTINGS)
    shop.put_catalog()
    assert shop.serve_batch(np.random.default_rng(0).random(400)).customers == 400
    shop.serve_batch(np.ones(1))  # a leaver, to close the last epoch
    shop.settle()
    policy = client.stats()["holdout"]["policy"]
    assert 250 < shop.chosen_for.customers == policy["visits"] < 350
    assert shop.chosen_for.earned == policy["revenue"]


def test_the_optimum_follows_the_catalog(client):
    market = sample_market()
    shop = DemoStorefront(client, market, SETTINGS)
    shop.put_catalog()
    before = shop.shoppers.best_revenue
    client.update_items({"id": item.id, "in_stock": False} for item in market.items if item.nest == "Jackets")
    assert shop.follow(client.get_catalog())
    rest = replace(market, items=[item for item in market.items if item.nest != "Jackets"])
    assert before > shop.shoppers.best_revenue == pytest.approx(Shoppers(rest, SETTINGS).best_revenue)


def test_an_open_ended_run_slows_down_within_minutes_and_stops():
    sizes = list(batch_sizes(None))
    assert max(sizes[180 * BATCHES_PER_SECOND :]) <= max(sizes) / 20
    assert len(sizes) < 3_600 * BATCHES_PER_SECOND
    assert sum(batch_sizes(1_234)) == 1_234
