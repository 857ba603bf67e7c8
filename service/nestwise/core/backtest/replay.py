"""One backtest, from the orders to the figures."""

import math
from collections.abc import Iterator, Sequence
from datetime import date, timedelta

import numpy as np

from nestwise.core.arrays import Floats
from nestwise.core.backtest.book import Book, Day
from nestwise.core.backtest.placing import MARGIN, ORDERS, REVENUE, PlacedDay, place_sales
from nestwise.core.backtest.rankers import OwnRanking, PageSort, PolicyRanker, Ranker, SalesSort
from nestwise.core.backtest.result import RIVALS, Backtest, ByRival, Part, Range, SortedBy
from nestwise.core.backtest.weighing import BLOCKS, Weighed, block_of_days, weigh
from nestwise.core.catalog.settings import Settings

_LEARNING_DAYS = 28  # before the first that is judged; a third of a short history
_FEWEST_DAYS = BLOCKS * 3 // 2
_FEWEST_ORDERS = 150
# A refit's cost grows with the catalog, so a large one is judged on fewer days, and learns from the others.
_MOST_ITEM_DAYS, _FEWEST_JUDGED_DAYS = 1_000_000, 3 * BLOCKS
_MOST_PAGES = 10

# Of a holdout by time that takes half of the trade, as `nestwise experiment lift` measures them:
_ERRORS = 3  # standard errors that its interval reaches
_COUNTED = 0.75  # the part of the orders that come after a washout
_DAILY_VARIANCE = 0.06  # what moods and campaigns add to one day's gain
_LONGEST_PAUSE = 7  # days; a longer one is a gap in the history, and not the shop's pace


class Replay:
    """Go through `steps`, and then take the `result`."""

    def __init__(self, book: Book, settings: Settings, own: PageSort | None) -> None:
        """`own` is the shop's own ranking of each page, if that is known."""
        self._book, self._settings, self.own = book, settings, own
        count = len(book.days)
        most = max(_MOST_ITEM_DAYS // max(len(book.items), 1), _FEWEST_JUDGED_DAYS)
        self._first = max(min(_LEARNING_DAYS, count // 3), count - most)
        self._judged = book.days[self._first :]
        self._too_little = self._lack()
        self._placed: list[PlacedDay] = []

    def steps(self) -> Iterator[float]:
        """After each day, the share that is done."""
        if self._too_little:
            return
        rankers: list[Ranker] = [
            PolicyRanker(self._book, self._settings),
            SalesSort(self._book, by_revenue=False),
            SalesSort(self._book, by_revenue=True),
            *([] if self.own is None else [OwnRanking(self._book, self.own)]),
        ]
        for day in place_sales(self._book, self._first, rankers):
            self._placed.append(day)
            yield len(self._placed) / len(self._judged)

    def result(self, sorted_by: SortedBy | None = None) -> Backtest:
        book, judged = self._book, self._judged
        if self._too_little:
            return Backtest(
                orders=_order_count(book.days),
                days=len(book.days),
                too_little=self._too_little,
                unknown_share=book.unknown_share,
            )
        weighed = weigh(self._placed, len(book.pages), self._maybe_shown(sorted_by))
        gain = _ranges(weighed, REVENUE)
        has_costs = any(day.rows["unit_cost"].any() for day in judged)
        ends = block_of_days(len(judged)).searchsorted(range(BLOCKS), "right") - 1
        leading = np.argsort(-np.abs(weighed.by_page[:, 1, REVENUE]), kind="stable")[:_MOST_PAGES]
        names, variance = list(book.pages), _holdout_variance(judged)
        return Backtest(
            orders=_order_count(judged),
            days=len(judged),
            sorted_by=sorted_by,
            first_day=_iso(judged[0]),
            last_day=_iso(judged[-1]),
            revenue=float(sum(day.sold[day.sold_rows, REVENUE].sum() for day in self._placed)),
            unknown_share=book.unknown_share,
            gain=gain,
            margin_gain=_ranges(weighed, MARGIN) if has_costs else dict.fromkeys(RIVALS),
            orders_change=_ranges(weighed, ORDERS),
            holdout_days={rival: _holdout_days(each, variance) for rival, each in gain.items()},
            curve=_parts([_iso(judged[end]) for end in ends], weighed.by_block.cumsum(axis=0)),
            pages=_parts([names[page] for page in leading], weighed.by_page[leading]),
        )

    def _maybe_shown(self, sorted_by: SortedBy | None) -> list[int | None]:
        """Unless told, the estimate takes sales as they stand: undoing a sort that never was flatters it."""
        rankers = {"other": None} | {rival: number for number, rival in enumerate(RIVALS, 1)}
        if sorted_by:
            return [rankers[sorted_by]]
        return [number for name, number in rankers.items() if name != "own" or self.own]

    def _lack(self) -> str | None:
        orders, days = _order_count(self._book.days), len(self._book.days)
        paid_days = sum(bool(day.rows["amount"] @ day.kept()) for day in self._judged)
        if days >= _FEWEST_DAYS and paid_days < BLOCKS // 2:
            return "On most days nothing was paid, or all was refunded."
        if orders < _FEWEST_ORDERS or days < _FEWEST_DAYS:
            return (
                f"A backtest needs at least {_FEWEST_ORDERS} web orders on {_FEWEST_DAYS} different days, "
                f"and this catalog has {orders:,} on {days}."
            )
        return None


def _order_count(days: Sequence[Day]) -> int:
    return round(sum(float(day.orders().sum()) for day in days))


def _iso(day: Day) -> str:
    return (date(1970, 1, 1) + timedelta(day.date)).isoformat()


def _ranges(weighed: Weighed, measure: int) -> ByRival[Range]:
    ends = weighed.estimate, weighed.low, weighed.high, weighed.chance
    figures = np.column_stack([each[:, measure] for each in ends])
    known = zip(RIVALS, figures.tolist(), strict=False)
    return dict.fromkeys(RIVALS) | {rival: Range(*row) for rival, row in known if math.isfinite(sum(row))}


def _parts(names: Sequence[str], gains: Floats) -> list[Part]:
    rows = np.nan_to_num(gains[..., REVENUE]).tolist()
    return [Part(name, dict(zip(RIVALS, row, strict=False))) for name, row in zip(names, rows, strict=True)]


def _holdout_variance(days: Sequence[Day]) -> float:
    """Of the gain that one day of a holdout would show, at the pace and with the orders of these days."""
    squares, revenue = [], 0.0
    for day in days:
        paid = np.bincount(day.rows["order"], day.rows["amount"] * day.kept())
        orders = np.bincount(day.rows["order"], day.orders())  # more than 1 where a sheet sums them up
        squares.append(paid[orders > 0] ** 2 / orders[orders > 0])
        revenue += paid.sum()
    each = np.concatenate(squares)
    each = np.minimum(each, np.sort(each)[-3])  # the holdout caps a few orders too
    length = 1 + np.minimum(np.diff([day.date for day in days]), _LONGEST_PAUSE).sum()
    return float(4 * length * each.sum() / (_COUNTED * revenue**2) + _DAILY_VARIANCE)


def _holdout_days(gain: Range | None, variance: float) -> int | None:
    """Until it has an even chance of having shown the estimate. None for one that rounds to no gain."""
    if gain is None or gain.estimate < 0.0005:
        return None
    return math.ceil(variance * (_ERRORS / gain.estimate) ** 2)
