"""The counts that a lift is estimated from. They add up, so an order can be taken back out."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from operator import attrgetter

import numpy as np

from nestwise.core.arrays import Floats

NO_SALE = 0  # the size class of visits without revenue
UNKNOWN_SIZE = -1  # of counts from before sizes were kept
_CLASS_BELOW_ONE = 20  # holds revenues from 0.5 up to 1

# The last axis of an array of sums.
VISITS, BUYERS, REVENUE, REVENUE_SQUARED, MARGIN, MARGIN_SQUARED = range(6)
_SUMS = ("visits", "buyers", "revenue", "revenue_squared", "margin", "margin_squared")


@dataclass(frozen=True, slots=True, kw_only=True)
class Cell:
    """Sums over the visits of one group and size. An order without a visit is one visit and one buyer."""

    share: float  # of the holdout, at the time
    stretch: int = 0  # its start; 0 under a holdout by visit
    holdout: bool
    size_class: int
    visits: int = 0
    buyers: int = 0
    revenue: float = 0.0
    revenue_squared: float = 0.0  # the sum of each visit's revenue, squared
    margin: float = 0.0
    margin_squared: float = 0.0


def size_class(revenue: float) -> int:
    """A class for each doubling of one visit's revenue. Classes are stored, so this never changes."""
    return max(math.frexp(revenue)[1] + _CLASS_BELOW_ONE, 1) if revenue > 0 else NO_SALE


def class_tops(classes: Floats) -> Floats:
    """The revenue at which each class ends; 0 for the two that have no size."""
    return np.where(classes > NO_SALE, np.exp2(classes - _CLASS_BELOW_ONE), 0.0)


def columns(cells: Iterable[Cell], *keys: str) -> tuple[Floats, Floats]:
    """The fields `keys` as rows, and the sums of each cell. Cells that corrections emptied are left out."""
    names = (*keys, *_SUMS)
    table = np.fromiter(chain.from_iterable(map(attrgetter(*names), cells)), float).reshape(-1, len(names))
    table = table[(table[:, len(keys) + VISITS] > 0) | (table[:, len(keys) + BUYERS] > 0)]
    return table[:, : len(keys)].T, table[:, len(keys) :]
