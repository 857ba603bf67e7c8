"""The best offer, exactly."""

from collections.abc import Sequence

import numpy as np

from nestwise.core.arrays import Floats, Ints
from nestwise.core.best_set import best_set
from nestwise.core.model import NestDemand, expected_revenue


def best_combination(attractions: Sequence[Floats], margins: Sequence[Floats]) -> tuple[list[int], float]:
    """One candidate per nest, given their u and phi, that maximises sum(phi u) / (1 + sum(u)).

    Dinkelbach's iteration: take each nest's best (phi - lambda) u, then let lambda be their revenue.
    Revenue rises at each step after the first, so it ends at the exact optimum.
    """
    revenue, best = 0.0, -np.inf
    picks: list[int] = []
    while True:
        trial = [int(np.argmax((phi - revenue) * u)) for u, phi in zip(attractions, margins, strict=True)]
        u = np.array([nest[pick] for nest, pick in zip(attractions, trial, strict=True)])
        phi = np.array([nest[pick] for nest, pick in zip(margins, trial, strict=True)])
        revenue = float(u @ phi / (1 + u.sum()))
        if revenue <= best:
            return picks, best
        picks, best = trial, revenue


def best_selection(
    nests: Sequence[NestDemand], fewest: Sequence[int], most: Sequence[int]
) -> tuple[tuple[Ints, ...], float]:
    """The best offer under known demand with `fewest` to `most` items in each nest, and its revenue.

    The same iteration, over all sets. See `best_set` for the two cases in which it may fall short.
    """
    revenue, best = 0.0, -np.inf
    offer: tuple[Ints, ...] = ()
    while True:
        trial = tuple(
            best_set(nest, revenue, low, high) for nest, low, high in zip(nests, fewest, most, strict=True)
        )
        revenue = expected_revenue(nests, trial)
        if revenue <= best:
            return offer, best
        offer, best = trial, revenue
