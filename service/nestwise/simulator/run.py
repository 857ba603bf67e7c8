"""One simulation from start to end, and its figures."""

import time
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import accumulate
from typing import Any, Literal

from nestwise.core.arrays import Floats
from nestwise.core.catalog import Settings
from nestwise.core.limits import MAX_BATCH
from nestwise.simulator.driver import Storefront, Totals, at_rate, growing_batches, scratch_catalog
from nestwise.simulator.in_process import customer_draws
from nestwise.simulator.market import Market

Mode = Literal["batch", "single", "concurrent"]

_STRETCH_SHARE = 0.05  # of the run: the stretch over which a loss is judged around a change
_RECOVERED_POINTS = 1.0  # percentage points above the loss before the change


@dataclass(frozen=True, kw_only=True)
class Plan:
    market: Market
    settings: Settings  # its seed also draws the customers
    customers: int
    mode: Mode = "batch"
    concurrency: int = 8
    report_leavers: bool = True
    rate: float | None = None  # customers per second; None: as fast as it goes
    changed_market: Market | None = None  # takes over halfway

    @property
    def change_at(self) -> int | None:
        return None if self.changed_market is None else self.customers // 2


@dataclass(frozen=True)
class Recovery:
    """The percent lost over a stretch on each side of the change, and over the last one of the run."""

    lost_before: float
    lost_after: float
    lost_at_end: float
    # Customers from the change to the first stretch with half of the setback gone, and to the first that is
    # within a point of the loss before. None: the run ended first.
    halfway_after: int | None
    recovered_after: int | None


@dataclass(frozen=True)
class Result:
    plan: Plan
    steps: list[Totals]
    seconds: float
    stats: dict[str, Any]  # the service's, at the end

    @property
    def total(self) -> Totals:
        return sum(self.steps, Totals())

    @property
    def running_totals(self) -> list[Totals]:
        return list(accumulate(self.steps))

    def stretch_from(self, start: int) -> Totals:
        """The steps that hold the twentieth of the run's customers which follows the first `start`."""
        first = bisect_right(self._step_ends, start)
        last = bisect_left(self._step_ends, start + self._stretch_length)
        return sum(self.steps[first : last + 1], Totals())

    @property
    def lost_at_end(self) -> float:
        return self.stretch_from(self.plan.customers - self._stretch_length).percent_lost()

    @property
    def recovery(self) -> Recovery | None:
        change = self.plan.change_at
        if change is None:
            return None
        before = self.stretch_from(change - self._stretch_length).percent_lost()
        after = self.stretch_from(change).percent_lost()
        recovered = before + _RECOVERED_POINTS
        halfway = max((before + after) / 2, recovered)
        waits = (self._customers_until(halfway, change), self._customers_until(recovered, change))
        return Recovery(before, after, self.lost_at_end, *waits)

    def _customers_until(self, percent_lost: float, start: int) -> int | None:
        """From `start` to the first whole stretch that loses no more than this."""
        for end in self._step_ends:
            if (
                start <= end <= self.plan.customers - self._stretch_length
                and self.stretch_from(end).percent_lost() <= percent_lost
            ):
                return end - start
        return None

    @cached_property
    def _step_ends(self) -> list[int]:
        return list(accumulate(step.customers for step in self.steps))

    @property
    def _stretch_length(self) -> int:
        return max(1, round(self.plan.customers * _STRETCH_SHARE))


def run(
    plan: Plan, url: str, key: str | None = None, on_step: Callable[[Totals], None] | None = None
) -> Result:
    draws = customer_draws(plan.settings.seed or 0, plan.customers)
    sizes = _step_sizes(plan)
    steps: list[Totals] = []
    # The pool is left first, so that no customer is still shopping when the catalog goes.
    with scratch_catalog(url, key) as (client, _), ThreadPoolExecutor(plan.concurrency) as pool:
        shop = Storefront(client, plan.market, plan.settings, plan.report_leavers)
        shop.put_catalog()
        ways: dict[Mode, Callable[[Floats], Totals]] = {
            "batch": shop.serve_batch,
            "single": shop.serve_in_turn,
            "concurrent": partial(shop.serve_together, pool=pool),
        }
        started, served = time.monotonic(), 0
        for size in at_rate(sizes, plan.rate) if plan.rate else sizes:
            if plan.changed_market and served == plan.change_at:
                shop.change(plan.changed_market)
            steps.append(ways[plan.mode](draws[served : served + size]))
            served += size
            if on_step:
                on_step(steps[-1])
        seconds = time.monotonic() - started
        shop.settle()
        return Result(plan, steps, seconds, client.stats())


def _step_sizes(plan: Plan) -> Iterator[int]:
    """The steps between reports of progress; one ends at the change. In batch mode each is one batch."""
    smallest = 4 * plan.concurrency if plan.mode == "concurrent" else 1
    # Outside batch mode a step takes a while, and the progress bar should keep moving.
    sizes = growing_batches(MAX_BATCH if plan.mode == "batch" else 200)
    served = 0
    for stop in (plan.change_at or 0, plan.customers):
        while served < stop:
            size = min(max(next(sizes), smallest), stop - served)
            yield size
            served += size
