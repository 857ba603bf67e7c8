"""The default policy."""

import numpy as np

from nestwise.core.beliefs import Beliefs, Estimate
from nestwise.core.catalog import Settings
from nestwise.core.evidence import Evidence
from nestwise.core.policies.base import Memory, Policy, Proposal
from nestwise.core.policies.pooled.batch import make_batches
from nestwise.core.policies.pooled.candidates import Candidates
from nestwise.core.policies.pooled.choice import choose
from nestwise.core.policies.pooled.digest import Digester
from nestwise.core.policies.pooled.explanation import explain
from nestwise.core.policies.pooled.posterior import Posterior, fit
from nestwise.core.policies.pooled.prior import shelf_traits
from nestwise.core.shelf import Selection, Shelf

_GROWTH = 0.02  # of the visits
_EARLY_GROWTH, _EARLY_PATIENCE = 0.1, 20  # a handful of visits is seldom worth a new offer
_ITEM_GROWTH = 1.0  # of the precision of an item's log weight


class PooledUcb(Policy):
    """Fits the model to all the evidence and shows the sets with the highest upper bounds.

    It draws no random numbers and keeps no memory: an offer follows from the shelf and the evidence.
    """

    honours_display_limit = True

    def __init__(self, shelf: Shelf, evidence: Evidence, settings: Settings) -> None:
        super().__init__(shelf, evidence, settings)
        self._traits = shelf_traits(shelf)
        self._digesters = [Digester(t.nest, evidence.nests[t.nest.name]) for t in self._traits]

    def propose(self, rng: np.random.Generator, memory: Memory) -> Proposal:
        offer = [np.zeros(0, np.intp) for _ in self.shelf]
        chosen = choose(self._fit()) if self._traits else []
        for sets in chosen:
            batch = sets.posterior.batch
            earnings = sets.shares[:, 0] * batch.margins * batch.precedence
            for traits, shown, earned in zip(batch.traits, sets.shown[:, 0], earnings, strict=True):
                places = np.flatnonzero(shown)
                offer[traits.place] = places[np.argsort(-earned[places], kind="stable")]
        return Proposal(tuple(offer), self._patience(chosen))

    def explain(self, offer: Selection, rng: np.random.Generator, memory: Memory) -> Beliefs:
        return explain(self._fit(), offer) if self._traits else Beliefs(Estimate(0.0, 0.0, 0.0), {})

    def _fit(self) -> list[Posterior]:
        return fit(make_batches(self._traits, [digester.digest() for digester in self._digesters]))

    def _patience(self, chosen: list[Candidates]) -> int:
        """Until the evidence (what fading leaves of it) has grown a little, or a shown item's has doubled."""
        evidence = self.evidence
        remembered = max((sets.posterior.batch.epochs.sum(axis=1).max() for sets in chosen), default=np.inf)
        visits = evidence.visits * min((1 + remembered) / (1 + evidence.epochs), 1)
        patience = max(_GROWTH * visits, min(_EARLY_GROWTH * visits, _EARLY_PATIENCE))
        everything = 1 + sum(sets.u.sum() for sets in chosen)
        for sets in chosen:
            sales_per_visit = sets.u * sets.shares[:, 0] / everything
            if fastest := (sales_per_visit * sets.posterior.covariance.own_variance).max():
                patience = min(patience, _ITEM_GROWTH / fastest)
        return 1 + int(patience)
