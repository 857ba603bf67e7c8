"""Each item's weight today, with what had to be learned on the way: attention, and how fast tastes move."""

from dataclasses import dataclass

import numpy as np

from nestwise.core.arrays import Floats
from nestwise.core.policies.ucb.attention import learn_attention, rough_attention
from nestwise.core.policies.ucb.prior import fit_prior
from nestwise.core.policies.ucb.record import Attention, Record
from nestwise.core.policies.ucb.stock import Stock
from nestwise.core.policies.ucb.tracking import course_of, track
from nestwise.core.policies.ucb.update import Belief, posterior, relative_likelihoods, update

# The variance that a tick adds to a log weight, times the items that share the ticks.
_DRIFTS = np.array([0.0, 0.002, 0.008, 0.03, 0.12, 0.6])
_USUAL = 2  # which of them is assumed while attention is learned
_FEWEST_ITEMS, _LONG_HISTORY = 100, 60  # the latter in ticks per item
# A row for each kind of shop: the part of its items that move at each of those rates.
_KINDS = np.array(
    [
        [0.997, 0.0, 0.0, 0.001, 0.001, 0.001],
        [0.4, 0.5, 0.08, 0.015, 0.004, 0.001],
        [0.05, 0.35, 0.45, 0.12, 0.025, 0.005],
        [0.0, 0.1, 0.4, 0.38, 0.1, 0.02],
        [0.0, 0.0, 0.15, 0.45, 0.33, 0.07],
        [0.0, 0.0, 0.0, 0.15, 0.5, 0.35],
    ]
)
_KIND_ODDS = np.array([4.0, 0.5, 1.0, 2.0, 1.5, 0.3])

# Past sales come from other pages and another time. For each rate: the part that holds, and the doubt.
_PAST_TRUST = np.array([0.95, 0.9, 0.85, 0.8, 0.8, 0.8])
_PAST_DOUBT = np.array([0.02, 0.05, 0.1, 0.1, 0.15, 0.2])
_FEWEST_TICKS = 100  # from which attention is learned anew after an outright change
_PANEL = 2000  # the best sellers, on which the hypotheses are compared
_FEW_DRIFTS, _FEW_MIX = np.array([0.6, 6.0]), np.array([0.88, 0.12])


@dataclass(frozen=True, eq=False, kw_only=True)
class Tastes:
    belief: Belief
    lasting: Belief  # if tastes had never moved
    attention: Attention
    drift: float  # the variance that a tick adds to a typical item's log weight
    relevance: Floats  # per period: 1, or 0 if tastes have changed outright since


def learn_tastes(stock: Stock, record: Record) -> Tastes:
    sales = record.sold.sum(axis=0, dtype=float)
    rough = record.exposure(rough_attention(record))
    usual, lasting = fit_prior(
        stock, np.vstack([stock.past_sales, record.sold]), np.vstack([stock.has_past, rough])
    )
    starts = _from_past_sales(stock, usual)

    best = np.sort(np.argsort(-sales, kind="stable")[:_PANEL])
    panel = record.of_items(best) if len(best) < len(sales) else record
    prior, start = usual.at(best), starts.at(slice(None), best)
    drifts, searched = _DRIFTS / _crowd(sales, record), bool(record.sold_unshown.any())
    attention = learn_attention(panel, drifts[_USUAL], prior, start.at(_USUAL), searched=searched)
    found = track(course_of(panel, [attention]), drifts, prior, start, upheavals=True)
    since = found.last_upheaval[found.fit.sum(axis=1).argmax()]
    if since and record.ticks[since + 1 :].sum() > _FEWEST_TICKS:
        # Items were moved down as they stopped selling, which would be read the other way round.
        attention = learn_attention(panel.since(since + 1), drifts[_USUAL], prior, prior, searched=searched)
        found = track(course_of(panel, [attention]), drifts, prior, start, upheavals=True)
    likelihoods = relative_likelihoods(found.fit)
    mix = posterior(np.log(_KINDS @ likelihoods).sum(axis=1), _KIND_ODDS) @ _KINDS
    drift = float(mix @ np.sqrt(drifts)) ** 2
    last_upheaval = found.last_upheaval[mix.argmax()]
    if panel is not record:
        # Most of a large catalog's items sell too seldom to tell so many rates apart.
        drifts, mix = drift * _FEW_DRIFTS, _FEW_MIX
        found = track(
            course_of(record, [attention]), drifts, usual, starts.at(_USUAL), upheavals=last_upheaval > 0
        )
        likelihoods = relative_likelihoods(found.fit)
    chances = mix[:, None] * likelihoods
    belief = _blend(found.belief, chances / chances.sum(axis=0))
    return Tastes(
        belief=belief,
        lasting=lasting,
        attention=attention,
        drift=drift,
        relevance=(np.arange(len(record.ticks)) >= last_upheaval).astype(float),
    )


def _from_past_sales(stock: Stock, usual: Belief) -> Belief:
    """For each rate of drift."""
    then = update(usual, stock.past_sales, stock.has_past.astype(float), stock.groups).belief
    mean = usual.mean + _PAST_TRUST[:, None] * (then.mean - usual.mean)
    return Belief(mean, np.minimum(then.variance + _PAST_DOUBT[:, None], usual.variance))


def _crowd(sales: Floats, record: Record) -> float:
    """What sets the scale of the drifts worth telling apart: the items, or in a long history its length."""
    return float(max(len(sales), _FEWEST_ITEMS, record.ticks.sum() / _LONG_HISTORY))


def _blend(beliefs: Belief, chances: Floats) -> Belief:
    """One belief with the mixture's mean weight and its variance of the log weight."""
    mean = (chances * beliefs.mean).sum(axis=0)
    variance = (chances * (beliefs.variance + (beliefs.mean - mean) ** 2)).sum(axis=0)
    return Belief(np.log((chances * np.exp(beliefs.log_weights)).sum(axis=0)) - variance / 2, variance)
