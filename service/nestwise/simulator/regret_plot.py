"""The picture of one simulation."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, PercentFormatter

from nestwise.simulator.report import rows, title
from nestwise.simulator.result import Result
from nestwise.simulator.totals import Totals

# The policy, the baseline and the revenue sort.
_LINE_STYLES = (("#1f6feb", "-"), ("#8c8c8c", "--"), ("#d9820b", "-."))


def save_regret_plot(result: Result, path: Path) -> None:
    totals = [Totals(), *result.running_totals]
    served = [total.customers for total in totals]
    figure = Figure(figsize=(10, 4), layout="constrained")
    figure.suptitle(f"{title(result)} (simulated)", parse_math=False)
    so_far, at_the_time = figure.subplots(1, 2, sharex=True)

    for (name, pick), (colour, dashes) in zip(rows(result), _LINE_STYLES, strict=False):
        so_far.plot(served, [t.regret(pick(t)) for t in totals], color=colour, ls=dashes, label=name)
        losses = [step.percent_lost(pick(step)) for step in result.steps]
        at_the_time.stairs(losses, served, baseline=None, color=colour, linewidth=1.5, ls=dashes)
    so_far.set_ylabel("regret so far")
    at_the_time.set_ylabel("revenue lost at the time")
    at_the_time.yaxis.set_major_formatter(PercentFormatter())

    for axes in (so_far, at_the_time):
        if result.plan.change_at:
            axes.axvline(
                result.plan.change_at, color="#d1242f", linewidth=1, linestyle=":", label="the change"
            )
        axes.set(xlabel="customers", xlim=(0, served[-1]), ylim=(0, None))
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    so_far.legend(frameon=False)
    figure.savefig(path, dpi=120)
