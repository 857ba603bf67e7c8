"""`ucb`: optimism over one model of demand, in which every sale informs every offer."""

from nestwise.core.policies.ucb.policy import Ucb

__all__ = ["Ucb"]
