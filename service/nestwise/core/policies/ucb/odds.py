"""Stage 5: each nest's odds u of a purchase against leaving, and how they answer its total weight V."""

from dataclasses import dataclass

import numpy as np

from nestwise.core.arrays import Floats, Ints
from nestwise.core.policies.ucb.counts import ItemCounts, ShopCounts
from nestwise.core.policies.ucb.flat_shelf import FlatShelf
from nestwise.core.policies.ucb.gamma import fit_gamma
from nestwise.core.policies.ucb.groups import TINY
from nestwise.core.policies.ucb.trials import Trials, all_trials
from nestwise.core.policies.ucb.weights import Weights
from nestwise.core.sales.period import VISITS_PER_ORDER

# Assumed: the variance that log weights gain before a period counts for 1 / e.
_MEMORY = 0.3
# Assumed: the purchases that the guess at the shop's conversion counts for, until visits tell.
_GUESS_PURCHASES = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class NestOdds:
    """Arrays are per nest. Counts are weighted by `recency`."""

    recency: Floats  # per period: how much it says about the present
    left: float  # visits that bought nothing
    buyers: float  # visits that bought
    purchases: Floats  # with a visit or without
    gamma: Floats
    gamma_variance: Floats
    usual_totals: Floats  # V
    usual_u: Floats  # u there

    def at(self, totals: Floats, nests: Ints | int, gamma: Floats | None = None) -> tuple[Floats, Floats]:
        """For sets of these nests with these totals V: u, and the contrast log(V / the nest's usual V)."""
        contrast = np.log(np.maximum(totals, TINY) / self.usual_totals[nests])
        gamma = self.gamma if gamma is None else gamma
        return self.usual_u[nests] * np.exp(gamma[nests] * contrast), contrast


def fit_odds(
    shelf: FlatShelf,
    shop: ShopCounts,
    counts: ItemCounts,
    weights: Weights,
    level: Trials,
    full_totals: Floats,
) -> NestOdds:
    """`full_totals` are the nests' V with all that fits on show, which stand in until a nest has traffic."""
    groups = shelf.groups
    recency = np.exp(-np.minimum(weights.drift * counts.ages / _MEMORY, 50))
    recency[: weights.last_change] = 0

    # Period x nest: its part of the purchases, and its mean V with a part for items no longer in stock.
    sold = groups.sum(counts.sold)
    per_sale = ((shop.purchases + 1) / (sold.sum(axis=1) + 1))[:, None]
    bought = sold * per_sale
    totals = weights.seen * np.maximum(per_sale, 1) / np.maximum(shop.traffic, TINY)[:, None]
    trials = all_trials(level, shelf, shop, recency, bought, totals)
    gamma, variance = fit_gamma(trials, shop, len(shelf.nests))

    # Each nest's usual V, and its chances to sell in units of a visit there.
    traffic = (recency * (shop.left + VISITS_PER_ORDER * shop.orders))[:, None] * (totals > 0)
    log_totals = (traffic * np.log(totals + TINY)).sum(axis=0) + 1e-3 * np.log(full_totals)
    usual_totals = np.exp(log_totals / (traffic.sum(axis=0) + 1e-3))
    relative = _relative_odds(trials, totals, traffic, usual_totals, gamma)
    chances, purchases = (traffic * relative).sum(axis=0), recency @ bought

    # All purchases tell how the nests compare, which until then go by their sizes. Visits tell how many buy.
    mean_rate = (purchases.sum() + 1) / (chances.sum() + len(chances) * VISITS_PER_ORDER)
    rates = (purchases + groups.sizes / groups.sizes.mean()) / (chances + 1 / mean_rate)
    foreseen = (recency * shop.left) @ (relative @ rates) + _GUESS_PURCHASES * VISITS_PER_ORDER * rates.sum()
    buyers = float(recency @ shop.buyers)
    return NestOdds(
        recency=recency,
        left=float(recency @ shop.left),
        buyers=buyers,
        purchases=purchases,
        gamma=gamma,
        gamma_variance=variance,
        usual_totals=usual_totals,
        usual_u=rates * (buyers + _GUESS_PURCHASES) / foreseen,
    )


def _relative_odds(trials: Trials, totals: Floats, traffic: Floats, usual: Floats, gamma: Floats) -> Floats:
    """Period x nest: u over the usual u. A mean V blurs a period's sets, so trials serve if they can."""
    summed, left = np.zeros((2, *totals.shape))
    of_trials = np.exp(gamma[trials.nest] * (trials.log_total - np.log(usual)[trials.nest]))
    np.add.at(summed, (trials.period, trials.nest), trials.left * of_trials)
    np.add.at(left, (trials.period, trials.nest), trials.left)
    return np.where(left > traffic / 2 + TINY, summed / (left + TINY), (totals / usual) ** gamma)
