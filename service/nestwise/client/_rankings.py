"""The last answer for each page: to ask whether it has changed, and to show while the service is away."""

import threading
from collections import OrderedDict
from collections.abc import Hashable
from dataclasses import dataclass

from nestwise.client._values import Ranking

_MOST_PAGES = 5_000
_MOST_ITEMS = 500_000


@dataclass(frozen=True, slots=True)
class Kept:
    ranking: Ranking
    etag: str | None


class RecentRankings:
    """Bounded, since a visitor's query string chooses the page."""

    def __init__(self) -> None:
        self._pages: OrderedDict[Hashable, Kept] = OrderedDict()
        self._items = 0
        self._lock = threading.Lock()

    def get(self, page: Hashable) -> Kept | None:
        with self._lock:
            if page in self._pages:
                self._pages.move_to_end(page)
            return self._pages.get(page)

    def keep(self, page: Hashable, kept: Kept) -> None:
        with self._lock:
            if old := self._pages.pop(page, None):
                self._items -= len(old.ranking.items)
            self._pages[page] = kept
            self._items += len(kept.ranking.items)
            while len(self._pages) > _MOST_PAGES or self._items > _MOST_ITEMS:
                self._items -= len(self._pages.popitem(last=False)[1].ranking.items)
