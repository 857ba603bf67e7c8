"""Tells how the demo is going: in the terminal, and in a file for the dashboard."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import orjson

from nestwise.demo.customers import DemoStorefront
from nestwise.demo.shop import LAUNCHES, NAME, Launch
from nestwise.simulator.totals import Totals

_POINT_GROWTH = 1.02  # of the visits, from one kept point of the curve to the next
_DAYS_WATCHED = 35  # for which a launch's place is kept
_DAYS_TOLD = (0, 10, 20)  # after a launch, on which the terminal tells its place
_ROW = "{:>9}  {:>24}  {:>13}  {:>12}  {:>12}"
HEADING = _ROW.format("customers", "gain over the holdout", "Nestwise lost", "revenue sort", "best sellers")


class ReportFile:
    def __init__(self, path: Path, catalog: str) -> None:
        self._path, self._catalog = path, catalog
        self._kept = [Totals()]
        self._places: dict[Launch, dict[int, dict[str, int | None]]] = {}  # by day

    def write(self, shop: DemoStorefront) -> None:
        total = shop.chosen_for
        for launch in LAUNCHES:
            if 0 <= shop.day - launch.day <= _DAYS_WATCHED:
                point = {"day": shop.day, "visits": total.customers, **asdict(shop.places(launch.item))}
                self._places.setdefault(launch, {})[shop.day] = point
        report = {
            "catalog": self._catalog,
            "shop": NAME,
            "day": shop.day,
            "points": [_point(each) for each in (*self._kept, total)],
            "launches": [
                {"id": at.item.id, "title": at.item.title, "nest": at.item.nest, "points": [*places.values()]}
                for at, places in self._places.items()
            ],
        }
        if total.customers > _POINT_GROWTH * self._kept[-1].customers:
            self._kept.append(total)
        draft = self._path.with_name(f"{self._path.name}.new")  # the service must never read half a file
        draft.write_bytes(orjson.dumps(report))
        draft.replace(self._path)


def _point(total: Totals) -> dict[str, float]:
    return {
        "visits": total.customers,
        "best_revenue": total.best.revenue,
        "regret": total.regret(),
        "baseline_regret": total.regret(total.baseline),
        "revenue_sort_regret": total.regret(total.revenue_sort),
    }


class ReportTable:
    """A row each time the customers have doubled, so the address stays on the screen."""

    def __init__(self) -> None:
        self.due_at = 2_000
        self._told_day = 0

    def row(self, shop: DemoStorefront, lift: dict[str, Any]) -> str:
        total, self.due_at = shop.chosen_for, 2 * shop.served
        losses = (total.percent_lost(each) for each in (total.served, total.revenue_sort, total.baseline))
        return _ROW.format(f"{shop.served:,}", _gain(lift), *(f"{lost:.1f}%" for lost in losses))

    def launch_news(self, shop: DemoStorefront) -> Iterator[str]:
        if shop.day == self._told_day:
            return
        self._told_day = shop.day
        for launch in LAUNCHES:
            age, item = shop.day - launch.day, launch.item
            if age not in _DAYS_TOLD:
                continue
            if not age:
                yield f"{'':9}  New in {item.nest}: {item.title}"
            elif (at := shop.places(item)).place and at.revenue_sort_place:
                places = f"place {at.place} (revenue sort: {at.revenue_sort_place})"
                yield f"{'':9}  {item.title} after {age} days: {places}"


def _gain(lift: dict[str, Any]) -> str:
    if lift["relative"] is None or lift["relative_low"] <= 0 <= lift["relative_high"]:
        return "too early to tell"
    return "{relative:+.0%} ({relative_low:+.0%} to {relative_high:+.0%})".format_map(lift)
