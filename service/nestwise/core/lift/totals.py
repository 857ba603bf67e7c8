"""The lift from each group's totals, whose sizes are unknown."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

from nestwise.core.lift.cells import UNKNOWN_SIZE, Cell
from nestwise.core.lift.comparison import Lift, compare_visits


@dataclass(frozen=True)
class GroupTotals:
    visits: int = 0
    buyers: int = 0
    revenue: float = 0.0
    revenue_squared: float = 0.0


@dataclass(frozen=True)
class Stratum:
    share: float
    policy: GroupTotals
    holdout: GroupTotals


def estimate_lift(strata: Sequence[Stratum]) -> Lift:
    return compare_visits(
        Cell(share=stratum.share, holdout=holdout, size_class=UNKNOWN_SIZE, **asdict(totals))
        for stratum in strata
        for holdout, totals in ((False, stratum.policy), (True, stratum.holdout))
    ).lift
