"""A catalog's statistics, as they are reported."""

import logging
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict, astuple
from typing import Any

import numpy as np

from nestwise.core.beliefs import Beliefs, Estimate, NestBeliefs
from nestwise.core.catalog import Item
from nestwise.core.lift import GroupTotals, Stratum, estimate_lift
from nestwise.core.policies.base import proposal_rng
from nestwise.engine.learning.learner import Learner
from nestwise.engine.learning.state import CatalogState
from nestwise.engine.times import iso_time
from nestwise.store import catalogs, progress, statistics
from nestwise.store.offers import PublishedOffer
from nestwise.store.statistics import DAY, TRAFFIC_SPANS, Bucket, SetStats

Json = dict[str, Any]

_ROUNDING = 1e-9  # what a correction can leave of a count
_MOST_BUCKETS = 400

_log = logging.getLogger(__name__)


def catalog_stats(learner: Learner, name: str, *, detail: bool = True, nest: str | None = None) -> Json:
    """Without `detail`, the lists that grow with the catalog are left out."""
    now = learner.clock()
    with learner.database.read() as connection:
        state = learner.state(connection, name)
        catalog = state.catalog
        offer = learner.offer(connection, catalog, catalog.offer_id)
        health = progress.health(connection, now, name)[name]
        days = statistics.traffic_since(connection, catalog.id, DAY, 0)
    state.statistics.update_evidence(state.progress, now, catalog.settings.half_life_days)
    beliefs = _beliefs(state, offer)
    totals = asdict(catalog.totals)
    del totals["events"]
    return {
        "catalog": name,
        "policy": catalog.settings.policy,
        **{key: totals.pop(key) for key in ("decisions", "purchases", "revenue")},
        "settled": state.progress.settled,
        "epochs": state.progress.epochs,
        "events": totals,
        "learner": asdict(health),
        "expected_revenue": _estimate(beliefs.revenue if beliefs else None),
        "holdout": _holdout(catalog.settings.holdout, days),
        "nests": _nests(state, offer, beliefs, detail, nest),
    }


def catalog_history(learner: Learner, name: str, span: int | None = None) -> Json:
    """Settled visits over time; by default in the finest buckets that cover the catalog's life."""
    now = learner.clock()
    with learner.database.read() as connection:
        catalog = catalogs.get(connection, name)
        age = now - catalog.created_at
        span = span or next((s for s in TRAFFIC_SPANS if age <= s * _MOST_BUCKETS), DAY)
        buckets = statistics.traffic_since(connection, catalog.id, span, now - span * (_MOST_BUCKETS + 1))
    grouped: defaultdict[int, tuple[list[GroupTotals], list[GroupTotals]]] = defaultdict(lambda: ([], []))
    for bucket, traffic in buckets.items():
        grouped[bucket.start][bucket.holdout].append(traffic)
    return {
        "span_seconds": span,
        "buckets": [
            {"start": iso_time(start), "policy": _group(policy), "holdout": _group(holdout)}
            for start, (policy, holdout) in grouped.items()
        ],
    }


def _beliefs(state: CatalogState, offer: PublishedOffer) -> Beliefs | None:
    if state.beliefs[0] != offer.id:
        shown = {nest.name: nest.item_ids() for nest in offer.shown.nests}
        places = [{listing.item_id: p for p, listing in enumerate(nest.listings)} for nest in state.shelf]
        positions = tuple(
            np.array([place[item] for item in shown[nest.name]], np.intp)
            for nest, place in zip(state.shelf, places, strict=True)
        )
        rng = proposal_rng(state.catalog.seed, state.statistics.evidence)
        try:
            state.beliefs = offer.id, state.policy.explain(positions, rng, state.memory)
        except Exception:  # the counts matter most just when the policy is in trouble
            _log.exception("policy_failed", extra={"catalog": state.catalog.name})
            state.beliefs = offer.id, None
    return state.beliefs[1]


def _estimate(estimate: Estimate | None) -> Json | None:
    return None if estimate is None else {key: float(value) for key, value in estimate._asdict().items()}


def _nests(
    state: CatalogState, offer: PublishedOffer, beliefs: Beliefs | None, detail: bool, only: str | None
) -> list[Json]:
    items: defaultdict[str, list[Item]] = defaultdict(list)
    for item in state.items:
        items[item.nest].append(item)
    sets: defaultdict[str, list[SetStats]] = defaultdict(list)
    for stats in state.statistics.sets.values():
        if stats.visits:
            sets[stats.nest].append(stats)
    shown = {nest.name: nest.item_ids() for nest in offer.shown.nests}
    nests = []
    for name in dict.fromkeys([*items, *sets]):  # a nest that has gone keeps its history
        if only in (None, name):
            believed = beliefs.nests.get(name) if beliefs else None
            nest = {
                "nest": name,
                "size": len(items[name]),
                "in_stock": sum(item.in_stock for item in items[name]),
                "shown": len(shown.get(name, ())),
                "gamma": _estimate(believed.gamma if believed else None),
            }
            if detail:
                nest["items"] = _items(items[name], shown.get(name, []), believed)
                nest["curve"] = [
                    {
                        "threshold": float(point.threshold),
                        "size": int(point.size),
                        "revenue": _estimate(point.revenue),
                    }
                    for point in (believed.curve if believed else ())
                ]
                nest["sets"] = _sets(state, sets[name])
            nests.append(nest)
    return nests


def _items(items: list[Item], shown: list[str], believed: NestBeliefs | None) -> list[Json]:
    positions = {item_id: position for position, item_id in enumerate(shown, 1)}
    return [
        {
            "id": item.id,
            "title": item.title,
            "price": item.price,
            "cost": item.cost,
            "in_stock": item.in_stock,
            "position": positions.get(item.id),
            "share": _estimate(believed.shares.get(item.id) if believed else None),
        }
        for item in items
    ]


def _sets(state: CatalogState, sets: list[SetStats]) -> list[Json]:
    sets = sorted(sets, key=lambda stats: (stats.size, stats.id))
    counts = np.array(
        [(s.epochs, s.purchases, s.revenue) if s.purchases > _ROUNDING else (s.epochs, 0, 0) for s in sets],
        float,
    )
    epochs, purchases, revenue = counts.reshape(-1, 3).T
    u_upper, phi_upper = state.policy.upper_bounds(epochs, purchases, revenue)
    columns = (column.tolist() for column in (purchases, revenue, u_upper, phi_upper))
    return [
        {
            "id": stats.id,
            "size": stats.size,
            "threshold": stats.threshold,
            "epochs": stats.epochs,
            "purchases": bought,
            "revenue": paid,
            "u_hat": bought / stats.epochs if stats.epochs else None,
            "phi_hat": paid / bought if bought else None,
            "u_upper": u_bound,
            "phi_upper": phi_bound,
        }
        for stats, bought, paid, u_bound, phi_bound in zip(sets, *columns, strict=True)
    ]


def _summed(parts: Iterable[GroupTotals]) -> GroupTotals:
    return GroupTotals(*map(sum, zip(*map(astuple, parts), strict=True)))


def _group(parts: Iterable[GroupTotals]) -> Json:
    totals = _summed(parts)
    per_visit = totals.revenue / totals.visits if totals.visits else None
    return {
        "visits": totals.visits,
        "buyers": totals.buyers,
        "revenue": totals.revenue,
        "revenue_per_visit": per_visit,
    }


def _holdout(share: float, days: dict[Bucket, GroupTotals]) -> Json:
    """Only visits that could have fallen into either group are compared."""
    strata: defaultdict[float, tuple[list[GroupTotals], list[GroupTotals]]] = defaultdict(lambda: ([], []))
    for bucket, traffic in days.items():
        if bucket.holdout_share:
            strata[bucket.holdout_share][bucket.holdout].append(traffic)
    lift = estimate_lift([Stratum(s, _summed(policy), _summed(held)) for s, (policy, held) in strata.items()])
    return {
        "share": share,
        "policy": _group(traffic for policy, _ in strata.values() for traffic in policy),
        "holdout": _group(traffic for _, held in strata.values() for traffic in held),
        "lift": asdict(lift),
    }
