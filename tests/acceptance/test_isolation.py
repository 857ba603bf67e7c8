"""On real processes: what is slow, stuck, killed or away holds up nothing else."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress

import httpx
import numpy as np
import pytest

from loadtest.postgres import throwaway_cluster
from nestwise.launch import free_port, local_service
from tests.support.saboteur import sabotaged
from tests.support.shop import ITEMS, Shop, connect, eventually, ok, refusal, shown

SLOW = {"id": "slow", "nest": "Slow", "price": 1}


@contextmanager
def held_in_its_refit(flags, change):
    """Gives the future of a change that waits inside the policy until the block ends."""
    (flags / "refit-waits").touch()
    with ThreadPoolExecutor(1) as pool:
        try:
            future = pool.submit(change)
            eventually((flags / "refit-is-waiting").exists)
            yield future
        finally:
            (flags / "refit-waits").unlink()


def test_no_catalog_waits_for_another_and_no_sell_out_for_a_refit(tmp_path):
    with local_service(env=sabotaged(tmp_path)) as service, connect(service.url) as http:
        slow, other = Shop(http).stocked([*ITEMS, SLOW]), Shop(http).stocked()
        with held_in_its_refit(tmp_path, lambda: slow.configure(max_per_nest=2)) as change:
            other.sell("cap", None)
            eventually(lambda: other.stats()["settled"] == 2)
            ok(other.put(ITEMS[:2]))
            ok(slow.patch({"id": "boots", "in_stock": False}))
            assert shown(ok(slow.ask()))["Shoes"] == slow.ranking("Shoes") == ["clogs", "7"]
            assert not change.done()
        ok(change.result())
        assert shown(ok(slow.ask()))["Shoes"] == ["clogs", "7"]

        large = [{"id": n, "nest": "Kills its process", "price": 1, "title": "x" * 999} for n in range(600)]
        assert "memory" in refusal(other.put(large), 413, "too_large")
        ok(other.patch({"id": "boots", "price": 1}))
        assert [item["id"] for item in ok(http.get(other.path))["items"]] == ["boots", "clogs"]


@pytest.mark.slow
def test_a_replica_that_was_paused_across_a_restart_of_the_database_corrupts_nothing(
    postgres_binaries, tmp_path
):
    with (
        throwaway_cluster(postgres_binaries) as cluster,
        local_service(cluster.url, env=sabotaged(tmp_path)) as paused,
        local_service(cluster.url) as other,
        connect(paused.url) as here,
        connect(other.url) as there,
    ):
        shop = Shop(here).stocked()
        twin = Shop(there, shop.name)
        with held_in_its_refit(tmp_path, lambda: shop.patch(SLOW, {"id": "cap", "price": 1})) as change:
            cluster.crash()
            cluster.start()
            eventually(lambda: twin.patch({"id": "new", "nest": "Hats", "price": 5}).is_success)
        refusal(change.result(), 503, "unavailable")
        for replica in (shop, twin):
            prices = {item["id"]: item["price"] for item in ok(replica.http.get(shop.path))["items"]}
            assert prices == {item["id"]: item["price"] for item in ITEMS} | {"new": 5}
            assert [nest["size"] for nest in replica.learned()["nests"]] == [3, 3]


@pytest.mark.slow
def test_the_published_ranking_outlasts_the_database_and_follows_other_replicas(postgres_binaries):
    with (
        throwaway_cluster(postgres_binaries) as cluster,
        local_service(cluster.url) as one,
        local_service(cluster.url) as other,
        connect(one.url) as here,
        connect(other.url) as there,
    ):
        asked, never_asked = Shop(here).stocked(), Shop(here).stocked()
        asked.ranking()
        ok(Shop(there, asked.name).patch({"id": "clogs", "in_stock": False}))
        eventually(lambda: asked.ranking("Shoes") == ["boots", "7"])
        cluster.crash()
        refusal(asked.ask_ranking(decision_id="1"), 503, "unavailable")
        assert (asked.ranking(limit=2), asked.rank("7", "boots-40")) == (["boots", "7"], ["boots-40", "7"])
        assert never_asked.ranking("Hats") == ["cap"]
        cluster.start()
        eventually(lambda: Shop(there, asked.name).patch({"id": "7", "in_stock": False}).is_success)
        eventually(lambda: asked.ranking("Shoes") == ["boots"])


@pytest.mark.slow
def test_orders_shuffled_across_replicas_and_kills_add_up_to_their_final_states(db_url):
    rng, ports = np.random.default_rng(0), [free_port(), free_port()]
    with ExitStack() as lives, connect("") as http:
        replicas = [lives.enter_context(local_service(db_url, port=port)) for port in ports]
        shop = Shop(lives.enter_context(connect(replicas[0].url))).stocked(holdout=0.5)
        visits = [visit for offer in shop.offers(100) for visit in offer["decision_ids"]]
        lives_of_orders = [
            [
                {
                    "order_id": number,
                    "decision_id": visits[number] if number < 100 else None,
                    "updated_at": 1_700_000_000 + hour,
                    "status": "cancelled" if rng.random() < 0.2 else "placed",
                    "items": [
                        {"item_id": "cap", "quantity": 3, "price": hour + 1, "refunded": int(rng.integers(4))}
                    ],
                }
                for hour in range(rng.integers(1, 5))
            ]
            for number in range(200)
        ]
        states = [state for life in lives_of_orders for state in life * rng.integers(1, 3)]

        def delivered(batch):
            for replica in rng.permutation(replicas):
                with suppress(httpx.TransportError):
                    if http.post(
                        f"{replica.url}/orders", json={"catalog": shop.name, "orders": batch}
                    ).is_success:
                        return True
            return False

        batches = [
            [states[place] for place in some] for some in np.array_split(rng.permutation(len(states)), 60)
        ]
        with ThreadPoolExecutor(4) as pool:
            for turn in range(3):
                sending = [pool.submit(eventually, lambda b=b: delivered(b)) for b in batches[turn::3]]
                sending[5].result()
                os.killpg(replicas[turn % 2].process.pid, signal.SIGKILL)
                replicas[turn % 2].process.wait()
                replicas[turn % 2] = lives.enter_context(local_service(db_url, port=ports[turn % 2]))
                assert all(future.result() for future in sending)
        shop.sell(None)
        finals = {
            life[-1]["order_id"]: life[-1]["items"][0]
            for life in lives_of_orders
            if life[-1]["status"] == "placed"
        }
        paid = {
            number: line["price"] * (3 - line["refunded"])
            for number, line in finals.items()
            if line["refunded"] < 3
        }
        stats = shop.learned()
        assert stats["orders"] == {"count": len(paid), "revenue": sum(paid.values())}
        with_visits = [amount for number, amount in paid.items() if number < 100]
        groups = [stats["holdout"][group] for group in ("policy", "holdout")]
        assert [sum(g[key] for g in groups) for key in ("visits", "buyers", "revenue")] == [
            101,
            len(with_visits),
            sum(with_visits),
        ]
        assert sum(row["purchases"] for nest in stats["nests"] for row in nest["sets"]) == len(with_visits)
