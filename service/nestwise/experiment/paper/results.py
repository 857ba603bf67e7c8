"""Regret summed up over trials, as a CSV file holds it."""

import csv
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from pydantic import TypeAdapter

from nestwise.core.errors import InvalidFile
from nestwise.experiment.paper.trials import Contender, MarketClass, MarketKind, Trial


@dataclass(frozen=True)
class Result:
    """One line of a study's CSV file."""

    market: MarketKind
    nests: int
    items: int
    epsilon: float | None
    policy: str
    delta: float | None
    confidence_scale: float | None
    customers: int
    trials: int
    median_regret: float
    max_regret: float
    published_median: float | None = None
    published_max: float | None = None

    @property
    def contender(self) -> Contender:
        return Contender(self.policy, self.delta, self.confidence_scale)


def summarise(regrets: Iterable[tuple[Trial, Sequence[float]]]) -> list[Result]:
    samples: defaultdict[tuple[MarketClass, Contender, int], list[float]] = defaultdict(list)
    for trial, curve in regrets:
        for customers, regret in zip(trial.checkpoints, curve, strict=True):
            samples[trial.market, trial.contender, customers].append(regret)
    return [
        Result(
            market=market.kind,
            nests=market.nests,
            items=market.items,
            epsilon=market.epsilon,
            policy=contender.policy,
            delta=contender.delta,
            confidence_scale=contender.confidence_scale,
            customers=customers,
            trials=len(sample),
            median_regret=round(median(sample), 4),
            max_regret=round(max(sample), 4),
        )
        for (market, contender, customers), sample in samples.items()
    ]


def read_results(path: Path) -> list[Result]:
    try:
        with path.open(newline="", encoding="utf-8") as file:
            rows = [{column: cell or None for column, cell in row.items()} for row in csv.DictReader(file)]
        return TypeAdapter(list[Result]).validate_python(rows)
    except (ValueError, csv.Error) as error:
        raise InvalidFile(
            f"{path} does not hold a study's results; move it, or choose another --out"
        ) from error
