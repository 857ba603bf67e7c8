"""A backtest's ranges, and how its gain built up."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, PercentFormatter

from nestwise.core.backtest.result import RIVALS

_COLOURS = {"best-sellers": "#667085", "revenue": "#d9820b", "own": "#2563eb"}


def backtest_plot(report: Mapping[str, Any]) -> Figure:
    figure = Figure((10, 3.4), dpi=110, layout="constrained")
    ranges, growth = figure.subplots(1, 2, width_ratios=(2, 3))
    gains = {rival: gain for rival, gain in report["gain"].items() if gain}
    dates = np.array([report["first_day"], *(point["name"] for point in report["curve"])], "datetime64[D]")
    for row, (rival, gain) in enumerate(gains.items()):
        colour = _COLOURS[rival]
        ranges.hlines(row, gain["low"], gain["high"], colour, linewidth=10, alpha=0.3)
        ranges.plot(gain["estimate"], row, "o", color=colour)
        ranges.annotate(
            f"{gain['estimate']:+z.1%}",
            (gain["estimate"], row),
            (0, 9),
            textcoords="offset points",
            ha="center",
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 1},  # it may lie on the line at zero
        )
        extra = [0, *(report["revenue"] * point["gain"][rival] for point in report["curve"])]
        growth.plot(dates, extra, color=colour, label=f"over {RIVALS[rival]}")
    ranges.set_yticks(range(len(gains)), [f"over {RIVALS[rival]}" for rival in gains])
    ranges.set(title="Gain in revenue, with its range", ylim=(len(gains) - 0.5, -0.5))
    ranges.xaxis.set_major_formatter(PercentFormatter(1))
    ranges.margins(x=0.1)
    ranges.locator_params("x", nbins=5, steps=[1, 2, 5, 10])
    ranges.axvline(0, color="black", linewidth=0.8)
    growth.set(title="Extra revenue, added up")
    growth.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator(), show_offset=False))  # type: ignore[no-untyped-call]
    growth.yaxis.set_major_formatter(EngFormatter(sep=""))
    growth.axhline(0, color="black", linewidth=0.8)
    growth.legend(frameon=False)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    figure.supxlabel(f"An estimate from {report['orders']:,} past orders, and no measurement", size="medium")
    return figure
