"""How often the lift's interval misses the truth, and how often it finds a gain, over many looks."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nestwise.experiment.lift_shops import Shop, TimeShop, VisitShop
from nestwise.experiment.tables import markdown_table, write_csv
from nestwise.experiment.workers import Task

_LARGE = 10_000  # visits a day
_SHOPS: dict[str, list[Shop]] = {
    "By visit": [
        VisitShop(name="no difference"),
        VisitShop(name="no difference, 2% holdout, very skewed", shares=(0.02,), skew=1.75),
        VisitShop(name="no difference, 50% holdout, large", shares=(0.5,), daily_visits=_LARGE),
        VisitShop(name="no difference, 50% then 5%", shares=(0.5, 0.05)),
        VisitShop(name="+15%", lift=0.15),
        VisitShop(name="+15%, reached over 90 days", lift=0.15, learning_days=90),
        VisitShop(name="+15%, 50% then 5%", lift=0.15, shares=(0.5, 0.05)),
        VisitShop(
            name="+15%, 50% holdout, very skewed, large",
            lift=0.15,
            shares=(0.5,),
            skew=1.75,
            daily_visits=_LARGE,
        ),
        VisitShop(name="-30%, 5% holdout, very skewed", lift=-0.3, shares=(0.05,), skew=1.75),
    ],
    "The cap": [
        VisitShop(name="+37%", lift=0.37),
        VisitShop(name="+37%, a price in cents", lift=0.37, mistake=100),
        VisitShop(name="+37%, a price in cents, without the cap", lift=0.37, mistake=100, capping=False),
        VisitShop(name="+37%, quantity 1,000", lift=0.37, mistake=1000),
        VisitShop(name="+37%, quantity 1,000, without the cap", lift=0.37, mistake=1000, capping=False),
    ],
    "By time": [
        TimeShop(name="no difference"),
        TimeShop(name="no difference, 10% holdout, very skewed", shares=(0.1,), skew=1.75),
        TimeShop(name="no difference, 50% then 10%, large", shares=(0.5, 0.1), daily_visits=_LARGE),
        TimeShop(name="+15%", lift=0.15),
        TimeShop(name="+15%, 10% holdout", lift=0.15, shares=(0.1,)),
        TimeShop(name="+15%, large", lift=0.15, daily_visits=_LARGE),
        TimeShop(name="+15%, large, 1 order in 5 a day late", lift=0.15, daily_visits=_LARGE, next_day=0.2),
        *(
            TimeShop(name=f"+15%, large, {hours}-hour stretches", lift=0.15, daily_visits=_LARGE, hours=hours)
            for hours in (1, 6, 24)
        ),
    ],
}


class Coverage(NamedTuple):
    """Means over the simulated shops."""

    never_missed: float  # at every look, both intervals held the truth or were not given
    gain_ever: float  # at some look, the whole interval was above 0
    gain_at_end: float
    estimate: float  # the relative lift at the end, where there was one
    half_width: float  # of its interval; the median
    shops_capped: float
    orders_capped: float


@dataclass(frozen=True)
class CoverageCount:
    shop: Shop
    runs: int
    days: int = 182
    seed: int = 0

    @property
    def effort(self) -> float:
        return self.runs * self.days * self.shop.daily_visits / 2000

    def __call__(self) -> list[float]:
        return list(self.measure())

    def measure(self) -> Coverage:
        rng = np.random.default_rng(self.seed)
        rows = []
        for _ in range(self.runs):
            looks = self.shop.looks(rng, self.days)
            _, low, high, relative, relative_low, relative_high = looks.intervals.T
            missed = (low > looks.difference) | (high < looks.difference)
            missed |= (relative_low > looks.relative) | (relative_high < looks.relative)
            rows.append(
                Coverage(
                    never_missed=not missed.any(),
                    gain_ever=(low > 0).any(),
                    gain_at_end=low[-1] > 0,
                    estimate=relative[-1],
                    half_width=np.nan_to_num((relative_high[-1] - relative_low[-1]) / 2, nan=np.inf),
                    shops_capped=looks.capped[-1] > 0,
                    orders_capped=looks.capped[-1],
                )
            )
        table = np.array(rows, float)
        half_width = float(np.median([row.half_width for row in rows]))
        return Coverage(*np.ma.masked_invalid(table).mean(0).filled(np.nan).tolist())._replace(
            half_width=half_width
        )


class LiftCoverage:
    """The study `lift`."""

    def __init__(self, path: Path, seed: int, runs: int) -> None:
        self._csv = path.with_suffix(".csv")
        self._tables = {
            title: [CoverageCount(shop, runs, seed=seed) for shop in shops] for title, shops in _SHOPS.items()
        }
        self.tasks = [task for tasks in self._tables.values() for task in tasks]

    def report(self, outcomes: Mapping[Task, list[float]]) -> str:
        rows, parts = [], []
        for title, tasks in self._tables.items():
            lines = []
            for task in tasks:
                coverage = Coverage(*outcomes[task])
                figures = {name: round(value, 5) for name, value in coverage._asdict().items()}
                rows.append({"table": title, "shop": task.shop.name, "runs": task.runs, **figures})
                lines.append([task.shop.name, *_cells(coverage)])
            header = [
                "shop",
                "never missed",
                "gain, ever",
                "gain, at the end",
                "lift",
                "shops capped",
                "orders capped",
            ]
            parts.append(f"{title}\n{markdown_table(header, lines)}\n")
        write_csv(self._csv, rows)
        return f"{''.join(parts)}Wrote {self._csv}"


def _cells(coverage: Coverage) -> list[str]:
    return [
        f"{coverage.never_missed:.1%}",
        f"{coverage.gain_ever:.1%}",
        f"{coverage.gain_at_end:.1%}",
        f"{100 * coverage.estimate:+.1f} ± {100 * coverage.half_width:.1f}",
        f"{coverage.shops_capped:.0%}",
        f"{coverage.orders_capped:.3%}",
    ]
