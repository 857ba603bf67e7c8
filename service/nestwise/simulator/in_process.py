"""Runs a policy against a market with no service in between."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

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
        writer = _EvidenceWriter(customers.shelf, self.evidence)
        served = 0
        while served < len(draws):
            proposal = policy.propose(proposal_rng(self.settings.seed or 0, self.evidence), self.memory)
            self.memory = proposal.memory
            self._refits += 1
            chances = customers.probabilities(proposal.selection)
            # Summed as `choose` sums them, so that the two agree on who buys nothing.
            conversion = float(chances.cumsum()[-1]) if len(chances) else 0.0
            end = _end_of_epoch(draws, served + proposal.patience - 1, conversion)
            choices = choose(chances, draws[served:end])
            writer.record(proposal.selection, choices)
            if policy.reads_sales_history:
                self._observe(customers.shelf, proposal, choices)
            yield Stretch(
                proposal.selection, end - served, float(chances @ customers.margins(proposal.selection))
            )
            served = end

    def _observe(self, shelf: Shelf, proposal: Proposal, choices: Ints) -> None:
        pages = lay_out(shelf, proposal.selection, proposal.scores or [nest.margins for nest in shelf])
        shown = [item_id for page in pages for item_id in page.item_ids[: page.shown]]
        sold = Counter(shown[choice] for choice in choices.tolist() if choice < len(shown))
        seen = Observation(moment=self._refits, at=0.0, pages=pages, visits=len(choices), visit_sales=sold)
        self.evidence.sales.add([seen], {}, None)


class _EvidenceWriter:
    """Writes customers' choices into the evidence. It runs for every epoch, so it remembers sets' rows."""

    def __init__(self, shelf: Shelf, evidence: Evidence) -> None:
        self._shelf, self._evidence = shelf, evidence
        self._rows: dict[tuple[str, bytes], int] = {}

    def record(self, selection: Selection, choices: Ints) -> None:
        counts = Counter(choices.tolist())
        leavers = counts.pop(sum(map(len, selection)), 0)
        self._evidence.visits += len(choices)
        self._evidence.epochs += leavers
        unrecorded, start = sorted(counts, reverse=True), 0
        for nest, shown in zip(self._shelf, selection, strict=True):
            if not len(shown):
                continue
            seen, row = self._evidence.nests[nest.name], self._row(nest, shown)
            seen.epochs[row] += leavers
            while unrecorded and unrecorded[-1] < start + len(shown):
                choice = unrecorded.pop()
                listing, sold = nest.listings[shown[choice - start]], counts[choice]
                seen.purchases[row] += sold
                seen.earnings[row] += sold * listing.margin
                seen.sales[seen.columns[listing]] += sold
            start += len(shown)

    def _row(self, nest: ShelfNest, shown: Ints) -> int:
        key = (nest.name, shown.tobytes())
        if key not in self._rows:
            listings = [nest.listings[place] for place in np.sort(shown).tolist()]
            self._rows[key] = self._evidence.nests[nest.name].row(listings)
        return self._rows[key]


def _end_of_epoch(draws: Floats, start: int, conversion: float) -> int:
    """Just past the first customer from `start` on who buys nothing."""
    while start < len(draws) and draws[start] < conversion:
        start += 1
    return min(start + 1, len(draws))
