"""What has sold, in the order of time: the evidence that `ucb` learns from."""

from nestwise.core.sales.history import SalesHistory
from nestwise.core.sales.observation import Observation

__all__ = ["Observation", "SalesHistory"]
