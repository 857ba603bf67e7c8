"""Orders any page from what a refit expects of the items on it.

Attention to an item earns its weight x (its worth - theta), where theta is what the sales that it takes from
its neighbours would have earned. A page has one theta, so of two items of equal worth the heavier leads.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from nestwise.core.arrays import Floats, Ints

# Assumed: the part of a page's visitors who buy from it, and how attention falls with an item's place.
PAGE_CONVERSION = 0.2
PAGE_DECAY = 0.45
# Measured on simulated shops: an item keeps this part of its worth however high theta is. With none, its
# sales would count against it.
_FLOOR = 0.02
# Assumed: no merchandiser accepts an item behind one that sells this many times less and earns less in all.
_OUTSELLS = 100
# Derived from studies of shoes, in which about 40% of those who miss their size take another.
_VARIANT_GAMMA = 0.55
_TINY = 1e-30


@dataclass(frozen=True, eq=False, kw_only=True)
class NestForecast:
    """What a refit expects of a nest's items in stock. The arrays have an entry for each."""

    weights: Floats  # sales for each unit of attention with all variants in stock, on one scale for all nests
    worths: Floats  # what a sale adds to the objective
    buyable: Floats  # the part of those sales that the variants in stock allow
    gamma: float
    # By item id, for those with several variants: a byte for each, in proportion to its share of the demand.
    variant_shares: Mapping[str, bytes] = field(default_factory=dict)

    def take(self, places: Ints) -> "NestForecast":
        return replace(
            self, weights=self.weights[places], worths=self.worths[places], buyable=self.buyable[places]
        )


def side_by_side(forecasts: Sequence[NestForecast]) -> Floats:
    """A row for each argument of `page_scores`, and a column for each of these nests' items."""
    gammas = np.repeat([each.gamma for each in forecasts], [len(each.weights) for each in forecasts])
    rows = [(each.weights * each.buyable, each.worths) for each in forecasts]
    return np.vstack([np.hstack([np.zeros((2, 0)), *rows]), gammas])


def page_scores(weights: Floats, worths: Floats, gammas: Floats | float) -> Floats:
    """For the items of one page, which shows them by falling score.

    `weights` are a forecast's, times `buyable`. `gammas` are those of the items' nests.
    """
    gains = revenues = weights * worths
    attention = np.arange(1.0, len(weights) + 1) ** -PAGE_DECAY
    for _ in range(2):  # theta depends on the order, and the order on theta
        sales = np.empty(len(weights))
        sales[np.argsort(-gains, kind="stable")] = attention
        sales *= weights / (sales @ weights + _TINY)
        phi, gamma = sales @ np.maximum(worths, 0), (sales * np.minimum(gammas, 1)).sum()
        theta = gamma * PAGE_CONVERSION * phi + (1 - gamma) * phi
        gains = np.maximum(weights * (worths - theta), _FLOOR * revenues)

    # The best gain among the items that each one outsells by far.
    rising = np.argsort(weights)
    outsold = np.searchsorted(weights[rising], weights / _OUTSELLS)
    passed = np.maximum.accumulate(np.append(0, gains[rising]))[outsold]
    scores = np.maximum(gains, _FLOOR * revenues + np.minimum(passed, revenues))
    # Items that earn nothing come last, and among them too weight counts in an item's favour.
    return np.where(worths > 0, scores, (worths - _TINY) / (weights + _TINY))


def buyable_part(shares: bytes | None, available: Sequence[bool]) -> float:
    """For an item whose variants are in stock as given. Shares that do not fit them are taken as equal."""
    if all(available):
        return 1.0
    if shares is None or len(shares) != len(available):
        shares = bytes([1] * len(available))
    in_stock = sum(share for share, is_in in zip(shares, available, strict=True) if is_in)
    return float(buyable_at(np.array(in_stock / sum(shares))))


def buyable_at(share_in_stock: Floats) -> Floats:
    """An item's variants are a nest of their own: some who miss theirs take another, if enough are left."""
    return share_in_stock**_VARIANT_GAMMA
