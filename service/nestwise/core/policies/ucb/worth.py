"""What a sale of each item is taken to earn. A wild price or cost counts only as sales bear it out."""

import numpy as np

from nestwise.core.arrays import Floats
from nestwise.core.policies.ucb.stock import Stock

# How far above the median margin, in logarithms, a margin is believed without a sale.
_NEST_SPREADS, _LEAST_NEST_REACH = 2.0, np.log(4)
_CATALOG_SPREADS, _LEAST_CATALOG_REACH = 2.5, np.log(30)
_PROOF = np.log(2.5)  # and how much further for each sale at about that price
_FEW = 3  # items or sales, below which they say little


def trusted_margins(stock: Stock, sales: Floats) -> Floats:
    """If no item earns or loses anything, every sale is worth 1."""
    groups, margins = stock.groups, stock.margins
    if not margins.any():
        return np.ones(len(margins))
    usual = margins > 0 if (margins > 0).any() else margins < 0
    logs = np.log(np.abs(np.where(margins == 0, 1, margins)))
    lowest, middle = np.quantile(logs[usual], [0.1, 0.5], method="lower")
    ceiling = middle + max(_CATALOG_SPREADS * (middle - lowest), _LEAST_CATALOG_REACH)

    # The spread is read below the median, where a placeholder cannot widen it.
    few = groups.sum(usual) < _FEW
    middles = np.where(few, middle, groups.quantile(logs, usual, 0.5))
    spreads = middles - np.where(few, lowest, groups.quantile(logs, usual, 0.1))
    ceilings = np.minimum(middles + np.maximum(_NEST_SPREADS * spreads, _LEAST_NEST_REACH), ceiling)

    # What the nest's other items have sold for is no mistake either.
    proven = np.minimum(logs, groups.spread(ceilings) + _PROOF * sales)
    ceilings = np.maximum(ceilings, groups.max(np.where(usual & (sales >= _FEW), proven, -np.inf)))

    # The further beyond belief, the likelier a mistake, so the less it counts.
    believed = groups.spread(ceilings) + _PROOF * sales
    ordinary = groups.spread(np.where(middles > ceiling, middle, middles)) + _PROOF * sales
    doubted = np.maximum(believed - (logs - believed) / 2, ordinary)
    return np.where(logs > believed, np.sign(margins) * np.exp(np.minimum(doubted, logs)), margins)
