"""The gain over the holdout."""

from nestwise.core.lift.cells import NO_SALE, UNKNOWN_SIZE, Cell, size_class
from nestwise.core.lift.comparison import TOO_EARLY, Comparison, Lift, compare_stretches, compare_visits

__all__ = [
    "NO_SALE",
    "TOO_EARLY",
    "UNKNOWN_SIZE",
    "Cell",
    "Comparison",
    "Lift",
    "compare_stretches",
    "compare_visits",
    "size_class",
]
