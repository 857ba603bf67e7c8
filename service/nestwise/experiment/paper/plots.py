"""The study's plots."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, TypeVar

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from nestwise.experiment.paper.results import Result
from nestwise.experiment.paper.trials import Contender

_Key = TypeVar("_Key", bound=Hashable)

_POLICY_COLOURS = {"thompson": "#d9820b", "explore-then-exploit": "#b5488f", "ucb": "#0b8a5c"}
_DELTA_COLOURS = {
    0: "#0b2559",
    0.001: "#17479e",
    0.005: "#2563c9",
    0.01: "#3b7fdd",
    0.05: "#6fa9ea",
    0.1: "#a3c6ee",
}
_GREY = "#667085"
_LEGEND_WIDTH = 1.9  # inches


def table_2(results: Sequence[Result]) -> Figure:
    by_horizon = _grouped(results, lambda result: result.customers)
    figure, panels = _figure(
        "Table 2: regret, ours and as published", results, len(by_horizon), 1, (9.5, 2.7)
    )
    markets = list(_grouped(results, lambda result: (result.nests, result.items)))
    contenders = list(_grouped(results, lambda result: result.contender))
    for panel, (horizon, cells) in zip(panels, by_horizon.items(), strict=True):
        for cell in cells:
            shift = 0.8 * ((contenders.index(cell.contender) + 0.5) / len(contenders) - 0.5)
            x, colour = markets.index((cell.nests, cell.items)) + shift, _colour(cell.contender)
            if cell.published_median is not None:
                panel.plot([x, x], [cell.median_regret, cell.published_median], color=colour, linewidth=0.8)
                panel.plot(x, cell.published_median, "D", color=colour, markerfacecolor="white", markersize=5)
            panel.plot(x, cell.median_regret, "o", color=colour, markersize=5)
        for stripe in range(0, len(markets), 2):
            panel.axvspan(stripe - 0.5, stripe + 0.5, color="#f5f7fa", zorder=0)
        panel.set_xticks(range(len(markets)), [f"M = {nests}, N = {items:,}" for nests, items in markets])
        panel.set(title=f"T = {horizon:,}", ylabel="regret", xlim=(-0.5, len(markets) - 0.5))
        panel.grid(False, axis="x")
        _log_y(panel)
    published = Line2D(
        [], [], color=_GREY, marker="D", markerfacecolor="white", linestyle="", label="as published"
    )
    _legend(figure, results, published)
    return figure


def figure_1(results: Sequence[Result]) -> Figure:
    by_size = _grouped(results, lambda result: result.items)
    figure, panels = _figure(
        "Figure 1: regret on the paper's markets, M = 5", results, 2, len(by_size), (3.4, 3.1)
    )
    for column, (items, curves) in enumerate(by_size.items()):
        total, average = panels[column], panels[len(by_size) + column]
        _over_time(total, curves, lambda r: r.median_regret)
        _over_time(average, curves, lambda r: r.median_regret / r.customers)
        total.set_title(f"N = {items}")
    panels[0].set_ylabel("accumulated regret")
    panels[len(by_size)].set_ylabel("regret per customer")
    _legend(figure, results)
    return figure


def figure_2(results: Sequence[Result]) -> Figure:
    title = f"Figure 2: regret by items per nest, M = 5, T = {_horizons(results)}"
    figure, (panel,) = _figure(title, results, 1, 1, (6.5, 4))
    _lines(panel, results, lambda r: r.items, lambda r: r.median_regret, marker="o")
    _sizes_on_x(panel, (result.items for result in results), "items per nest, N")
    panel.set_ylabel("accumulated regret")
    _legend(figure, results)
    return figure


def figure_3(results: Sequence[Result]) -> Figure:
    by_market = _grouped(results, lambda result: (result.epsilon, result.items))
    figure, panels = _figure(
        "Figure 3: regret on the markets of section 5.1, M = 5", results, 2, 2, (4.6, 3.1)
    )
    for panel, ((epsilon, items), curves) in zip(panels, by_market.items(), strict=False):
        _over_time(panel, curves, lambda r: r.median_regret)
        panel.set(title=f"ε = {epsilon}, N = {items}", ylabel="accumulated regret")
    _legend(figure, results)
    return figure


def lower_bound(results: Sequence[Result]) -> Figure:
    title = f"The lower-bound instance as M grows, T = {_horizons(results)}"
    figure, (total, scaled) = _figure(title, results, 1, 2, (4.6, 3.6))
    _lines(total, results, lambda r: r.nests, lambda r: r.median_regret, marker="o")
    _lines(
        scaled,
        results,
        lambda r: r.nests,
        lambda r: r.median_regret / math.sqrt(r.nests * r.customers),
        marker="o",
    )
    for panel, label in ((total, "accumulated regret"), (scaled, "regret / √(MT)")):
        _sizes_on_x(panel, (result.nests for result in results), "nests, M")
        panel.set_ylabel(label)
    _legend(figure, results)
    return figure


def _grouped(results: Iterable[Result], key: Callable[[Result], _Key]) -> dict[_Key, list[Result]]:
    groups = defaultdict(list)
    for result in results:
        groups[key(result)].append(result)
    return groups


def _horizons(results: Iterable[Result]) -> str:
    return " or ".join(f"{customers:,}" for customers in sorted({result.customers for result in results}))


def _colour(contender: Contender) -> str:
    if contender.delta is None:
        return _POLICY_COLOURS.get(contender.policy, _GREY)
    return _DELTA_COLOURS.get(contender.delta, _GREY)


def _figure(
    title: str, results: Sequence[Result], rows: int, columns: int, panel_size: tuple[float, float]
) -> tuple[Figure, list[Axes]]:
    figure = Figure(
        (columns * panel_size[0] + _LEGEND_WIDTH, rows * panel_size[1] + 0.5), dpi=110, layout="constrained"
    )
    counts = sorted({result.trials for result in results})
    method = "one trial" if counts == [1] else f"median of {' or '.join(map(str, counts))} trials"
    figure.suptitle(f"{title} ({method})", fontweight="bold")
    panels = [figure.add_subplot(rows, columns, number + 1) for number in range(rows * columns)]
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
        panel.spines[["left", "bottom"]].set_color(_GREY)
        panel.tick_params(which="both", color=_GREY, labelsize=9)
        panel.grid(color="#e4e7ec", linewidth=0.7)
    return figure, panels


def _legend(figure: Figure, results: Sequence[Result], *extras: Line2D) -> None:
    lines = [
        Line2D([], [], color=_colour(contender), linewidth=3, label=contender.label)
        for contender in _grouped(results, lambda result: result.contender)
    ]
    figure.legend(handles=[*lines, *extras], loc="outside right center", frameon=False, fontsize=9)


def _lines(
    panel: Axes,
    results: Sequence[Result],
    x: Callable[[Result], float],
    y: Callable[[Result], float],
    **style: Any,
) -> None:
    for contender, points in _grouped(results, lambda result: result.contender).items():
        panel.plot([*map(x, points)], [*map(y, points)], color=_colour(contender), linewidth=1.8, **style)
    _log_y(panel)


def _over_time(panel: Axes, results: Sequence[Result], y: Callable[[Result], float]) -> None:
    _lines(panel, results, lambda result: result.customers, y)
    panel.set(xscale="log", xlabel="customers")


def _sizes_on_x(panel: Axes, sizes: Iterable[int], label: str) -> None:
    ticks = sorted(set(sizes))
    panel.set(xscale="log", xlabel=label)
    panel.set_xticks(ticks, map(str, ticks))
    panel.set_xticks([], minor=True)


def _log_y(panel: Axes) -> None:
    """Regrets differ by orders of magnitude; a short range gets ticks between the powers of ten."""
    low, high = panel.dataLim.intervaly
    if high <= 0:
        return
    panel.set_yscale("log")
    panel.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    panel.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    panel.yaxis.set_minor_formatter(NullFormatter())
