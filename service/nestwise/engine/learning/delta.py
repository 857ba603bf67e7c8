"""Turns visits into changes to the statistics."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

from nestwise.engine.outcomes import Outcome
from nestwise.store.log import Decision
from nestwise.store.offers import PublishedOffer
from nestwise.store.statistics import DAY, TRAFFIC_SPANS, Bucket


def fading(age_seconds: float, half_life_days: float | None) -> float:
    return float(0.5 ** (max(age_seconds, 0) / (half_life_days * DAY))) if half_life_days else 1.0


@dataclass(slots=True)
class Change:
    """To the counts of a set, or of a listing (which has purchases only)."""

    visits: int = 0
    epochs: int = 0
    purchases: float = 0.0
    revenue: float = 0.0
    earnings: float = 0.0
    faded_epochs: float = 0.0
    faded_purchases: float = 0.0
    faded_earnings: float = 0.0


class StatisticsDelta:
    """Each visit is credited to the offer that it saw, at that offer's prices."""

    def __init__(
        self, offer: Callable[[int], PublishedOffer], now: float, half_life_days: float | None
    ) -> None:
        self._offer, self.now, self.half_life_days = offer, now, half_life_days
        self.epochs = 0
        self.sets: defaultdict[int, Change] = defaultdict(Change)
        self.listings: defaultdict[int, Change] = defaultdict(Change)
        self.traffic: defaultdict[Bucket, list[float]] = defaultdict(lambda: [0, 0, 0.0, 0.0])
        # Visits and no-purchases count for every set of an offer. `finish` spreads these sums over them.
        self._offered: defaultdict[tuple[int, bool], Change] = defaultdict(Change)
        self._seconds: defaultdict[tuple[int, bool, int], list[float]] = defaultdict(lambda: [0, 0, 0.0, 0.0])

    def add(self, decision: Decision, outcome: Outcome, sign: int = 1) -> None:
        weight = fading(self.now - decision.issued_at, self.half_life_days)
        sums = self._seconds[decision.offer_id, decision.holdout, int(decision.issued_at)]
        sums[0] += sign
        if outcome.bought:
            sums[1] += sign
            sums[2] += sign * outcome.revenue
            sums[3] += sign * outcome.revenue**2
        offered = self._offered[decision.offer_id, decision.holdout]
        offered.visits += sign
        if not outcome.chosen:
            offered.epochs += sign
            offered.faded_epochs += sign * weight
            return
        display = self._offer(decision.offer_id).display(decision.holdout)
        share = sign / len(outcome.chosen)
        for set_id, terms in filter(None, map(display.find, outcome.chosen)):
            for change in (self.sets[set_id], self.listings[terms.listing_id]):
                change.purchases += share
                change.revenue += share * terms.price
                change.earnings += share * (terms.price - terms.cost)
                change.faded_purchases += share * weight
                change.faded_earnings += share * weight * (terms.price - terms.cost)

    def finish(self) -> "StatisticsDelta":
        for (offer_id, holdout), offered in self._offered.items():
            self.epochs += offered.epochs
            for nest in self._offer(offer_id).display(holdout).nests:
                if nest.set_id:
                    self.sets[nest.set_id].visits += offered.visits
                    self.sets[nest.set_id].epochs += offered.epochs
                    self.sets[nest.set_id].faded_epochs += offered.faded_epochs
        for (offer_id, holdout, second), sums in self._seconds.items():
            for span in TRAFFIC_SPANS:
                bucket = self.traffic[
                    Bucket(span, second - second % span, self._offer(offer_id).holdout, holdout)
                ]
                bucket[:] = [total + part for total, part in zip(bucket, sums, strict=True)]
        return self
