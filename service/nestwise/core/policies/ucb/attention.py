"""Learns how attention falls down a page, and how much of it held-back items get.

The evidence is items that changed places. The likelihood is worked out for three values of each, and a
parabola fills in between.
"""

import numpy as np

from nestwise.core.arrays import Floats
from nestwise.core.policies.ucb.record import Attention, Record
from nestwise.core.policies.ucb.tracking import course_of, track
from nestwise.core.policies.ucb.update import Belief, posterior

_TRIED_DECAYS, _TRIED_FLOORS = [0.0, 0.3, 0.6], [0.06, 0.17, 0.5]
_DECAYS, _FLOORS = np.linspace(0, 0.7, 15), np.geomspace(0.005, 0.9, 40)
_NO_FLOOR = 1e-4
_PERIODS = 4

_USUAL_DECAY, _DECAY_DOUBT = 0.33, 0.08
# The odds that shoppers are the paper's, who see all that is shown; more so if held-back items never sell.
_EVEN_ODDS, _EVEN_ODDS_UNSEARCHED = 0.3, 30.0


def rough_attention(record: Record) -> Attention:
    return Attention(0.1, _TRIED_FLOORS[1] if record.sold_unshown.any() else _NO_FLOOR)


def learn_attention(
    record: Record, drift: float, usual: Belief, start: Belief, *, searched: bool
) -> Attention:
    """`searched`: whether held-back items have ever sold, be it outside this record."""
    rivals = [
        Attention(d, floor) for d in _TRIED_DECAYS for floor in (_TRIED_FLOORS if searched else [_NO_FLOOR])
    ]
    course = course_of(record, rivals, _PERIODS)
    fits = track(course, np.array([drift]), usual, start, upheavals=False).fit.sum(axis=1)
    fits += [record.log_attention_of_sales(rival) for rival in rivals]
    fits = _BY_DECAY @ fits.reshape(len(_TRIED_DECAYS), -1)
    if searched:
        fits = fits @ _BY_FLOOR.T
    odds = np.exp(-(((_DECAYS - _USUAL_DECAY) / _DECAY_DOUBT) ** 2) / 2)
    odds[0] += odds.sum() * (_EVEN_ODDS_UNSEARCHED if record.unshown.any() and not searched else _EVEN_ODDS)
    chances = posterior(fits.ravel(), odds.repeat(fits.shape[1])).reshape(fits.shape)
    floor = np.exp(chances.sum(axis=0) @ np.log(_FLOORS)) if searched else _NO_FLOOR
    return Attention(float(chances.sum(axis=1) @ _DECAYS), float(floor))


def _parabola(tried: Floats, wanted: Floats) -> Floats:
    """The matrix that takes values at the three `tried` points to those at the `wanted` ones."""
    return np.vander(wanted, 3) @ np.linalg.inv(np.vander(tried, 3))


_BY_DECAY = _parabola(np.array(_TRIED_DECAYS), _DECAYS)
_BY_FLOOR = _parabola(np.log(_TRIED_FLOORS), np.log(_FLOORS))
