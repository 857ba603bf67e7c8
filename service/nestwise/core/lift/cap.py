"""Bounds what one visit can weigh, so that a mistaken order cannot drown all the others."""

import numpy as np

from nestwise.core.arrays import Floats
from nestwise.core.lift.cells import BUYERS, MARGIN, MARGIN_SQUARED, REVENUE, REVENUE_SQUARED

_FEWEST_ORDERS = 20  # fewer cannot tell what is usual


def choose_cap(buyers: Floats, tops: Floats) -> Floats:
    """The lowest class top that few orders pass: 2, and one more for every 20 in the root of their number.

    So the capped share falls towards 0 as orders come in. If doubling that cap spares them all, it is
    doubled: they are the shop's usual tail. `buyers[..., class]` holds both groups together, in rising
    classes that end at `tops`. The cap is infinite while there are too few orders.
    """
    sized = np.where(tops > 0, buyers, 0)
    orders = sized.sum(-1, keepdims=True)
    above = orders - sized.cumsum(-1)
    allowed = (above <= 2 + np.sqrt(orders) // 20) & (orders >= _FEWEST_ORDERS)
    cap = np.where(allowed, tops, np.inf).min(-1, initial=np.inf)
    largest = np.where(sized > 0, tops, 0).max(-1, initial=0)
    return np.asarray(np.where(largest <= 2 * cap, 2 * cap, cap))


def apply_cap(sums: Floats, tops: Floats, cap: Floats) -> Floats:
    """Each order above the cap counts as one of that size, with its margin scaled alike."""
    over = np.broadcast_to(tops > cap, sums.shape[:-1]) & (sums[..., REVENUE] > 0)
    large, limit = sums[over], np.broadcast_to(cap, over.shape)[over]
    scale = large[:, BUYERS] * limit / large[:, REVENUE]
    large[:, [REVENUE, MARGIN]] *= scale[:, None]
    large[:, REVENUE_SQUARED] = large[:, BUYERS] * limit**2
    large[:, MARGIN_SQUARED] *= scale**2
    capped = sums.copy()
    capped[over] = large
    return capped
