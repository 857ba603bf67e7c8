"""What holds on both platforms."""

import json
import os
import zlib
from base64 import b64encode
from collections import Counter
from datetime import UTC, datetime, timedelta

import pytest

from nestwise.connectors.rounds import Options
from nestwise.connectors.schedule import run_rounds
from nestwise.connectors.snapshot import unpack
from nestwise.connectors.terminal import Terminal
from nestwise.connectors.web import ShopUnavailable
from nestwise.core.errors import InvalidInput
from tests.integration.connectors.stand_in import CUSTOMER, HANG_UP, Reply

DOWN = Reply("<html>Bad gateway</html>", 502)


class Killed(BaseException):
    """No handler of the connector's sees it, as with SIGKILL."""


def stock(store, size=6, sold=True):
    """A page called Sale, whose last products sell best."""
    products = [store.add_product(f"Mug {number:05}", 10, "Mugs") for number in range(size)]
    store.add_page("Sale", products)
    for rank, key in enumerate(products[-3:] if sold else ()):
        for _ in range(4 * (rank + 1)):
            store.add_order((key, 1), at=store.ago(days=2))
    return products


def test_a_trial_learns_and_shows_and_writes_nothing(store, sync, capsys):
    products = stock(store)
    own = store.own_order()
    sync(estimate=True)
    assert store.own_order() == own
    assert sync.sales() == (24, 240)
    assert sync.ranking()[:3] == products[:2:-1]
    shown = capsys.readouterr().out
    assert " ".join(sync.service.call("GET", "/backtest")["summary"]) in " ".join(shown.split())
    table = shown.partition("Sale (6 products)\n")[2].splitlines()
    assert table[0].split() == ["now", "proposed", "sold", "in", "30", "days"]
    assert table[1].split() == ["1", "Mug", "00000", "Mug", "00005", "12"] and "sells" in table[2]
    status, settings = sync.status(), sync.service.call("GET")["settings"]
    assert (status["showing"], status["applying"], status["error"]) == ("own", False, None)
    assert (settings["min_per_nest"], settings["holdout_by"], settings["currency"]) == ("all", "time", "EUR")
    assert settings["timezone"] == {"shopify": "Europe/Berlin", "woocommerce": "Asia/Tokyo"}[store.platform]


def test_apply_writes_the_ranking_and_restore_takes_it_back(store, sync):
    products = stock(store)
    own = store.own_order()
    sync(apply=True)
    assert store.page("Sale") == sync.ranking() != products
    assert sync.status()["showing"] == "policy"

    store.sell_out(products[-1])
    sync(apply=True)
    assert store.page("Sale") == [*sync.ranking(), products[-1]]

    sync(restore=True)
    assert store.own_order() == own
    assert (sync.status()["showing"], sync.status()["applying"]) == ("own", False)
    sync(apply=True)
    assert store.page("Sale") == [*sync.ranking(), products[-1]]


def test_a_round_with_no_news_is_a_handful_of_requests(store, sync, capsys):
    size = int(os.environ.get("NESTWISE_TEST_PRODUCTS", 260))
    stock(store, size)
    counts = []
    for apply in (False, False, True, True, True):
        sync(apply=apply)
        counts.append(store.count())
        store.wait(900)
    assert capsys.readouterr().out.endswith(f"products {size:,}; new orders 0; moved 0.\n")
    print(f"{store.platform}: requests in two trials, then in three rounds that apply: {counts}")
    assert counts[1] == counts[4] == {"shopify": 6, "woocommerce": 5}[store.platform]


def test_refunds_and_cancellations_correct_the_figures(store, sync):
    mug, _ = stock(store, 2, sold=False)
    kept, refunded, cancelled = (store.add_order((mug, 3), at=store.ago(days=3)) for _ in range(3))
    sync()
    assert sync.sales() == (3, 90)
    store.refund(refunded, 1)
    store.cancel(cancelled)
    sync()
    assert sync.sales() == (2, 50)
    store.refund(refunded, 2)
    store.refund(kept, 1)
    sync()
    assert sync.sales() == (1, 20)
    assert sorted(line["refunded"] for order in sync.orders() for line in order["lines"]) == [1, 3]


def test_a_deleted_product_leaves_and_its_orders_stay(store, sync):
    products = stock(store)
    sync()
    gone = store.item_id(products[-1])
    store.delete(products[-1])
    sync()
    assert len(sync.items()) == 5 and gone not in sync.items()
    assert sync.sales() == (24, 240)
    sync(web_sources=["web"])  # which has all orders read again
    assert sync.sales() == (24, 240)


def test_a_shop_that_has_mostly_emptied_is_believed_only_when_forced(store, sync):
    products = stock(store)
    sync()
    for key in products[:4]:
        store.delete(key)
    with pytest.raises(InvalidInput, match=r"does not list 4 of the catalog's 6 items.*--force"):
        sync()
    assert len(sync.items()) == 6 and "--force" in sync.status()["error"]
    sync(force=True)
    assert len(sync.items()) == 2 and sync.status()["error"] is None
    for key in products[4:]:
        store.delete(key)
    with pytest.raises(InvalidInput, match="no published product"):
        sync(force=True)
    assert len(sync.items()) == 2


@pytest.mark.parametrize("fault", [DOWN, Reply({"unexpected": CUSTOMER})], ids=["down", "nonsense"])
@pytest.mark.slow
def test_a_listing_that_fails_half_way_changes_nothing(store, sync, fault):
    products = stock(store, 260, sold=False)
    sync()
    store.delete(products[0])
    store.on(store.PRODUCTS, fault, skip=2, times=99)
    with pytest.raises(ShopUnavailable):
        sync()
    assert len(sync.items()) == 260
    assert sync.status()["error"] and CUSTOMER not in sync.status()["error"]
    store.mend()
    sync()
    assert len(sync.items()) == 259


def test_passing_faults_are_waited_out(store, sync):
    stock(store)
    store.on(store.PRODUCTS, Reply("Slow down", 429, {"Retry-After": "40"}))
    store.on(store.ORDERS, DOWN)
    store.on(store.ORDERS, HANG_UP)
    sync()
    assert sync.sales() == (24, 240)
    assert 40 < store.slept < 50


@pytest.mark.slow
def test_orders_that_change_during_a_listing_hide_no_others(store, sync):
    mug, _ = stock(store, 2, sold=False)
    start = store.ago(days=2)
    # The first 120 share one second, which is more than a page of WooCommerce's.
    orders = [store.add_order((mug, 1), at=start + timedelta(seconds=max(n, 120))) for n in range(400)]

    def cancel_some(_):
        store.wait(5)
        for key in orders[:10]:
            store.cancel(key)

    store.on(store.ORDERS, cancel_some, skip=1 if store.platform == "shopify" else 2)
    sync()
    sync()
    assert sync.sales() == (390, 3900)


@pytest.mark.slow
def test_a_kill_after_any_step_loses_nothing(store, sync, monkeypatch):
    """Each run is killed one stored step later than the last, until one gets through."""
    stock(store, 60)
    own, call, send_orders, steps_left = store.own_order(), sync.service.call, sync.service.send_orders, [0]

    def step(result):
        steps_left[0] -= 1
        if steps_left[0] == 0:
            raise Killed
        return result

    with monkeypatch.context() as patch:
        patch.setattr(sync.service, "send_orders", lambda orders: step(send_orders(orders)))
        patch.setattr(
            sync.service,
            "call",
            lambda how, *a, **k: call(how, *a, **k) if how == "GET" else step(call(how, *a, **k)),
        )
        for options in ({"apply": True}, {"restore": True}):
            for steps in range(1, 30):
                steps_left[0] = steps
                try:
                    sync(**options)
                    break
                except Killed:
                    continue
            assert steps > 2
            if "apply" in options:
                assert store.page("Sale") == sync.ranking()
    assert sync.sales() == (24, 240)
    assert store.own_order() == own


@pytest.mark.slow
def test_a_write_that_breaks_off_is_no_group_and_is_finished_or_undone_later(store, sync):
    store.add_page("Sale", [store.add_product(f"Mug {n:03}", 10 + n) for n in range(270)])
    own = store.own_order()
    sync()
    store.on(store.WRITE, lambda answer: (answer(), store.on("", DOWN, times=99)) and DOWN)
    with pytest.raises(ShopUnavailable):
        sync(apply=True)
    assert store.own_order() != own
    assert sync.status()["showing"] == "mixed"
    store.mend()
    sync()
    assert sync.status()["showing"] == "mixed"
    sync(apply=True)
    assert store.page("Sale")[:48] == sync.ranking()[:48]
    sync(restore=True)
    assert store.own_order() == own


def test_only_web_orders_teach_and_the_shop_can_say_which_those_are(store, sync, capsys):
    products = stock(store)
    for source, key, count in (("pos", 0, 40), ("amazon", 0, 2), ("headless", 1, 30), ("feed", 2, 20)):
        for _ in range(count):
            store.add_order((products[key], 1), at=store.ago(days=2), source=source)
    sync()
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["40", "pos", "pos"] in lines and ["30", "headless", "web"] in lines
    assert sync.ranking()[:2] == products[1:3] and '"headless", "feed" count as web' in sync.notes()
    sync(web_sources=["Headless"])
    sync()
    assert sync.ranking()[:4] == [products[1], *products[:2:-1]] and sync.sales() == (116, 1160)
    assert Counter(row["channel"] for row in sync.orders()) == {
        "web": 54,
        "pos": 40,
        "marketplace": 2,
        "other": 20,
    }


def test_a_product_that_was_a_draft_gets_its_sales_once_it_is_published(store, sync):
    products = stock(store)
    store.add_order((products[0], 1), (products[-1], 1), at=store.ago(days=5))
    store.publish(products[-1], False)
    sync()
    assert sync.sales() == (13, 130)
    store.wait(900)
    store.publish(products[-1])
    sync()
    assert sync.sales() == (25, 260) and sync.ranking()[0] == products[-1]


def test_old_orders_are_read_again_on_request(store, sync):
    mug, _ = stock(store, 2, sold=False)
    sync()
    store.add_order((mug, 1), at=store.ago(days=9))  # as a migration from another shop dates it
    sync()
    assert sync.sales() == (0, 0)
    sync(read_again=True)
    assert sync.sales() == (1, 10)


def test_a_page_s_rules_follow_it_to_a_new_title(store, sync):
    products = stock(store)
    sync()
    pin = {"item_id": store.item_id(products[0]), "action": "pin", "collection": "Sale"}
    sync.rules(pin, {"action": "boost", "factor": 2, "where": {"in_collection": "Sale"}})
    store.rename_page("Sale", "Offers")
    store.wait(86400)
    sync()
    sync(apply=True)
    assert store.page("Offers")[0] == products[0]
    assert sync.service.rules()[1]["where"] == {"in_collection": "Offers"}


def test_rules_stay_with_their_page_when_another_takes_its_title(store, sync):
    products = stock(store)
    store.add_page("Summer", products[:2])
    sync()
    sync.rules({"item_id": store.item_id(products[0]), "action": "pin", "collection": "Sale"})
    store.rename_page("Sale", "Old sale")
    store.rename_page("Summer", "Sale")
    store.wait(86400)
    sync()
    sync()  # WooCommerce dates no change to a category, so it takes the daily reading
    assert sync.service.rules()[0]["collection"] == "Old sale"


def test_a_new_product_renames_no_other_s_category_and_rules_take_the_name_printed(store, sync, capsys):
    shirts = [store.add_product(title, 10, "Men > Shirts") for title in ("A", "B")]
    sync()
    store.add_product("C", 10, "Women > Shirts")
    sync()
    assert [item["nest"] for item in sync.items().values()] == ["Shirts", "Shirts", "Women > Shirts"]
    if store.platform == "woocommerce":
        assert "\nShirts (2 products)" in capsys.readouterr().out
        sync.rules({"item_id": store.item_id(shirts[1]), "action": "pin", "collection": "Shirts"})
        sync(apply=True)
        assert store.page("Men > Shirts") == shirts[::-1]


def test_a_hand_s_move_is_named_when_a_round_or_a_restore_undoes_it(store, sync, capsys):
    products = stock(store)
    sync(apply=True)
    store.sell_out(products[1])
    sync(apply=True)
    assert "by hand" not in capsys.readouterr().out
    for options in ({"apply": True}, {"restore": True}):
        store.move_to_the_top(products[2], "Sale")
        sync(**options)
        assert store.page("Sale")[0] != products[2] and 'last write: "Mug 00002". ' in sync.notes()


def test_a_holdout_can_show_what_the_shop_showed_before(store, sync):
    products = stock(store)
    store.move_to_the_top(products[2], "Sale")
    own = store.page("Sale")
    sync(apply=True)
    sync(apply=True)
    assert store.page("Sale") != own
    sync.set(holdout=1, baseline="own")
    sync(apply=True)
    assert store.page("Sale") == own and sync.status()["showing"] == "holdout"


def test_what_the_last_release_stored_is_restored_or_carried_on(store, sync):
    products = stock(store)
    own = store.own_order()
    sync(apply=True)
    marks = sync.service.document("marks")
    product = {"item_id": "1", "title": "Mug", "visible": True, "cheapest": None, "aliases": []}
    packed = b64encode(zlib.compress(json.dumps({"products": {products[0]: product}}).encode())).decode()
    for options in ({"apply": True}, {"restore": True}):
        known = ("platform", "shop", "products", "all_products", "orders")
        sync.service.keep("marks", {name: marks[name] for name in known})
        sync.service.keep("snapshot", {"packed": packed})
        for key in ("names", "written", "own-pages"):
            sync.service.call("DELETE", f"/sync/documents/{key}")
        sync(**options)
        assert sync.sales() == (24, 240) and len(sync.items()) == 6
    assert store.own_order() == own


def test_a_restore_of_a_catalog_that_was_never_synced_fails(store, sync):
    stock(store, 1)
    with pytest.raises(InvalidInput, match="no sync has run"):
        sync(restore=True)


def test_rules_reach_the_page(store, sync):
    products = stock(store)
    sync()
    sync.rules(
        {"item_id": store.item_id(products[0]), "action": "pin", "place": 2, "collection": "Sale"},
        {"item_id": store.item_id(products[-1]), "action": "hide"},
    )
    sync(apply=True)
    page = store.page("Sale")
    assert (page[0], page[1], page[-1]) == (products[-2], products[0], products[-1])


@pytest.mark.slow
def test_a_held_out_stretch_is_written_and_the_next_round_follows_its_end(store, sync):
    products = stock(store)
    sync(apply=True)
    sync.set(holdout=1, baseline="past-sales")
    sync.service.call(
        "PATCH", "/items", json={"items": [{"id": store.item_id(products[1]), "past_sales": 9}]}
    )
    seen = []
    store.on(store.WRITE, lambda _: seen.append(sync.status()["showing"]))

    def stop(seconds):
        seen.append(datetime.now(UTC) + timedelta(seconds=seconds))
        raise Killed

    with sync.open(Terminal()) as shop, pytest.raises(Killed):
        run_rounds(shop, sync.connect, Options(apply=True, every_seconds=7 * 86400), Terminal(), stop)
    assert store.page("Sale")[0] == products[1]
    assert (seen[0], sync.status()["showing"]) == ("mixed", "holdout")
    assert timedelta(0) < seen[1] - sync.service.ranking().until < timedelta(seconds=5)


@pytest.mark.slow
def test_repeated_rounds_outlast_an_outage_and_force_only_the_first(store, sync, capsys):
    products = stock(store)
    errors = []
    changes = [
        lambda: store.on(store.ORDERS, DOWN, times=99),
        store.mend,
        lambda: [store.delete(key) for key in products[:4]],
    ]

    def between(_):
        errors.append(sync.status()["error"])
        if not changes:
            raise Killed
        changes.pop(0)()

    with sync.open(Terminal()) as shop, pytest.raises(Killed):
        run_rounds(shop, sync.connect, Options(every_seconds=900, force=True), Terminal(), between)
    assert errors[0] is errors[2] is None and "HTTP 502" in errors[1] and "--force" in errors[3]
    assert capsys.readouterr().err.count("Error: ") == 2


def test_a_catalog_stays_with_its_shop(store, sync):
    stock(store)
    sync()
    with pytest.raises(InvalidInput, match=f"belongs to the shop at {store.url}"):
        sync(address=store.url.replace("127.0.0.1", "localhost"), apply=True)
    assert store.count() == 0 and sync.status()["error"] is None


def test_a_redirect_is_named_and_not_followed(store, sync):
    store.on("", Reply("", 301, {"Location": f"{store.url}/elsewhere?signature=1"}))
    with pytest.raises(InvalidInput, match=f"redirects to {store.url}/elsewhere\\. "):
        sync()
    assert store.count() == 1


def test_a_title_cannot_steer_the_terminal(store, sync, capsys):
    store.add_page("Sale", [store.add_product("Mug\x1b[2J\r\nof [bold]tea", 10)])
    sync()
    shown = capsys.readouterr().out
    assert "Mug[2J of [bold]tea" in shown and "\x1b" not in shown


def test_nothing_of_a_customer_or_a_credential_is_kept(store, sync):
    stock(store)
    sync(apply=True)
    kept = [sync.service.document(key) for key in ("marks", "own-order")]
    kept += [sync.status(), str(unpack(sync.service.document("snapshot")["packed"]))]
    kept.append(json.dumps(sync.orders()))
    assert store.item_id(store.page("Sale")[0]) in kept[-1]
    for secret in (CUSTOMER, "shpat_", *dict(store.credentials).values()):
        assert secret not in json.dumps(kept)
