"""The gain over the holdout."""

from nestwise.core.lift.cells import NO_SALE, UNKNOWN_SIZE, Cell, size_class
from nestwise.core.lift.comparison import TOO_EARLY, Comparison, Lift, compare_stretches, compare_visits
from nestwise.core.lift.totals import GroupTotals, Stratum, estimate_lift

__all__ = [
    "NO_SALE",
    "TOO_EARLY",
    "UNKNOWN_SIZE",
    "Cell",
    "Comparison",
    "GroupTotals",
    "Lift",
    "Stratum",
    "compare_stretches",
    "compare_visits",
    "estimate_lift",
    "size_class",
]
