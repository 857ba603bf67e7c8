"""Revenue and orders under `ucb`, beside the best sellers and the revenue sort."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate
from pathlib import Path

import numpy as np

from nestwise.core.arrays import Floats
from nestwise.experiment.shops.cases import LIFELIKE, STEADY, ShopRun, seeds
from nestwise.experiment.shops.plot import loss_plot
from nestwise.experiment.study import Outcomes, Request
from nestwise.experiment.tables import write_table
from nestwise.simulator.market import Market
from nestwise.simulator.plan import Plan
from nestwise.simulator.run import run_in_process
from nestwise.simulator.scenarios import with_past_sales
from nestwise.simulator.totals import Totals
from nestwise.simulator.world import World

_MARKS = np.linspace(0, 1, 21)  # the parts of a run at which its totals are read
_RANKERS = ("best sellers", "revenue sort", "ucb")


class Run(ShopRun):
    def __call__(self) -> list[float]:
        """Flat, by revenue or orders, then by ranker with the best first, then by mark: the totals so far."""
        case = (LIFELIKE | STEADY)[self.case]
        market, settings = case.draw(self.seed), case.settings(self.seed)
        plan = Plan(market=market, settings=settings, customers=self.customers, feed=case.feed)
        steps = run_in_process(plan).steps
        if isinstance(market, Market) and not any(item.past_sales for item in market.items):
            # With nothing to sort by they would be no rivals, so they alone are told what truly sells.
            told = World(with_past_sales(market, 10**12, self.seed), settings)
            steps = [replace(told.yardsticks(step.customers), served=step.served) for step in steps]
        totals = list(accumulate(steps, initial=Totals()))
        takings = [
            [(k.revenue, k.orders) for k in (t.best, t.baseline, t.revenue_sort, t.served)] for t in totals
        ]
        served, curves = [t.customers for t in totals], np.transpose(takings).reshape(-1, len(totals))
        return [
            float(total) for curve in curves for total in np.interp(_MARKS * self.customers, served, curve)
        ]


class EarningsStudy:
    def __init__(
        self, path: Path, cases: Sequence[str], customers: int, trials: Sequence[int], plotted: Sequence[str]
    ) -> None:
        self._path, self._customers, self._plotted = path, customers, plotted
        self._runs = {case: [Run(case, customers, seed) for seed in trials] for case in cases}
        self.tasks = [run for runs in self._runs.values() for run in runs]

    def report(self, outcomes: Outcomes) -> str:
        totals = {
            case: np.reshape([outcomes[run] for run in runs], (len(runs), 2, -1, len(_MARKS)))
            for case, runs in self._runs.items()
        }
        title = f"Percent of the best revenue lost over {self._customers:,} customers; medians"
        table = write_table(self._path, title, [_row(case, each) for case, each in totals.items()])
        if not self._plotted:
            return table
        lost = {case: _by_ranker(_lost(np.diff(totals[case][:, 0]))) for case in self._plotted}
        loss_plot(_MARKS * self._customers, lost).savefig(png := self._path.with_suffix(".png"))
        return f"{table} and {png}"


def _lost(revenue: Floats) -> Floats:
    """In percent, by trial and ranker."""
    return 100 * (1 - revenue[:, 1:] / revenue[:, :1])


def _by_ranker(figures: Floats) -> Mapping[str, Floats]:
    return dict(zip(_RANKERS, figures.swapaxes(0, 1), strict=True))


def _row(case: str, totals: Floats) -> dict[str, str]:
    lost, orders = _by_ranker(_lost(totals[:, 0, :, -1])), _by_ranker(totals[:, 1, 1:, -1])
    ahead = int((lost["ucb"] < lost["revenue sort"]).sum())
    return {
        "shop": case,
        **{ranker: f"{np.median(each):.2f}" for ranker, each in lost.items()},
        "ucb, worst": f"{lost['ucb'].max():.2f}",
        "beats the sort in": f"{ahead} of {len(totals)}",
        **{
            f"orders against {rival}": f"{np.median(orders['ucb'] / orders[rival] - 1):+.1%}"
            for rival in _RANKERS[:2]
        },
    }


def lifelike(path: Path, request: Request) -> EarningsStudy:
    plotted = ("lists everything", "room for 8", "similar prices")
    return EarningsStudy(path, list(LIFELIKE), request.horizon or 100_000, seeds(request, 8), plotted)


def markets(path: Path, request: Request) -> EarningsStudy:
    plotted = ("shop", "shop, 8 per nest", "shop, 8 per nest, past sales")
    return EarningsStudy(path, list(STEADY), request.horizon or 100_000, seeds(request, 8), plotted)


def long_run(path: Path, request: Request) -> EarningsStudy:
    return EarningsStudy(path, ["shop"], request.horizon or 1_000_000, seeds(request, 8), ())
