"""Revenue lost as a run goes on."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, PercentFormatter

from nestwise.core.arrays import Floats

_COLOURS = {"best sellers": "#667085", "revenue sort": "#d9820b", "ucb": "#0b8a5c"}


def loss_plot(edges: Floats, lost: Mapping[str, Mapping[str, Floats]]) -> Figure:
    """A panel for each case. `lost` is in percent, by case, ranker, trial and stretch between two edges."""
    figure = Figure((4 * len(lost), 3.4), dpi=110, layout="constrained")
    middles = (edges[:-1] + edges[1:]) / 2
    for axes, (case, rankers) in zip(figure.subplots(1, len(lost)), lost.items(), strict=True):
        for ranker, trials in rankers.items():
            low, median, high = np.quantile(trials, [0.25, 0.5, 0.75], axis=0)
            axes.plot(middles, median, color=_COLOURS[ranker], label=ranker)
            axes.fill_between(middles, low, high, color=_COLOURS[ranker], alpha=0.15, linewidth=0)
        axes.set(title=case, xlabel="customers", xlim=(0, edges[-1]), ylim=(0, None))
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.yaxis.set_major_formatter(PercentFormatter())
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("revenue lost at the time")
    legend = figure.axes[0].get_legend_handles_labels()
    title = "median and middle half of the shops"
    figure.legend(*legend, title=title, loc="outside lower center", ncols=3, frameon=False)
    return figure
