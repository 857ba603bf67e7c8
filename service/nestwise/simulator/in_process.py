"""Runs a policy against a market with no service in between."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nestwise.core.arrays import Floats, Ints
from nestwise.core.catalog import Settings
from nestwise.core.evidence import Evidence
from nestwise.core.pages import lay_out
from nestwise.core.policies import make_policy
from nestwise.core.policies.base import Memory, Proposal, proposal_rng
from nestwise.core.sales import Observation
from nestwise.core.shelf import Selection, Shelf, ShelfNest
from nestwise.simulator.market import Customers, choose


@dataclass(frozen=True)
class Stretch:
    """Consecutive customers who saw one offer."""

    selection: Selection
    visits: int
    revenue: float  # expected, per visit


def customer_draws(seed: int, count: int) -> Floats:
    return np.random.default_rng([seed, 0, 1]).random(count)


class InProcessRun:
    """One catalog's life. `serve` may be called again with other customers: the evidence carries over."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.evidence = Evidence()
        self.memory: Memory = {}
        self._refits = 0

    def serve(self, customers: Customers, draws: Floats) -> list[Stretch]:
        return list(self.stream(customers, draws))

    def stream(self, customers: Customers, draws: Floats) -> Iterator[Stretch]:
        """Each offer stands for its patience, and then until the epoch closes."""
        policy = make_policy(customers.shelf, self.evidence, self.settings)
        offers = _Offers(customers, self.evidence)
        served = 0
        while served < len(draws):
            proposal = policy.propose(proposal_rng(self.settings.seed or 0, self.evidence), self.memory)
            self.memory = proposal.memory
            self._refits += 1
            offer = offers.get(proposal.selection)
            end = _end_of_epoch(draws, served + proposal.patience - 1, offer.conversion)
            choices = choose(offer.chances, draws[served:end])
            offer.record(choices, self.evidence)
            if policy.reads_sales_history:
                self._observe(customers.shelf, proposal, choices)
            yield Stretch(proposal.selection, end - served, offer.revenue)
            served = end

    def _observe(self, shelf: Shelf, proposal: Proposal, choices: Ints) -> None:
        pages = lay_out(shelf, proposal.selection, proposal.scores or [nest.margins for nest in shelf])
        shown = [item_id for page in pages for item_id in page.item_ids[: page.shown]]
        sold = Counter(shown[choice] for choice in choices.tolist() if choice < len(shown))
        seen = Observation(moment=self._refits, at=0.0, pages=pages, visits=len(choices), visit_sales=sold)
        self.evidence.sales.add([seen], {}, None)


class _ShownSet:
    """One nest's part of an offer, with its row in the evidence."""

    def __init__(self, nest: ShelfNest, shown: Ints, evidence: Evidence) -> None:
        self.seen = evidence.nests[nest.name]
        self.row = self.seen.row(nest.listings[place] for place in np.sort(shown).tolist())
        self.lines = [(self.seen, self.row, nest.listings[place]) for place in shown.tolist()]


class _Offer:
    def __init__(self, chances: Floats, margins: Floats, sets: list[_ShownSet]) -> None:
        self.chances, self._sets = chances, sets
        # Summed as `choose` sums them, so that the two agree on who buys nothing.
        self.conversion = float(chances.cumsum()[-1]) if len(chances) else 0.0
        self.revenue = float(chances.dot(margins))
        self._lines = [line for shown in sets for line in shown.lines]

    def record(self, choices: Ints, evidence: Evidence) -> None:
        ordered = sorted(choices.tolist())
        leavers = ordered.count(len(self._lines))
        for choice in dict.fromkeys(ordered[: len(ordered) - leavers]):
            seen, row, listing = self._lines[choice]
            sold = bisect_right(ordered, choice) - bisect_left(ordered, choice)
            seen.purchases[row] += sold
            seen.earnings[row] += sold * listing.margin
            seen.sales[seen.columns[listing]] += sold
        for shown in self._sets:
            shown.seen.epochs[shown.row] += leavers
        evidence.visits += len(choices)
        evidence.epochs += leavers


class _Offers:
    """The paper's policies make a proposal for every epoch, and often one that they have made before."""

    def __init__(self, customers: Customers, evidence: Evidence) -> None:
        self._customers, self._evidence = customers, evidence
        self._offer = lru_cache(maxsize=256)(self._make_offer)
        self._set = lru_cache(maxsize=4096)(self._make_set)

    def get(self, selection: Selection) -> _Offer:
        return self._offer(*[shown.tobytes() for shown in selection])

    def _make_offer(self, *keys: bytes) -> _Offer:
        selection = tuple([np.frombuffer(key, np.intp) for key in keys])
        sets = [self._set(nest, key) for nest, key in enumerate(keys) if key]
        return _Offer(self._customers.probabilities(selection), self._customers.margins(selection), sets)

    def _make_set(self, nest: int, key: bytes) -> _ShownSet:
        return _ShownSet(self._customers.shelf[nest], np.frombuffer(key, np.intp), self._evidence)


def _end_of_epoch(draws: Floats, start: int, conversion: float) -> int:
    """Just past the first customer from `start` on who buys nothing."""
    while start < len(draws) and draws[start] < conversion:
        start += 1
    return min(start + 1, len(draws))
