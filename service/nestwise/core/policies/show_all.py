"""The shop's baseline."""

import numpy as np

from nestwise.core.policies.base import Memory, Policy, Proposal
from nestwise.core.shelf import Selection, Shelf


def baseline_selection(shelf: Shelf) -> Selection:
    """Everything that fits: best sellers by `past_sales` first, then catalog order."""
    return tuple(
        np.lexsort((nest.catalog_order, -np.nan_to_num(nest.past_sales)))[: nest.most] for nest in shelf
    )


class ShowAll(Policy):
    honours_display_limit = True

    def propose(self, rng: np.random.Generator, memory: Memory) -> Proposal:
        # The offer never changes; renewing it now and then keeps its epoch number current.
        return Proposal(baseline_selection(self.shelf), patience=1 + self.evidence.visits // 50)
