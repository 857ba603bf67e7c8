"""The gap between two means, with an interval that stays valid however often one looks.

The interval is an asymptotic confidence sequence: a standard error times Robbins's normal-mixture boundary
(Waudby-Smith, Arbour, Sinha, Kennedy and Ramdas, Annals of Statistics 52(6), 2024).
"""

from typing import NamedTuple

import numpy as np

from nestwise.core.arrays import Floats

MISS_RATE = 0.05  # the chance that any look, ever, misses the true lift
FEWEST_BUYERS = 20  # in each group; the normal approximation needs them
_RESIDUE = 1e-12  # a mean below this is what rounding left of nothing


class Means(NamedTuple):
    """Both groups' means. Each array's last axis is (policy, holdout)."""

    value: Floats
    variance: Floats  # of the estimate
    errors: Floats  # how many standard errors the interval reaches, without that axis; NaN if too early


def boundary(counts: Floats, mixture: float) -> Floats:
    """About 3, where a single look would take 1.96. It is tightest near 8 `mixture` in the smaller group."""
    growth = 1 / (1 / np.maximum(counts, 1)).sum(-1) / mixture
    return np.asarray(np.sqrt((1 + 1 / growth) * np.log((1 + growth) / MISS_RATE**2)))


def intervals(means: Means) -> Floats:
    """The fields of a `Lift` along the last axis: all finite, or all NaN.

    The relative interval is Fieller's: the ratios r at which policy - r * holdout is within `errors` standard
    errors of 0. It holds 1 exactly when the difference's interval holds 0, and has no upper end until the
    holdout's mean is surely above 0.
    """
    policy, holdout, errors = means.value[..., 0], means.value[..., 1], means.errors
    policy_variance, holdout_variance = means.variance[..., 0], means.variance[..., 1]
    sure = holdout**2 - errors**2 * holdout_variance
    known = (sure > 0) & (holdout > _RESIDUE)
    sure, holdout = np.where(known, sure, np.nan), np.where(known, holdout, np.nan)
    difference = policy - holdout
    reach = errors * np.sqrt(policy_variance + holdout_variance)
    centre = policy * holdout / sure - 1
    ratio_reach = errors * np.sqrt(policy**2 * holdout_variance + sure * policy_variance) / sure
    return np.stack(
        [
            difference,
            difference - reach,
            difference + reach,
            difference / holdout,
            centre - ratio_reach,
            centre + ratio_reach,
        ],
        axis=-1,
    )
