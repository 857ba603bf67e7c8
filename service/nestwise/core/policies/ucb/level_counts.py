"""The visits to each size of level set, placed on today's shelf."""

from dataclasses import replace

import numpy as np

from nestwise.core.arrays import Floats
from nestwise.core.policies.ucb.record import Record, Traffic
from nestwise.core.policies.ucb.stock import Stock
from nestwise.core.sales.period import TRIAL_ROWS, nest_key, nests_of_trials

_FEWEST_VISITS = 1e-3
_GUESSED_STEPS, _EXACT_STEPS, _GUESSED_GAMMA = 2, 3, 0.6
_SEARCHED = 0.35  # about what a held-back item keeps of its sales, where any does
_PRIOR_SALES = 0.3
_TINY = 1e-30


class LevelCounts:
    """Arrays have an entry for each period, nest and size."""

    def __init__(self, stock: Stock, traffic: Traffic) -> None:
        periods, self._groups = traffic.periods, stock.groups
        keys = nests_of_trials(np.concatenate([np.zeros(0, np.int64), *(p.trial_keys for p in periods)]))
        period = np.arange(len(periods)).repeat([len(p.trial_keys) for p in periods])
        counts = np.hstack([np.zeros((TRIAL_ROWS, 0)), *(p.trials for p in periods)]) * traffic.fading[period]
        known = np.array([nest_key(nest.name) for nest in stock.nests])
        by_key = np.argsort(known)
        nest = by_key[np.minimum(np.searchsorted(known[by_key], keys), len(known) - 1)]
        kept = (known[nest] == keys) & (counts[:2].sum(axis=0) > _FEWEST_VISITS)
        left, bought, breadth = counts[:, kept]
        self.nest, self.period = nest[kept], period[kept]
        self.left, self.bought = np.maximum(left, 0), np.maximum(bought, 0)
        sizes = stock.groups.sizes[self.nest]
        # The set's last item. Sets of like size are counted together, so it may lie between two.
        self._last = stock.groups.starts[self.nest] + np.clip(breadth / (left + bought) * sizes, 1, sizes) - 1

    def log_totals(self, level_totals: Floats) -> Floats:
        """From V of the level set that ends with each item."""
        return np.asarray(np.interp(self._last, np.arange(len(level_totals)), np.log(level_totals)))

    def allow_for_rivals(self, record: Record) -> Record:
        """Within a period, a visit to a wide set gave an item less chance than one to a narrow set.

        Without this, items that only wide sets show would seem weak, and gamma too high.
        """
        groups = self._groups
        cells = self.period * len(groups.sizes) + self.nest
        if not len(cells) or np.bincount(cells).max() < 2:
            return record
        visits, searched = self.left + self.bought, _SEARCHED * record.sold_unshown.any()
        bought = self.bought + _PRIOR_SALES * visits / np.bincount(cells, visits)[cells]
        by_visits = self._part_showing(visits, len(record.ticks))
        sales, nest_sales = record.sold.sum(axis=0), groups.sum(record.sold)
        weights, shown = np.ones(len(sales)), record.shown
        for step in range(_GUESSED_STEPS + _EXACT_STEPS):
            exposure = shown + searched * record.unshown
            scales = nest_sales / (groups.sum(exposure * weights) + _TINY)
            weights = (1 + sales) / (1 + (exposure * groups.spread(scales)).sum(axis=0))
            always = searched * groups.spread(groups.sum(weights))
            totals = np.exp(self.log_totals((1 - searched) * groups.running_sum(weights) + always))
            # Steps that guess the purchases from V get near the answer much sooner.
            purchases = visits * totals**_GUESSED_GAMMA if step < _GUESSED_STEPS else bought
            by_chances = self._part_showing(purchases / totals, len(record.ticks))
            factors = np.where(by_visits > 1e-9, by_chances / np.maximum(by_visits, 1e-9), 1)
            shown = record.shown * factors.clip(0.05, 2).astype(np.float32)
        return replace(record, shown=shown)

    def _part_showing(self, amounts: Floats, periods: int) -> Floats:
        """Period x item: the part of its nest's `amounts` that is of sets with the item."""
        groups = self._groups
        ending = np.zeros((periods, len(groups.of)))
        np.add.at(ending, (self.period, np.rint(self._last).astype(np.intp)), amounts)
        whole = groups.spread(groups.sum(ending))
        return np.asarray((whole - groups.running_sum(ending) + ending) / (whole + _TINY))
