"""Stage 4: each item's weight today, with what must be learned on the way: attention, and the drift."""

from dataclasses import dataclass

import numpy as np

from nestwise.core.arrays import Floats
from nestwise.core.policies.ucb.attention import fit_attention, usual_attention
from nestwise.core.policies.ucb.counts import Attention, ItemCounts
from nestwise.core.policies.ucb.filtering import (
    Belief,
    posterior,
    relative_likelihoods,
    series_of,
    track,
    update,
)
from nestwise.core.policies.ucb.flat_shelf import FlatShelf
from nestwise.core.policies.ucb.prior import fit_prior, newcomer_shifts

# Measured, to span real order books and steady markets: the variance that a log weight gains while the
# average item sells once.
_DRIFTS = np.array([0.0, 0.003, 0.012, 0.05, 0.2, 0.8])
# Assumed: beyond this many sales for each item, a history can tell slower rates apart, and they are tried.
_LONG_HISTORY = 60
# Assumed: the part of a steady shop's items that drift at each rate all the same.
_RARE = 0.001
# Measured on simulated shops: `past_sales` come from other pages and another time, which adds this variance.
_PAST_DOUBT = 0.2
# Assumed: attention is fitted to this many best sellers, for speed.
_PANEL = 2000


@dataclass(frozen=True, eq=False, kw_only=True)
class Weights:
    belief: Belief  # with all of an item's variants in stock
    lasting: Belief  # if tastes had never moved
    attention: Attention
    seen: Floats  # period x nest: the items' exposure, times their weights today
    drift: float  # the variance that a tick adds to a typical item's log weight
    last_change: int  # the period in which tastes last changed outright, or 0


def fit_weights(shelf: FlatShelf, counts: ItemCounts, *, visited: bool) -> Weights:
    groups, sales = shelf.groups, counts.sold.sum(axis=0, dtype=float)

    # What is known before the first period: the price, whether it came later, and its past sales.
    rough = counts.exposure(usual_attention(counts))
    prior = fit_prior(shelf, np.vstack([shelf.past_sales, counts.sold]), np.vstack([shelf.has_past, rough]))
    start = _after_past_sales(shelf, prior.usual)
    start = Belief(start.mean + newcomer_shifts(prior, counts.sold, rough, groups), start.variance)

    drifts = _DRIFTS / max(len(sales), counts.ticks.sum() / _LONG_HISTORY)
    panel = np.sort(np.argsort(-sales, kind="stable")[:_PANEL])
    attention = fit_attention(
        counts.of_items(panel) if len(panel) < len(sales) else counts,
        drifts[2],
        prior.usual.at(panel),
        start.at(panel),
        searched=bool(counts.sold_unshown.any()),
        visited=visited,
    )

    # Follow every item at each rate of drift, and weigh the rates by how well they foretold its sales.
    tracked = track(series_of(counts, [attention]), drifts, prior.usual, start, change_points=True)
    likelihoods = relative_likelihoods(tracked.fit)
    rates = _shop_rates(likelihoods)
    chances = rates[:, None] * likelihoods
    belief = _blend(tracked.belief, chances / chances.sum(axis=0))
    return Weights(
        belief=belief,
        lasting=tracked.belief.at(0),
        attention=attention,
        seen=groups.sum(counts.exposure(attention) * np.exp(belief.log_weights)),
        drift=float(rates @ np.sqrt(drifts)) ** 2,
        last_change=int(tracked.last_change[rates.argmax()]),
    )


def _after_past_sales(shelf: FlatShelf, usual: Belief) -> Belief:
    then = update(usual, shelf.past_sales, shelf.has_past.astype(float), shelf.groups).belief
    kept = 1 / (1 + _PAST_DOUBT / usual.variance)
    mean = usual.mean + kept * (then.mean - usual.mean)
    return Belief(mean, usual.variance + kept * (then.variance - usual.variance))


def _shop_rates(likelihoods: Floats) -> Floats:
    """The part of the shop's items that drift at each rate.

    Each rate is the centre of a kind of shop, whose items spread to the rates beside it.
    """
    steps = np.arange(len(_DRIFTS))
    kinds = np.exp(-((steps[:, None] - steps) ** 2.0))
    kinds[0, 1:] = _RARE
    kinds /= kinds.sum(axis=1, keepdims=True)
    return posterior(np.log(kinds @ likelihoods).sum(axis=1), np.where(steps == 0, 2.0, 1.0)) @ kinds


def _blend(beliefs: Belief, chances: Floats) -> Belief:
    """One belief with the mixture's mean weight and its variance of the log weight."""
    mean = (chances * beliefs.mean).sum(axis=0)
    variance = (chances * (beliefs.variance + (beliefs.mean - mean) ** 2)).sum(axis=0)
    return Belief(np.log((chances * np.exp(beliefs.log_weights)).sum(axis=0)) - variance / 2, variance)
