"""Tells how the demo is going: in the terminal, and in a file for the dashboard."""

from pathlib import Path
from typing import Any

import orjson

from nestwise.demo.shop import NAME
from nestwise.simulator.driver import Totals

_POINT_GROWTH = 1.02  # of the visits, from one kept point of the curve to the next
_ROW = "{:>9}  {:>28}  {:>15}  {:>15}  {:>11}"


class RegretFile:
    def __init__(self, path: Path, catalog: str) -> None:
        self._path, self._catalog = path, catalog
        self._kept = [Totals()]

    def write(self, total: Totals) -> None:
        points = [
            {"visits": t.customers, "regret": t.regret, "baseline_regret": t.best - t.baseline}
            for t in (*self._kept, total)
        ]
        if total.customers > _POINT_GROWTH * self._kept[-1].customers:
            self._kept.append(total)
        draft = self._path.with_name(f"{self._path.name}.new")  # the service must never read half a file
        draft.write_bytes(orjson.dumps({"catalog": self._catalog, "shop": NAME, "points": points}))
        draft.replace(self._path)


class RegretTable:
    """A row each time the customers have grown by half, so the address stays on the screen."""

    def __init__(self) -> None:
        self.due_at = 1_000
        self._last = Totals()

    def heading(self) -> str:
        return _ROW.format(
            "customers", "gain over the baseline", "Nestwise regret", "baseline regret", "lost lately"
        )

    def row(self, customers: int, total: Totals, lift: dict[str, Any]) -> str:
        lately = Totals(best=total.best - self._last.best, expected=total.expected - self._last.expected)
        self._last, self.due_at = total, customers * 3 // 2
        return _ROW.format(
            f"{customers:,}",
            _gain(lift),
            f"{total.regret:,.0f}",
            f"{total.best - total.baseline:,.0f}",
            f"{lately.percent_lost():.1f}%",
        )


def _gain(lift: dict[str, Any]) -> str:
    if lift["relative"] is None or lift["relative_low"] <= 0 <= lift["relative_high"]:
        return "too early to tell"
    return "{relative:+.0%} ({relative_low:+.0%} to {relative_high:+.0%})".format_map(lift)
