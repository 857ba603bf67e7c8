"""A simulation's figures."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any

from nestwise.simulator.plan import Plan
from nestwise.simulator.totals import Totals

_STRETCH_SHARE = 0.05  # of the run: the stretch over which a loss is judged around a change
_RECOVERED_POINTS = 1.0  # percentage points above the loss before the change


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
    stats: dict[str, Any]  # the service's, at the end; empty in process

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
