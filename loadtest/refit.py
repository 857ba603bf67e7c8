"""Measures how the cost of one `ucb` refit grows with the catalog and with its history."""

import argparse
import time
import tracemalloc
from dataclasses import dataclass

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

from nestwise.core.catalog import Settings
from nestwise.core.evidence import Evidence
from nestwise.core.policies import make_policy
from nestwise.core.shelf import Selection
from nestwise.simulator.generators import shop_market
from nestwise.simulator.in_process import InProcessRun, customer_draws
from nestwise.simulator.market import Customers

NESTS = 10
SIZES = (100, 1_000)
ROUNDS = 15
MOST_RATIO = 12
EXTRA_SETS = 3_000  # per nest: four months of hourly refits
VISITS_PER_SET = 1_000


@dataclass(frozen=True)
class Cost:
    seconds: float  # of CPU
    peak_bytes: int
    sets: int  # per nest


def record(
    evidence: Evidence, customers: Customers, offer: Selection, visits: int, rng: np.random.Generator
) -> None:
    """One more stretch of visits to an offer whose sets are in shelf order."""
    counts = rng.multinomial(visits, [*customers.probabilities(offer), 0])
    evidence.visits += visits
    evidence.epochs += int(counts[-1])
    by_nest = np.split(counts, np.cumsum([len(shown) for shown in offer]))
    for nest, shown, sold in zip(customers.shelf, offer, by_nest[:-1], strict=True):
        if len(shown):
            seen = evidence.nests[nest.name]
            row = seen.row(nest.listings[place] for place in shown.tolist())
            seen.epochs[row] += counts[-1]
            seen.purchases[row] += sold.sum()
            seen.sales[seen.members[row]] += sold


def refit_cost(run: InProcessRun, customers: Customers) -> Cost:
    """The median over refits that each follow new visits, as in a running service."""
    policy, rng = make_policy(customers.shelf, run.evidence, run.settings), np.random.default_rng(0)
    offer, seconds = policy.propose(rng, {}).selection, []
    for _ in range(ROUNDS):
        record(run.evidence, customers, tuple(map(np.sort, offer)), VISITS_PER_SET, rng)
        start = time.process_time()
        offer = policy.propose(rng, {}).selection
        seconds.append(time.process_time() - start)
    tracemalloc.start()
    policy.propose(rng, {})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    sets = sum(len(nest.members) for nest in run.evidence.nests.values()) // NESTS
    return Cost(float(np.median(seconds)), peak, sets)


def costs_over_a_life(items: int, limit: int | None) -> dict[str, Cost]:
    run, rng = InProcessRun(Settings(max_per_nest=limit)), np.random.default_rng(1)
    customers = shop_market(0, NESTS, items).customers(run.settings)
    costs = {}
    for visits in (100_000, 1_000_000):
        run.serve(customers, customer_draws(visits, visits - run.evidence.visits))
        costs[f"{visits:,} visits"] = refit_cost(run, customers)
    for _ in range(EXTRA_SETS):
        offer = tuple(np.sort(rng.choice(items, limit or items // 2, replace=False)) for _ in range(NESTS))
        record(run.evidence, customers, offer, VISITS_PER_SET, rng)
    costs[f"then {EXTRA_SETS:,} random sets"] = refit_cost(run, customers)
    return costs


def main() -> int:
    argparse.ArgumentParser("python -m loadtest.refit", description=__doc__).parse_args()
    both = " / ".join(f"{size:,}" for size in SIZES)
    headings = ("limit", "history", "sets per nest", "ms", "ratio", "MiB", "ratio")
    table = Table(*headings, title=f"One refit of {NESTS} nests of {both} items", box=box.SIMPLE_HEAD)
    worst = 0.0
    for limit in (None, 8):
        smalls, larges = (costs_over_a_life(items, limit) for items in SIZES)
        for history, small in smalls.items():
            large = larges[history]
            slower, bigger = large.seconds / small.seconds, large.peak_bytes / small.peak_bytes
            worst = max(worst, slower, bigger)
            table.add_row(
                str(limit or "none"),
                history,
                f"{small.sets:,} / {large.sets:,}",
                f"{1000 * small.seconds:.1f} / {1000 * large.seconds:.1f}",
                f"{slower:.1f}",
                f"{small.peak_bytes / 2**20:.1f} / {large.peak_bytes / 2**20:.1f}",
                f"{bigger:.1f}",
            )
    Console(width=110).print(table)
    print(f"The largest ratio is {worst:.1f}; the target is at most {MOST_RATIO}.")
    return int(worst > MOST_RATIO)


if __name__ == "__main__":
    raise SystemExit(main())
