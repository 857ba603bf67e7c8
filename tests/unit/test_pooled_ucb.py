"""What `ucb` does for a shop, beyond the contract that every policy keeps."""

import copy
from dataclasses import replace

import numpy as np
import pytest

from nestwise.core.catalog import Item, Settings
from nestwise.core.evidence import Evidence
from nestwise.core.policies import make_policy
from nestwise.core.policies.show_all import baseline_selection
from nestwise.simulator.generators import paper_market, shop_market
from nestwise.simulator.in_process import InProcessRun, customer_draws
from nestwise.simulator.market import Market
from nestwise.simulator.scenarios import shift_taste, with_past_sales

RNG = np.random.default_rng(0)
SHOP = shop_market(1, nests=2, items=20, conversion=0.3)
LIMITED = Settings(max_per_nest=4)


def serve(run, market, visits):
    return run.serve(market.customers(run.settings), customer_draws(run.evidence.visits, visits))


def proposal_and_beliefs(run, market):
    policy = make_policy(market.customers(run.settings).shelf, run.evidence, run.settings)
    proposal = policy.propose(RNG, {})
    return proposal, policy.explain(proposal.selection, RNG, {})


def shown_ids(run, market, offer=None):
    offer = offer or proposal_and_beliefs(run, market)[0].selection
    nests = zip(market.customers(run.settings).shelf, offer, strict=True)
    return [nest.listings[place].item_id for nest, shown in nests for place in shown]


def mean_revenue(stretches):
    return np.average([s.revenue for s in stretches], weights=[s.visits for s in stretches])


def changed(market, item_id, **fields):
    return replace(market, items=[replace(i, **fields) if i.id == item_id else i for i in market.items])


def one_nest(*items):
    return Market("tiny", items, {item.id: 0.2 for item in items}, {"a": 0.7})


@pytest.fixture(scope="module")
def _trained():
    run = InProcessRun(LIMITED)
    serve(run, SHOP, 60_000)
    return run


@pytest.fixture
def trained(_trained):
    return copy.deepcopy(_trained)


@pytest.mark.parametrize(
    ("market", "limit", "most_lost"),
    [(paper_market(1, 3, 30), None, 0.01), (SHOP, 4, 0.08), (shop_market(2, 2, 20, 0.95), None, 0.05)],
)
def test_it_beats_the_baseline_and_nears_the_optimum(market, limit, most_lost):
    run = InProcessRun(Settings(max_per_nest=limit))
    customers = market.customers(run.settings)
    earned = mean_revenue(serve(run, market, 20_000))
    assert earned > customers.revenue(baseline_selection(customers.shelf))
    assert earned > (1 - most_lost) * customers.best_revenue()


def test_the_units_of_price_and_of_past_sales_change_nothing():
    market = with_past_sales(SHOP, 500, seed=1)
    items = [replace(i, price=i.price * 1024, past_sales=i.past_sales / 4096) for i in market.items]
    runs = (serve(InProcessRun(LIMITED), m, 1_000) for m in (market, replace(market, items=items)))
    first, second = ([np.concatenate(s.selection).tolist() for s in run] for run in runs)
    assert first == second


def test_past_sales_give_a_head_start():
    without, with_history = (
        mean_revenue(serve(InProcessRun(LIMITED), market, 300))
        for market in (SHOP, with_past_sales(SHOP, 20_000, seed=1))
    )
    assert with_history > 1.05 * without


def test_misleading_past_sales_are_unlearned():
    items = [replace(item, past_sales=1 / SHOP.weights[item.id]) for item in SHOP.items]
    run, market = InProcessRun(LIMITED), replace(SHOP, items=items)
    late = serve(run, market, 40_000)[-30:]
    assert mean_revenue(late) > 0.9 * market.customers(LIMITED).best_revenue()


def test_the_display_order_follows_expected_earnings():
    sales = {"slow": 1, "hit": 900, "steady": 60, "unknown": None}
    market = one_nest(*(Item(name, "a", 10, past_sales=sold) for name, sold in sales.items()))
    assert shown_ids(InProcessRun(Settings()), market) == ["hit", "unknown", "steady", "slow"]


def test_margin_is_maximised_and_a_loss_is_held_back():
    market = one_nest(
        Item("dear", "a", 100, cost=99), Item("good", "a", 30, cost=5), Item("loss", "a", 90, cost=120)
    )
    run = InProcessRun(Settings())
    serve(run, market, 500)
    assert shown_ids(run, market) == ["good"]


def test_among_losses_the_minimum_shows_the_least():
    market = one_nest(Item("bad", "a", 10, cost=30), Item("mild", "a", 10, cost=11))
    assert shown_ids(InProcessRun(Settings()), market) == ["mild"]
    assert shown_ids(InProcessRun(Settings(min_per_nest=0)), market) == []


def test_a_catalog_without_prices_is_shown_whole_and_earns_nothing():
    run, market = InProcessRun(Settings(min_per_nest=0)), one_nest(*(Item(name, "a", 0) for name in "xyz"))
    assert shown_ids(run, market) == ["x", "y", "z"]
    assert proposal_and_beliefs(run, market)[1].revenue == (0, 0, 0)


def test_a_cheap_newcomer_that_is_a_hit_is_found_in_an_old_catalog(trained):
    own = [item for item in SHOP.items if item.nest == "nest-1"]
    price = float(np.median([item.price for item in own]))
    weights = {**SHOP.weights, "new": 3 * sum(SHOP.weights[item.id] for item in own)}
    market = replace(SHOP, items=[*SHOP.items, Item("new", "nest-1", price)], weights=weights)
    assert proposal_and_beliefs(trained, market)[0].patience < proposal_and_beliefs(trained, SHOP)[0].patience
    serve(trained, market, 3_000)
    assert proposal_and_beliefs(trained, market)[1].nests["nest-1"].shares["new"].low > 0.5


def test_a_new_price_widens_the_doubt_and_a_new_cost_does_not(trained):
    item_id = shown_ids(trained, SHOP)[1]
    price = next(item.price for item in SHOP.items if item.id == item_id)
    before, costed, nudged, doubled = (
        proposal_and_beliefs(trained, changed(SHOP, item_id, **change))[1].nests["nest-1"].shares[item_id]
        for change in ({}, {"cost": 1.0}, {"price": price * 1.02}, {"price": price * 2})
    )
    assert costed == pytest.approx(before)
    assert nudged.mean == pytest.approx(before.mean, rel=0.15)
    assert before.high / before.low < nudged.high / nudged.low < doubled.high / doubled.low


def test_a_sell_out_keeps_what_is_known_of_the_rest(trained):
    gone, first, second = shown_ids(trained, SHOP)[:3]
    before, after = (
        proposal_and_beliefs(trained, market)[1].nests["nest-1"].shares
        for market in (SHOP, changed(SHOP, gone, in_stock=False))
    )
    assert gone not in after
    odds = before[first].mean / before[second].mean
    assert after[first].mean / after[second].mean == pytest.approx(odds, rel=0.03)


def test_fading_lets_it_follow_a_shift_in_taste(trained):
    market, faded = shift_taste(SHOP, seed=1), copy.deepcopy(trained)
    for seen in faded.evidence.nests.values():
        for counts in (seen.epochs, seen.purchases, seen.sales):
            counts *= 0.003
    assert proposal_and_beliefs(faded, market)[0].patience < 50
    assert mean_revenue(serve(faded, market, 8_000)) > 1.05 * mean_revenue(serve(trained, market, 8_000))


def test_a_long_lived_instance_proposes_as_a_fresh_one():
    run, customers = InProcessRun(LIMITED), SHOP.customers(LIMITED)
    expected = None
    for number, stretch in enumerate(run.stream(customers, customer_draws(1, 20_000))):
        if expected:
            assert np.array_equal(np.concatenate(stretch.selection), np.concatenate(expected))
        expected = proposal_and_beliefs(run, SHOP)[0].selection if number % 5 == 0 else None
    assert max(len(nest.members) for nest in run.evidence.nests.values()) > 32  # so sets were merged


def test_the_curve_rises_in_threshold_and_tracks_the_true_revenue():
    run, market = InProcessRun(Settings()), paper_market(2, 2, 80)
    serve(run, market, 10_000)
    customers, (proposal, beliefs) = market.customers(run.settings), proposal_and_beliefs(run, market)
    curve = beliefs.nests["nest-1"].curve
    assert 30 < len(curve) <= 50
    assert (np.diff([point.threshold for point in curve]) > 0).all()
    for point in curve:
        assert point.size == (customers.shelf[0].margins >= point.threshold).sum()
        true = customers.revenue((np.arange(point.size), proposal.selection[1]))
        assert abs(point.revenue.mean - true) < point.revenue.high - point.revenue.low


def test_beliefs_exist_before_any_visit_and_with_nothing_in_stock():
    beliefs = proposal_and_beliefs(InProcessRun(Settings()), SHOP)[1]
    assert 0 <= beliefs.revenue.low < beliefs.revenue.mean < beliefs.revenue.high
    assert sum(share.mean for share in beliefs.nests["nest-2"].shares.values()) == pytest.approx(1)
    assert make_policy((), Evidence(), Settings()).explain((), RNG, {}).nests == {}
