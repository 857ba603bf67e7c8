"""Each item's weight today, with what had to be learned on the way: attention, and how fast tastes move."""

from dataclasses import dataclass

import numpy as np

from nestwise.core.arrays import Floats
from nestwise.core.policies.ucb.prior import fit_prior
from nestwise.core.policies.ucb.record import Attention, Record
from nestwise.core.policies.ucb.stock import Stock
from nestwise.core.policies.ucb.tracking import track
from nestwise.core.policies.ucb.update import Belief, update

_DECAYS, _DECAY_ODDS = np.array([0.0, 0.25, 0.5]), np.array([1.0, 1.0, 0.5])
_FLOORS = np.array([0.03, 0.12, 0.35])
_NO_FLOOR = 1e-4

# The variance that a tick adds to a log weight, times the items that share the ticks.
_DRIFTS = np.array([0.0, 0.001, 0.004, 0.012, 0.035, 0.1])
_DRIFT_ODDS = np.array([3.0, 1.0, 1.0, 1.0, 1.0, 0.3])
_USUAL_DRIFT = 0.01

# Past sales come from other pages and another time.
_PAST_TRUST, _PAST_DOUBT = 0.88, 0.1
_PANEL = 2000  # the best sellers, on which the hypotheses are compared


@dataclass(frozen=True, eq=False, kw_only=True)
class Tastes:
    belief: Belief
    lasting: Belief  # if tastes had never moved
    attention: Attention
    drift: float  # the variance that a tick adds to a log weight
    relevance: Floats  # per period: 1, or 0 if tastes have changed outright since


def learn_tastes(stock: Stock, record: Record) -> Tastes:
    sales = record.sold.sum(axis=0)
    floors = _FLOORS if record.sold_unshown.any() else np.array([_NO_FLOOR])
    rough = record.exposure(Attention(0.1, float(np.median(floors))))
    usual, lasting = fit_prior(
        stock, np.vstack([stock.past_sales, record.sold]), np.vstack([stock.has_past, rough])
    )
    start = _from_past_sales(stock, usual)

    best = np.sort(np.argsort(-sales, kind="stable")[:_PANEL])
    panel = record.of_items(best) if len(best) < len(sales) else record
    priors = [Belief(belief.mean[best], belief.variance[best]) for belief in (usual, start)]
    crowd = _crowd(sales, record)
    attention = _learn_attention(panel, floors, _USUAL_DRIFT / crowd, *priors)
    fits = track(panel, panel.exposure(attention)[:, None], _DRIFTS / crowd, *priors).fit.sum(axis=1)
    drift = float(_chances(fits, _DRIFT_ODDS) @ np.sqrt(_DRIFTS)) ** 2 / crowd

    found = track(record, record.exposure(attention)[:, None], np.array([drift]), usual, start, wary=True)
    upheavals = found.upheavals[0]
    return Tastes(
        belief=Belief(found.belief.mean[0], found.belief.variance[0]),
        lasting=lasting,
        attention=attention,
        drift=drift,
        relevance=(upheavals.cumsum() == upheavals.sum()).astype(float),
    )


def _from_past_sales(stock: Stock, usual: Belief) -> Belief:
    if not stock.past_sales.any():
        return usual
    then = update(usual, stock.past_sales, stock.has_past.astype(float), stock.groups).belief
    mean = usual.mean + _PAST_TRUST * (then.mean - usual.mean)
    return Belief(mean, np.minimum(then.variance + _PAST_DOUBT, usual.variance))


def _crowd(sales: Floats, record: Record) -> float:
    """What sets the scale of the drifts worth telling apart: the items, or in a long history its length."""
    return float(max(len(sales), 100, record.ticks.sum() / 1000))


def _learn_attention(record: Record, floors: Floats, drift: float, usual: Belief, start: Belief) -> Attention:
    rivals = [Attention(decay, floor) for decay in _DECAYS for floor in floors]
    exposure = np.stack([record.exposure(rival) for rival in rivals], axis=1)
    fits = track(record, exposure, np.array([drift]), usual, start).fit.sum(axis=1)
    fits += [record.log_attention_of_sales(rival) for rival in rivals]
    chances = _chances(fits, _DECAY_ODDS.repeat(len(floors)))
    decays, floors = np.array(rivals).T
    return Attention(float(chances @ decays), float(chances @ floors))


def _chances(fits: Floats, odds: Floats) -> Floats:
    chances = odds * np.exp(np.maximum(fits - fits.max(), -50))
    return np.asarray(chances / chances.sum())
