"""What a long log, a long run of catalog changes and many catalogs cost."""

import statistics
import time
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from loadtest.bench import Bench, Catalog, Row, memory_of, processes_of, timed
from loadtest.throughput import peaks
from loadtest.wrk import Peak
from nestwise.launch import LocalService, local_service
from nestwise.simulator.generators import shop_market

_TOLERANCE = 0.2
_IDLE_CATALOGS = 200
_CHURN_ROUNDS = (30, 300)
_CHURNED = shop_market(seed=2, nests=20, items=250)


class _Measures(NamedTuple):
    empty: Peak
    assortment: Peak
    purchase: Peak
    start_up: float
    stats: float
    fresh_stats: float  # of a new catalog, timed in turn with it: the machine's speed drifts
    memory: float


def growth(bench: Bench) -> list[Row]:
    with bench.own_service() as service:
        catalog = Catalog(service.url)
        small, large = (
            _grow_and_measure(bench, service, catalog, size) for size in (bench.stored // 10, bench.stored)
        )
    at, of = f" at {bench.stored:,}", "a tenth"
    drift = large.empty.rate / small.empty.rate
    return [
        *(
            Row("growth", case + at, *now, None, now.rate / before.rate / drift, of, at_least=1 - _TOLERANCE)
            for case, now, before in (
                ("GET /assortment", large.assortment, small.assortment),
                ("POST /purchase", large.purchase, small.purchase),
            )
        ),
        *(
            Row("growth", case + at, p50=now, ratio=ratio, ratio_of=of, at_most=1 + _TOLERANCE)
            for case, now, ratio in (
                ("start-up", large.start_up, large.start_up / small.start_up),
                ("stats", large.stats, large.stats / small.stats / (large.fresh_stats / small.fresh_stats)),
            )
        ),
        Row(
            "growth",
            "memory" + at,
            memory=large.memory,
            ratio=large.memory / small.memory,
            ratio_of=of,
            at_most=1 + _TOLERANCE,
        ),
    ]


def _grow_and_measure(bench: Bench, service: LocalService, catalog: Catalog, size: int) -> _Measures:
    """Through the API, as a shop would: buyers report, and the rest fall silent."""
    stats_path = f"{catalog.path}/stats"
    catalog.set_window(10)
    for events in catalog.open_visits(size - catalog.call("GET", stats_path)["decisions"]):
        catalog.report([event for event in events if event["item_id"]])
    time.sleep(10)
    catalog.refresh()
    start_ups = []
    for _ in range(max(bench.rounds, 3)):
        started = time.perf_counter()
        with local_service(service.db_url) as restarted:
            catalog.call("GET", restarted.url + stats_path)  # it is up once it has loaded the catalog
            start_ups.append(time.perf_counter() - started)
    with Catalog(service.url) as fresh:
        timings = [(_stats_seconds(catalog), _stats_seconds(fresh)) for _ in range(101)]
    stats, fresh_stats = map(statistics.median, zip(*timings, strict=True))
    return _Measures(
        *peaks(bench, catalog), statistics.median(start_ups), stats, fresh_stats, memory_of(service) or 0
    )


def _stats_seconds(catalog: Catalog) -> float:
    return timed(lambda: catalog.call("GET", f"{catalog.path}/stats"))


def churn(bench: Bench) -> list[Row]:
    """Two services, one ten times as old as the other. Their refits are then timed in turns."""
    with ExitStack() as stack:
        services = [stack.enter_context(bench.own_service()) for _ in _CHURN_ROUNDS]
        shops = [
            _Churning(stack.enter_context(Catalog(s.url, _CHURNED, auto_refresh=False))) for s in services
        ]
        for shop, rounds in zip(shops, _CHURN_ROUNDS, strict=True):
            for _ in range(rounds):
                shop.change()
                shop.refit_seconds()
        young_memory, old_memory = (memory_of(service) or 0 for service in services)
        timings = [[shop.refit_seconds() for shop in shops] for _ in range(15)]
    young, old = map(statistics.median, zip(*timings, strict=True))
    after, of = f" after {_CHURN_ROUNDS[1]} rounds", f"after {_CHURN_ROUNDS[0]}"
    return [
        Row("churn", "refit" + after, p50=old, ratio=old / young, ratio_of=of, at_most=1.15),
        Row(
            "churn",
            "memory" + after,
            memory=old_memory,
            ratio=old_memory / young_memory,
            ratio_of=of,
            at_most=1.15,
        ),
    ]


class _Churning:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog, self._rng = catalog, np.random.default_rng(0)

    def change(self) -> None:
        """5% of the items get a new price, and 3% sell out or come back."""
        items, rng = _CHURNED.items, self._rng
        picked = [items[place] for place in rng.choice(len(items), len(items) * 8 // 100, replace=False)]
        repriced = len(items) // 20
        self._catalog.patch(
            *(
                {"id": item.id, "price": round(item.price * rng.uniform(0.8, 1.2), 2)}
                for item in picked[:repriced]
            ),
            *({"id": item.id, "in_stock": bool(rng.random() < 0.9)} for item in picked[repriced:]),
        )

    def refit_seconds(self) -> float:
        self._catalog.report(next(self._catalog.open_visits(700)))
        return timed(self._catalog.refresh)


def idle(bench: Bench) -> list[Row]:
    with bench.own_service() as service, ExitStack() as stack:
        for _ in range(_IDLE_CATALOGS):
            catalog = stack.enter_context(Catalog(service.url))
            catalog.report(next(catalog.open_visits(20)))
            next(catalog.open_visits(1))
        time.sleep(5)
        seconds, before = 4 * bench.seconds, _cpu_seconds(service)
        time.sleep(seconds)
        busy = (_cpu_seconds(service) - before) / seconds
        return [
            Row(
                "idle",
                f"CPU with {_IDLE_CATALOGS} catalogs",
                memory=memory_of(service),
                ratio=busy,
                ratio_of="a core",
                at_most=0.02,
            )
        ]


def _cpu_seconds(service: LocalService) -> float:
    return sum(times.user + times.system for times in (p.cpu_times() for p in processes_of(service)))
