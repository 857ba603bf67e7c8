"""Runs a policy against a market with no service in between."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from nestwise.core.arrays import Floats, Ints
from nestwise.core.catalog.settings import Settings
from nestwise.core.catalog.shelf import Selection, ShelfNest
from nestwise.core.offers.page_order import page_scores, side_by_side
from nestwise.core.offers.pages import lay_out
from nestwise.core.orders import Line
from nestwise.core.policies import make_policy
from nestwise.core.policies.base import Memory, Proposal, proposal_rng
from nestwise.core.policies.evidence import Evidence
from nestwise.core.policies.offline import observe_orders
from nestwise.simulator.market import Collections, Customers, Response, choose
from nestwise.simulator.sales_sort import units_kept

Feed = Literal["visits", "orders"]  # what the policy is told: visits and their outcomes, or orders alone


class Stretch(NamedTuple):
    """Consecutive customers who saw one offer."""

    selection: Selection
    response: Response
    draws: Floats

    @property
    def visits(self) -> int:
        return len(self.draws)

    @property
    def revenue(self) -> float:
        """Expected, per visit."""
        return self.response.takings.revenue

    def lines(self) -> list[Line]:
        return list(filter(None, self.response.sell(self.draws)))


def customer_draws(seed: int, count: int) -> Floats:
    return np.random.default_rng([seed, 0, 1]).random(count)


class InProcessRun:
    """One catalog's life. `serve` may be called again with other customers: the evidence carries over."""

    def __init__(self, settings: Settings, feed: Feed = "visits", rate: float | None = None) -> None:
        """`rate`, in customers a second, drives the clock that a half-life reads. Without it, it stands."""
        self.settings = settings
        self.evidence = Evidence()
        self.memory: Memory = {}
        self._feed, self._rate, self._refits = feed, rate, 0
        self._units: Counter[str] = Counter()
        self.evidence.recent_units = self._units  # as for a service, a run is over within its 30 days

    def serve(self, customers: Customers, draws: Floats) -> list[Stretch]:
        return list(self.stream(customers, draws))

    def stream(self, customers: Customers, draws: Floats) -> Iterator[Stretch]:
        """Each offer stands for its patience and, where visits are told, until the epoch closes."""
        policy = make_policy(customers.shelf, self.evidence, self.settings)
        tallies = _Tallies(customers, self.evidence)
        served = 0
        while served < len(draws):
            proposal = policy.propose(proposal_rng(self.settings.seed or 0, self.evidence), self.memory)
            self.memory = proposal.memory
            self._refits += 1
            tally = tallies.get(proposal)
            if self._feed == "visits":
                end = _end_of_epoch(draws, served + proposal.patience - 1, tally.conversion)
                tally.record(choose(tally.response.chances, draws[served:end]), self.evidence)
            else:
                end = served + _through_buyer(draws[served:], proposal.order_patience, tally.response)
            stretch = Stretch(proposal.selection, tally.response, draws[served:end])
            if policy.reads_sales_history:
                self._observe(customers, proposal, stretch)
            if self.settings.baseline != "past-sales":
                self._units.update(units_kept(stretch.lines()))
            yield stretch
            served = end

    def _observe(self, customers: Customers, proposal: Proposal, stretch: Stretch) -> None:
        shelf = customers.shelf
        scores = proposal.scores or [nest.margins for nest in shelf]
        pages = lay_out(shelf, proposal.selection, scores, proposal.forecasts)
        seen = observe_orders([[line] for line in stretch.lines()], pages, self._refits, at=self.evidence.now)
        if self._feed == "visits":
            seen = replace(seen, visits=stretch.visits, visit_sales=seen.order_sales, order_sales={})
        self.evidence.sales.add([seen], customers.items, self.settings.half_life_days)
        if self._rate:
            self.evidence.now += stretch.visits / self._rate


class _ShownSet:
    """One nest's part of an offer, with its row in the evidence."""

    def __init__(self, nest: ShelfNest, shown: Ints, evidence: Evidence) -> None:
        self.seen = evidence.nests[nest.name]
        self.row = self.seen.row(int(nest.keys[shown].sum()))
        self.lines = [(self.seen, self.row, nest.listings[place]) for place in shown.tolist()]


class _Tally:
    """Counts one offer's outcomes by set. For the sets, whoever buys an item that is not shown has left."""

    def __init__(self, response: Response, sets: list[_ShownSet]) -> None:
        self.response, self._sets = response, sets
        self._lines = [line for shown in sets for line in shown.lines]
        self.conversion = response.chance_of_first(len(self._lines))

    def record(self, choices: Ints, evidence: Evidence) -> None:
        ordered = sorted(choices.tolist())
        buyers = bisect_left(ordered, len(self._lines))
        for choice in dict.fromkeys(ordered[:buyers]):
            seen, row, listing = self._lines[choice]
            sold = bisect_right(ordered, choice) - bisect_left(ordered, choice)
            seen.purchases[row] += sold
            seen.earnings[row] += sold * listing.margin
        for shown in self._sets:
            shown.seen.epochs[shown.row] += len(ordered) - buyers
        evidence.visits += len(ordered)
        evidence.epochs += len(ordered) - buyers


class _Tallies:
    """The paper's policies make a proposal for every epoch, and often one that they have made before."""

    def __init__(self, customers: Customers, evidence: Evidence) -> None:
        self._customers, self._evidence = customers, evidence
        self._tally = lru_cache(maxsize=256)(self._make_tally)
        self._set = lru_cache(maxsize=4096)(self._make_set)

    def get(self, proposal: Proposal) -> _Tally:
        keys = [shown.tobytes() for shown in proposal.selection]
        if self._customers.collections:
            return self._make_tally(*keys, collections=_collections(self._customers, proposal))
        return self._tally(*keys)

    def _make_tally(self, *keys: bytes, collections: Collections | None = None) -> _Tally:
        response = self._customers.respond(tuple([np.frombuffer(key, np.intp) for key in keys]), collections)
        return _Tally(response, [self._set(nest, key) for nest, key in enumerate(keys) if key])

    def _make_set(self, nest: int, key: bytes) -> _ShownSet:
        return _ShownSet(self._customers.shelf[nest], np.frombuffer(key, np.intp), self._evidence)


def _collections(customers: Customers, proposal: Proposal) -> Collections:
    """As the service ranks them."""
    if not proposal.forecasts:
        return customers.collections_by(proposal.scores or [nest.margins for nest in customers.shelf])
    forecast = side_by_side(proposal.forecasts)
    return {
        name: members[np.argsort(-page_scores(*forecast[:, members]), kind="stable")]
        for name, members in customers.collections.items()
    }


def _end_of_epoch(draws: Floats, start: int, conversion: float) -> int:
    """Just past the first customer from `start` on who buys nothing."""
    while start < len(draws) and draws[start] < conversion:
        start += 1
    return min(start + 1, len(draws))


def _through_buyer(draws: Floats, number: int, response: Response) -> int:
    """How many customers it takes to reach the buyer of this number; all of them if there is none."""
    buyers = np.flatnonzero(draws < response.takings.orders)
    return int(buyers[number - 1]) + 1 if len(buyers) >= number else len(draws)
