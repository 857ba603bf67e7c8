"""What the paper's three policies share: each level set is learned from its own counts alone."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from nestwise.core.arrays import Floats, Ints
from nestwise.core.catalog import Settings
from nestwise.core.evidence import Evidence, NestEvidence
from nestwise.core.levels import level_sizes
from nestwise.core.limits import MAX_AMOUNT
from nestwise.core.optimiser import best_combination
from nestwise.core.policies.base import Policy
from nestwise.core.policies.options import number_option
from nestwise.core.shelf import Selection, Shelf, ShelfNest

# Fading and corrections leave crumbs of a count, which are not worth dividing by.
NEGLIGIBLE_COUNT = 1e-9


class LevelSetPolicy(Policy):
    """A policy whose candidates are the level sets of at least `min_per_nest` items.

    Arrays over candidates are flat: nest after nest, and within a nest by rising size.
    """

    option_names = frozenset({"delta", "revenue_scale"})

    def __init__(self, shelf: Shelf, evidence: Evidence, settings: Settings) -> None:
        super().__init__(shelf, evidence, settings)
        top_price = max((float(nest.prices.max()) for nest in shelf if nest.listings), default=0.0)
        delta = number_option(settings, "delta", default=0.0, low=0, high=1)
        self.scale = number_option(settings, "revenue_scale", top_price or 1.0, 1 / MAX_AMOUNT, MAX_AMOUNT)
        # The most that a purchase can earn, in units of `scale`: 1 under the paper's assumption A1.
        self.ceiling = max(1.0, top_price / self.scale)

        levels = [level_sizes(nest.margins / self.scale, delta) for nest in shelf]
        self.most_levels = max(map(len, levels), default=1)  # K, which counts the empty set
        allowed = [sizes[sizes >= nest.fewest] for nest, sizes in zip(shelf, levels, strict=True)]
        edges = np.cumsum([0, *map(len, allowed)])
        self.sizes: Ints = np.concatenate([np.zeros(0, np.intp), *allowed])
        self.starts: Ints = edges[:-1]
        self.spans = [slice(start, end) for start, end in pairwise(edges.tolist())]
        self.nest_of: Ints = np.repeat(np.arange(len(shelf)), np.diff(edges))
        self._matches = [
            _RowMatch(nest, sizes, start)
            for nest, sizes, start in zip(shelf, allowed, self.starts, strict=True)
        ]

    def counts(self) -> tuple[Floats, Floats, Floats]:
        """Each candidate's epochs, purchases and earnings, the last in units of `scale`."""
        epochs, purchases, earnings = np.zeros((3, len(self.sizes)))
        for nest, match in zip(self.shelf, self._matches, strict=True):
            if (seen := self.evidence.nests.get(nest.name)) is not None:
                rows, candidates = match.update(seen)
                epochs[candidates] = seen.epochs[rows]
                purchases[candidates] = seen.purchases[rows]
                earnings[candidates] = seen.earnings[rows]
        # Corrections can leave a rounding error below zero.
        return np.maximum(epochs, 0), np.maximum(purchases, 0), earnings / self.scale

    def best_candidates(self, u: Floats, phi: Floats, rng: np.random.Generator) -> Ints:
        """Each nest's part in the best offer under these parameters, drawn at random among equals."""
        u = u * (self.sizes > 0)
        picks, _ = best_combination([u[span] for span in self.spans], [phi[span] for span in self.spans])
        picked = (self.starts + np.array(picks, np.intp))[self.nest_of]
        return self.draw_candidates((u == u[picked]) & (phi == phi[picked]), rng)

    def draw_candidates(self, eligible: NDArray[np.bool_], rng: np.random.Generator) -> Ints:
        """One eligible candidate of each nest, uniformly."""
        pool = eligible.nonzero()[0]
        choices = np.bincount(self.nest_of[pool])
        return pool[pool.searchsorted(self.starts) + (rng.random(len(choices)) * choices).astype(np.intp)]

    def selection(self, candidates: Sequence[int] | Ints) -> Selection:
        """These candidates, the highest margin first."""
        return tuple(np.arange(size) for size in self.sizes[candidates].tolist())


def mean_margin(earnings: Floats, purchases: Floats) -> Floats:
    """phi_hat, or 0 for a set with no purchases."""
    return np.divide(earnings, purchases, out=np.zeros(len(earnings)), where=purchases > NEGLIGIBLE_COUNT)


class _RowMatch:
    """Which rows of a nest's evidence are its candidates. Rows are only appended, so each is read once."""

    def __init__(self, nest: ShelfNest, sizes: Ints, start: int) -> None:
        keys = np.append(0, np.cumsum(nest.keys))[sizes]
        self._candidate_of = {key: start + level for level, key in enumerate(keys.tolist())}
        self._rows = self._candidates = np.zeros(0, np.intp)
        self._rows_read = 0

    def update(self, seen: NestEvidence) -> tuple[Ints, Ints]:
        """The matching rows, and the candidate that each one is."""
        if self._rows_read < len(seen.keys):
            rows = [r for r in range(self._rows_read, len(seen.keys)) if seen.keys[r] in self._candidate_of]
            candidates = [self._candidate_of[seen.keys[row]] for row in rows]
            self._rows = np.concatenate([self._rows, np.array(rows, np.intp)])
            self._candidates = np.concatenate([self._candidates, np.array(candidates, np.intp)])
            self._rows_read = len(seen.keys)
        return self._rows, self._candidates
