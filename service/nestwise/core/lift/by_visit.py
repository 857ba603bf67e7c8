"""Each group's mean per visit, when visits are held out one by one."""

import numpy as np

from nestwise.core.arrays import Floats
from nestwise.core.lift.interval import FEWEST_BUYERS, Means, boundary

_MIXTURE_BUYERS = 60


def visit_means(visits: Floats, buyers: Floats, total: Floats, squared: Floats) -> Means:
    """Each argument is `[..., stratum, group]`. A stratum holds the visits issued under one holdout share."""
    comparable = (visits > 0).all(-1, keepdims=True)
    visits = np.maximum(visits, 1)
    # Mantel-Haenszel weights: both groups get the same mix of periods, and a thin stratum counts for little.
    weight = comparable / (1 / visits).sum(-1, keepdims=True)
    weight /= np.maximum(weight.sum(-2, keepdims=True), np.finfo(float).tiny)
    # A small group that has not yet met a large order understates both its mean and its spread, which would
    # pass for a sure lift. So its spread is never taken as less than that of both groups together.
    together = _variance(*(sums.sum(-1, keepdims=True) for sums in (visits, total, squared)))
    spread = np.maximum(_variance(visits, total, squared), together)
    counted = (buyers * comparable).sum(-2)
    return Means(
        value=(weight * total / visits).sum(-2),
        variance=(weight**2 * spread / visits).sum(-2),
        errors=np.where(counted.min(-1) >= FEWEST_BUYERS, boundary(counted, _MIXTURE_BUYERS), np.nan),
    )


def _variance(visits: Floats, total: Floats, squared: Floats) -> Floats:
    return np.maximum(squared / visits - (total / visits) ** 2, 0.0)
