"""The paper's studies: the work that each needs, and the files that it writes."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from nestwise.experiment.paper import plans, plots
from nestwise.experiment.paper.discretisation import SurvivorCount
from nestwise.experiment.paper.published import TABLE_3, TABLE_3_DELTAS
from nestwise.experiment.paper.results import Result, read_results, summarise
from nestwise.experiment.paper.table_2 import table_2_summary, with_published
from nestwise.experiment.paper.trials import Trial
from nestwise.experiment.study import Outcomes, Request
from nestwise.experiment.tables import markdown_table, write_csv


class RegretStudy:
    def __init__(
        self,
        plan: Callable[[Request], Sequence[Trial]],
        plot: Callable[[Sequence[Result]], Figure],
        path: Path,
        request: Request,
    ) -> None:
        """Only the policies asked for are run, and the others' results in the folder are kept."""
        self._csv, self._png, self._plot = path.with_suffix(".csv"), path.with_suffix(".png"), plot
        self.tasks = [trial for trial in plan(request) if request.includes(trial.contender.policy)]
        earlier = read_results(self._csv) if request.policies and self._csv.exists() else []
        self._kept = [result for result in earlier if not request.includes(result.policy)]

    def results(self, outcomes: Outcomes) -> list[Result]:
        return summarise((trial, outcomes[trial]) for trial in self.tasks)

    def report(self, outcomes: Outcomes) -> str:
        results = [*self._kept, *self.results(outcomes)]
        write_csv(self._csv, [asdict(result) for result in results])
        self._plot(results).savefig(self._png)
        return f"{self.summary(results)}Wrote {self._csv} and {self._png}"

    def summary(self, results: Sequence[Result]) -> str:
        return ""


class Table2(RegretStudy):
    def __init__(self, path: Path, request: Request) -> None:
        super().__init__(plans.table_2, plots.table_2, path, request)

    def results(self, outcomes: Outcomes) -> list[Result]:
        return [with_published(result) for result in super().results(outcomes)]

    def summary(self, results: Sequence[Result]) -> str:
        return f"Table 2: median regret\n{table_2_summary(results)}\n"


class Table3:
    def __init__(self, path: Path, seed: int, markets: int = 1000) -> None:
        self._csv = path.with_suffix(".csv")
        self.tasks = [SurvivorCount(items, range(seed, seed + markets)) for items in TABLE_3]

    def report(self, outcomes: Outcomes) -> str:
        rows, lines = [], []
        for task in self.tasks:
            line = [str(task.items)]
            for delta, count, published in zip(
                TABLE_3_DELTAS, outcomes[task], TABLE_3[task.items], strict=True
            ):
                percent = round(100 * count / len(task.seeds), 1)
                line.append(f"{percent:.0f} ({published})")
                rows.append(
                    {
                        "items": task.items,
                        "delta": delta,
                        "markets": len(task.seeds),
                        "recovered_percent": percent,
                        "published_percent": published,
                    }
                )
            lines.append(line)
        write_csv(self._csv, rows)
        table = markdown_table(["N", *(f"δ={delta:g}" for delta in TABLE_3_DELTAS)], lines)
        return (
            f"Table 3: percent of markets whose best offer survives (published)\n{table}\nWrote {self._csv}"
        )


figure_1 = partial(RegretStudy, plans.figure_1, plots.figure_1)
figure_2 = partial(RegretStudy, plans.figure_2, plots.figure_2)
figure_3 = partial(RegretStudy, plans.figure_3, plots.figure_3)
lower_bound = partial(RegretStudy, plans.lower_bound, plots.lower_bound)
