"""Which trials make up each of the paper's tables and figures."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from nestwise.experiment.paper.published import TABLE_2_COLUMNS, TABLE_2_MEDIANS, TABLE_3, TABLE_3_DELTAS
from nestwise.experiment.paper.trials import Contender, MarketClass, Trial
from nestwise.experiment.study import Request

_BASELINES = (Contender("thompson"), Contender("explore-then-exploit"))
_UCB = Contender("ucb")
_CURVE_POINTS = 25


def _paper_ucbs(request: Request, deltas: Iterable[float] = TABLE_3_DELTAS) -> list[Contender]:
    return [Contender("ucb-paper", delta, request.confidence_scale) for delta in deltas]


def table_2(request: Request) -> list[Trial]:
    """As in the paper, all trials of a row share one market."""
    deltas = [delta for _, delta in TABLE_2_COLUMNS if delta is not None]
    return [
        Trial(MarketClass("paper", nests, items), contender, (horizon,), request.seed, seed)
        for horizon, nests, items in TABLE_2_MEDIANS
        for contender in (*_paper_ucbs(request, deltas), *_BASELINES, _UCB)
        for seed in request.seeds()
    ]


def figure_1(request: Request) -> list[Trial]:
    markets = [MarketClass("paper", 5, items) for items in request.items or TABLE_3]
    contenders = [*_paper_ucbs(request), *_BASELINES, _UCB]
    return _trials(request, markets, contenders, _curve(request.horizon or 50_000))


def figure_2(request: Request) -> list[Trial]:
    markets = [MarketClass("paper", 5, items) for items in (5, 10, 25, 50, 100)]
    return _trials(request, markets, [*_paper_ucbs(request), _UCB], (request.horizon or 10_000,))


def figure_3(request: Request) -> list[Trial]:
    markets = [MarketClass("davis", 5, items, epsilon) for epsilon in (0.6, 0.4) for items in (25, 100)]
    contenders = [*_paper_ucbs(request), *_BASELINES, _UCB]
    return _trials(request, markets, contenders, _curve(request.horizon or 10_000))


def lower_bound(request: Request) -> list[Trial]:
    """Theorem 2's markets: epsilon is sqrt(M / T), so that the two types stay hard to tell apart."""
    horizon = request.horizon or 10_000
    markets = [
        MarketClass("hard", nests, 3, min(math.sqrt(nests / horizon), 0.5)) for nests in (4, 8, 16, 32)
    ]
    return _trials(request, markets, [*_paper_ucbs(request, [0.0]), *_BASELINES, _UCB], (horizon,))


def _trials(
    request: Request,
    markets: Sequence[MarketClass],
    contenders: Sequence[Contender],
    checkpoints: tuple[int, ...],
) -> list[Trial]:
    """Each trial draws a market of its own, the same for every contender."""
    return [
        Trial(market, contender, checkpoints, seed, seed)
        for market in markets
        for contender in contenders
        for seed in request.seeds()
    ]


def _curve(horizon: int) -> tuple[int, ...]:
    return tuple(
        np.unique(np.geomspace(min(100, horizon / 10), horizon, _CURVE_POINTS).round().astype(int)).tolist()
    )
