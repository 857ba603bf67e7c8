"""One simulation from start to end, through a service or in process."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from nestwise.core.arrays import Floats
from nestwise.core.limits import MAX_BATCH
from nestwise.simulator.driver import Storefront, scratch_catalog
from nestwise.simulator.in_process import InProcessRun, customer_draws
from nestwise.simulator.plan import Mode, Plan
from nestwise.simulator.result import Result
from nestwise.simulator.totals import Totals
from nestwise.simulator.world import World

OnStep = Callable[[Totals], None]


def run(plan: Plan, url: str, key: str | None = None, on_step: OnStep | None = None) -> Result:
    draws = customer_draws(plan.settings.seed or 0, plan.customers)
    steps: list[Totals] = []
    # The pool is left first, so that no customer is still shopping when the catalog goes.
    with scratch_catalog(url, key) as (client, _), ThreadPoolExecutor(plan.concurrency) as pool:
        shop = Storefront(client, plan.first_market, plan.settings, plan.report_leavers)
        shop.put_catalog()
        ways: dict[Mode, Callable[[Floats], Totals]] = {
            "batch": shop.serve_batch if plan.feed == "visits" else shop.serve_unseen,
            "single": shop.serve_in_turn,
            "concurrent": partial(shop.serve_together, pool=pool),
        }
        started = time.monotonic()
        for market, customers in plan.periods():
            if market is not shop.world.market:
                shop.change(market)
            for step in _steps(plan, customers):
                if plan.rate:
                    time.sleep(max(started + step.start / plan.rate - time.monotonic(), 0))
                steps.append(ways[plan.mode](draws[step]))
                if on_step:
                    on_step(steps[-1])
            if plan.has_days:
                shop.world.end_day(len(customers))
        seconds = time.monotonic() - started
        shop.settle()
        return Result(plan, steps, seconds, client.stats())


def run_in_process(plan: Plan, on_step: OnStep | None = None) -> Result:
    draws = customer_draws(plan.settings.seed or 0, plan.customers)
    world = World(plan.first_market, plan.settings)
    catalog = InProcessRun(plan.settings, plan.feed, plan.rate)
    steps: list[Totals] = []
    started = time.monotonic()
    for market, customers in plan.periods():
        if market is not world.market:
            world.change(market, plan.settings)
        served, step = customers.start, Totals()
        for stretch in catalog.stream(world.customers, draws[customers.start : customers.stop]):
            step += world.serve(stretch.response, stretch.draws)[1]
            served += stretch.visits
            if step.customers >= served // 200 or served == customers.stop:
                steps.append(step)
                if on_step:
                    on_step(step)
                step = Totals()
        if plan.has_days:
            world.end_day(len(customers))
    return Result(plan, steps, time.monotonic() - started, {})


def step_size(served: int, largest: int = MAX_BATCH) -> int:
    """2% of the customers so far, so that early lessons are used early."""
    return min(max(10, served // 50), largest)


def _steps(plan: Plan, customers: range) -> Iterator[slice]:
    """The steps between reports of progress. In batch mode each is one batch."""
    smallest = 4 * plan.concurrency if plan.mode == "concurrent" else 1
    # Outside batch mode a step takes a while, and the progress bar should keep moving.
    largest = MAX_BATCH if plan.mode == "batch" else 200
    start = customers.start
    while start < customers.stop:
        stop = min(start + max(step_size(start, largest), smallest), customers.stop)
        yield slice(start, stop)
        start = stop
