"""The posterior, put as estimates with intervals for people to read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nestwise.core.arrays import Floats
from nestwise.core.beliefs import Beliefs, CurvePoint, Estimate, NestBeliefs
from nestwise.core.policies.pooled.candidates import Candidates, spread_thresholds, top_sets
from nestwise.core.policies.pooled.posterior import Posterior
from nestwise.core.policies.pooled.prior import COEFFICIENTS, GAMMA
from nestwise.core.shelf import Selection

_Z = 1.645  # a 90% interval
_CURVE_POINTS = 50
_LEAST_GAMMA = 0.01
_LARGEST_VARIANCE = 100  # of a log share; beyond it the interval is all of 0 to 1 anyway


@dataclass(frozen=True)
class _Whole:
    """The present offer, summed over the nests."""

    u: float
    earnings: float  # sum(phi u)
    variance: float  # the sum of the variances of the nests' scores
    squared_scores: float
    epochs: float
    margin_range: tuple[float, float]

    def estimate(self, revenue: Floats, u: Floats, variance: Floats, squared_scores: Floats) -> Floats:
        """Revenue with its interval, along a new last axis, for offers with these sums.

        Nests are judged against the same no-purchases, so their errors are correlated: the covariance of
        two scores is their product over the epochs. The scores of an offer add up to its revenue.
        """
        shared = (revenue**2 - squared_scores) / (1 + self.epochs)
        reach = _Z * np.sqrt(np.maximum(variance + shared, 0)) / (1 + u)
        estimates = np.stack([revenue, revenue - reach, revenue + reach], axis=-1)
        return np.asarray(np.clip(estimates, *self.margin_range))


def explain(posteriors: Sequence[Posterior], offer: Selection) -> Beliefs:
    present = [_present_sets(posterior, offer) for posterior in posteriors]
    u = sum(float(sets.u.sum()) for sets in present)
    earnings = sum(float((sets.u * sets.phi).sum()) for sets in present)
    revenue = earnings / (1 + u)
    margins = np.concatenate([[0], *(t.nest.margins for p in posteriors for t in p.batch.traits)])
    whole = _Whole(
        u=u,
        earnings=earnings,
        variance=sum(float(sets.score_variance(revenue).sum()) for sets in present),
        squared_scores=sum(float((sets.scores(revenue) ** 2).sum()) for sets in present),
        epochs=max(float(posterior.batch.epochs.sum(axis=1).max()) for posterior in posteriors),
        margin_range=(float(margins.min()), float(margins.max())),
    )
    nests = {}
    for sets in present:
        posterior = sets.posterior
        parts = posterior.batch.traits, _gammas(posterior), _shares(posterior), _curves(sets, whole)
        for traits, gamma, shares, curve in zip(*parts, strict=True):
            by_id = {listing.item_id: Estimate(*shares[p]) for p, listing in enumerate(traits.nest.listings)}
            nests[traits.nest.name] = NestBeliefs(Estimate(*gamma), by_id, curve)
    sums = np.array([revenue, u, whole.variance, whole.squared_scores])
    return Beliefs(Estimate(*whole.estimate(*sums).tolist()), nests)


def _present_sets(posterior: Posterior, offer: Selection) -> Candidates:
    shown = np.zeros_like(posterior.batch.on_shelf)
    for mask, traits in zip(shown, posterior.batch.traits, strict=True):
        mask[offer[traits.place]] = True
    return Candidates(posterior, shown[:, None, :])


def _gammas(posterior: Posterior) -> list[list[float]]:
    """Kept within the model's range, although the fit may go above 1."""
    reach = _Z * np.sqrt(posterior.covariance.coefficient_variance[:, GAMMA, None])
    gammas: list[list[float]] = np.clip(posterior.gamma + reach * [0, -1, 1], _LEAST_GAMMA, 1).tolist()
    return gammas


def _shares(posterior: Posterior) -> list[list[list[float]]]:
    covariance, weights = posterior.covariance, posterior.weights * posterior.batch.on_shelf
    shares = weights / weights.sum(axis=1, keepdims=True)
    nests, slots = shares.shape
    with_total = covariance.times(shares[:, None, :], np.zeros((nests, 1, COEFFICIENTS)))[0][:, 0]
    alone = covariance.slot_variance(np.zeros((nests, COEFFICIENTS, slots)))
    variance = np.clip(alone - 2 * with_total + np.vecdot(with_total, shares)[:, None], 0, _LARGEST_VARIANCE)
    reach, skew = _Z * np.sqrt(variance), np.minimum(variance, covariance.own_variance) / 2
    factors = np.exp(np.stack([0 * reach, -reach - skew, np.maximum(reach - skew, 0)], axis=-1))
    estimates: list[list[list[float]]] = np.minimum(shares[:, :, None] * factors, 1).tolist()
    return estimates


def _curves(present: Candidates, whole: _Whole) -> list[list[CurvePoint]]:
    """At each threshold: all the items at or above it, or under a limit those that earn most."""
    posterior, batch = present.posterior, present.posterior.batch
    now = whole.earnings / (1 + whole.u)
    thresholds = spread_thresholds(batch, _CURVE_POINTS + 1)[:, :-1]
    passing = (batch.margins[:, None, :] >= thresholds[:, :, None]) & batch.on_shelf[:, None, :]
    surplus = batch.margins[:, None, :] - np.minimum(thresholds, present.break_even(now))[:, :, None]
    gains = posterior.weights[:, None, :] * surplus + np.finfo(float).tiny
    sets = Candidates(posterior, top_sets(batch, np.where(passing, gains, -np.inf)))

    u = whole.u - present.u + sets.u
    estimates = whole.estimate(
        (whole.earnings - present.u * present.phi + sets.u * sets.phi) / (1 + u),
        u,
        whole.variance - present.score_variance(now) + sets.score_variance(now),
        whole.squared_scores - present.scores(now) ** 2 + sets.scores(now) ** 2,
    )
    sizes, allowed = sets.shown.sum(axis=2), passing.sum(axis=2) >= batch.fewest[:, None]
    thresholds = np.clip(thresholds, *whole.margin_range)
    return [
        [
            CurvePoint(
                float(thresholds[nest, k]), int(sizes[nest, k]), Estimate(*estimates[nest, k].tolist())
            )
            for k in np.unique(thresholds[nest], return_index=True)[1]
            if allowed[nest, k]
        ]
        for nest in range(len(thresholds))
    ]
