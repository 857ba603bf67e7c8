"""Measures what `ucb` earns on simulated shops, in process: the figures of docs/results.md."""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from rich import box
from rich.console import Console
from rich.progress import track
from rich.table import Table

from nestwise.core.arrays import Floats
from nestwise.core.catalog import Settings
from nestwise.core.policies.show_all import baseline_selection
from nestwise.experiment.workers import available_cores, run_tasks
from nestwise.simulator.generators import davis_market, paper_market, shop_market
from nestwise.simulator.in_process import InProcessRun, customer_draws
from nestwise.simulator.market import Customers, Market
from nestwise.simulator.misspecified import CrossNestCustomers, SegmentedCustomers, with_synergy
from nestwise.simulator.scenarios import with_past_sales

FIRST_SEED = 1_000  # the policy's constants were chosen on other seeds
PARTS_OF_THE_RUN = np.geomspace(0.01, 1, 21)  # where the running mean is read
FIRST_TENTH = 10


def similar_prices(seed: int) -> Market:
    """A shop whose prices differ about half as much, as in a grocery aisle."""
    market = shop_market(seed)
    return replace(market, items=[replace(item, price=round(item.price**0.5, 2)) for item in market.items])


MARKETS: dict[str, tuple[Callable[[int], Market], int | None]] = {
    "paper": (paper_market, None),
    "davis": (davis_market, None),
    "shop": (shop_market, None),
    "shop, similar prices": (similar_prices, None),
    "shop, 0.5% conversion": (partial(shop_market, conversion=0.005), None),
    "shop, 95% conversion": (partial(shop_market, conversion=0.95), None),
    "shop, 8 per nest": (shop_market, 8),
    "shop, 8 per nest, past sales": (lambda seed: with_past_sales(shop_market(seed), 100_000, seed), 8),
}
PLOTTED = ("paper", "shop", "shop, 8 per nest", "shop, 8 per nest, past sales")

WRONG_MODELS: dict[str, Callable[[Market, Settings, int], Customers]] = {
    "three segments": SegmentedCustomers,
    "gamma above 1": lambda market, settings, seed: with_synergy(market, seed).customers(settings),
    "random nests": partial(CrossNestCustomers, by_price=False),
    "price-band nests": partial(CrossNestCustomers, by_price=True),
}


@dataclass(frozen=True)
class Run:
    market: str
    customers: int
    wrong_model: str | None = None
    seed: int = 0
    effort: float = 1

    def __call__(self) -> list[float]:
        """Revenue per visit: the best offer's (NaN if unknown), the baseline's, and ucb's running means."""
        generate, limit = MARKETS[self.market]
        market, settings = generate(self.seed), Settings(min_per_nest=0, max_per_nest=limit)
        if self.wrong_model:
            customers, best = WRONG_MODELS[self.wrong_model](market, settings, self.seed), np.nan
        else:
            customers = market.customers(settings)
            best = customers.best_revenue()
        stretches = InProcessRun(settings).serve(customers, customer_draws(self.seed, self.customers))
        served = np.cumsum([0, *(stretch.visits for stretch in stretches)])
        earned = np.cumsum([0, *(stretch.visits * stretch.revenue for stretch in stretches)])
        marks = PARTS_OF_THE_RUN * self.customers
        return [best, baseline_revenue(customers), *(np.interp(marks, served, earned) / marks)]


def baseline_revenue(customers: Customers) -> float:
    """Of `show-all`. Where the catalog has no past sales, it is told the true best sellers."""
    if not np.isnan(customers.shelf[0].past_sales).all():
        return customers.revenue(baseline_selection(customers.shelf))
    pairs = zip(customers.demand, customers.shelf, strict=True)
    return customers.revenue(tuple(np.argsort(-demand.weights)[: nest.most] for demand, nest in pairs))


def measure(cases: Sequence[Run], seeds: int, jobs: int) -> dict[Run, Floats]:
    """For each case, seed x the figures of one run."""
    runs = {case: [replace(case, seed=FIRST_SEED + n) for n in range(seeds)] for case in cases}
    tasks = [run for of_case in runs.values() for run in of_case]
    console = Console(stderr=True)
    finished = run_tasks(tasks, jobs)
    outcomes = dict(track(finished, "", len(tasks), console=console, transient=True))
    return {case: np.array([outcomes[run] for run in of_case]) for case, of_case in runs.items()}


def percent_lost(figures: Floats) -> tuple[Floats, Floats]:
    """By the baseline for each seed, and by ucb for each seed and part of the run."""
    lost = 100 * (1 - figures[:, 1:] / figures[:, :1])
    return lost[:, 0], lost[:, 1:]


def loss_table(results: dict[Run, Floats]) -> Table:
    headings = ("market", "customers", "baseline", "ucb, first tenth", "ucb", "ucb, worst")
    table = Table(*headings, title="Percent of the optimal revenue lost (medians)", box=box.SIMPLE_HEAD)
    for case, figures in results.items():
        baseline, ucb = percent_lost(figures)
        cells = np.median(baseline), np.median(ucb[:, FIRST_TENTH]), np.median(ucb[:, -1]), ucb[:, -1].max()
        table.add_row(case.market, f"{case.customers:,}", *(f"{cell:.2f}" for cell in cells))
    return table


def gain_table(results: dict[Run, Floats]) -> Table:
    headings = ("customers", "market", "median", "worst", "best")
    table = Table(*headings, title="Percent more revenue than the baseline", box=box.SIMPLE_HEAD)
    for case, figures in results.items():
        gains = 100 * (figures[:, -1] / figures[:, 1] - 1)
        table.add_row(case.wrong_model, case.market, *(f"{g:+.1f}" for g in np.quantile(gains, [0.5, 0, 1])))
    return table


def plot_losses(results: dict[Run, Floats], path: Path) -> None:
    figure = Figure(figsize=(12, 3.2), layout="constrained")
    cases = [case for case in results if case.market in PLOTTED]
    for axes, case in zip(figure.subplots(1, len(cases)), cases, strict=True):
        baseline, ucb = percent_lost(results[case])
        customers = PARTS_OF_THE_RUN * case.customers
        low, median, high = np.quantile(ucb, [0.25, 0.5, 0.75], axis=0)
        axes.axhline(np.median(baseline), color="#667085", linestyle="--", label="baseline (median)")
        axes.plot(customers, median, color="#0b8a5c", label="ucb (median)")
        axes.fill_between(customers, low, high, color="#0b8a5c", alpha=0.15, lw=0, label="ucb (middle half)")
        axes.set(title=case.market, xscale="log", xlabel="customers", ylim=(0, 1.1 * axes.get_ylim()[1]))
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("% of optimal revenue lost so far")
    legend = figure.axes[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower center", ncols=3, frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser("python -m loadtest.learning", description=__doc__)
    parser.add_argument("part", choices=["markets", "long-run", "wrong-model"])
    parser.add_argument("--seeds", type=int, choices=range(1, 1001), default=24, metavar="1-1000")
    parser.add_argument("--jobs", type=int, choices=range(1, 257), default=available_cores(), metavar="1-256")
    parser.add_argument("--out", type=Path, default=Path("results"), help="the folder for the plot")
    arguments = parser.parse_args()
    if arguments.part == "markets":
        results = measure([Run(market, 100_000) for market in MARKETS], arguments.seeds, arguments.jobs)
        plot_losses(results, arguments.out / "learning.png")
        table = loss_table(results)
    elif arguments.part == "long-run":
        table = loss_table(measure([Run("shop", 1_000_000)], arguments.seeds, arguments.jobs))
    else:
        markets = ("shop", "shop, 8 per nest, past sales")
        cases = [Run(market, 100_000, wrong) for wrong in WRONG_MODELS for market in markets]
        table = gain_table(measure(cases, arguments.seeds, arguments.jobs))
    Console(width=110).print(table)


if __name__ == "__main__":
    main()
