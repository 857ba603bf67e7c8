"""What a round needs of a platform."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Protocol

from nestwise.client import Order
from nestwise.connectors.proposal import Page, Proposal
from nestwise.connectors.snapshot import Snapshot


@dataclass(frozen=True, slots=True)
class OrderBatch:
    orders: list[Order]
    through: datetime | None  # every order that changed before this is in this batch or an earlier one


class OwnOrder(Protocol):
    """The order that the shop had before the first write, by product or by collection."""

    def load(self) -> dict[str, Any]: ...

    def add(self, entries: dict[str, Any]) -> None:
        """Stores the entries that are not there yet, and returns once they are safe."""


class Shop(Protocol):
    platform: str
    address: str

    def refresh(self, snapshot: Snapshot, since: datetime | None) -> datetime:
        """Reads what changed into the snapshot, or everything. Gives the shop's time up to which it holds."""

    def orders(self, snapshot: Snapshot, since: datetime | None, until: datetime) -> Iterator[OrderBatch]:
        """The orders that changed in that time, and perhaps a little earlier."""

    def pages(self, snapshot: Snapshot) -> list[Page]: ...

    def propose(self, snapshot: Snapshot, proposal: Proposal) -> list[list[int]]:
        """Each of `pages` as the proposal would have it."""

    def apply(
        self, snapshot: Snapshot, proposal: Proposal, own: OwnOrder, before_write: Callable[[], None]
    ) -> int:
        """Writes the changes that matter, also to the snapshot. Gives the number of products moved."""

    def restore(self, own: dict[str, Any]) -> dict[str, Any]:
        """Puts the shop's own order back, and gives the entries that it could not."""

    def close(self) -> None: ...
