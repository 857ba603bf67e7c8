"""The picture of one simulation."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, PercentFormatter

from nestwise.simulator.driver import Totals
from nestwise.simulator.report import label, title
from nestwise.simulator.run import Result

_POLICY_COLOUR, _BASELINE_COLOUR = "#1f6feb", "#8c8c8c"


def save_regret_plot(result: Result, path: Path) -> None:
    totals = [Totals(), *result.running_totals]
    served = [total.customers for total in totals]
    figure = Figure(figsize=(10, 4), layout="constrained")
    figure.suptitle(f"{title(result)} (simulated)", parse_math=False)
    so_far, at_the_time = figure.subplots(1, 2, sharex=True)

    so_far.plot(served, [t.regret for t in totals], color=_POLICY_COLOUR, label=label(result))
    so_far.plot(served, [t.best - t.baseline for t in totals], "--", color=_BASELINE_COLOUR, label="show-all")
    so_far.set_ylabel("regret so far")

    losses = [step.percent_lost() for step in result.steps]
    baseline_losses = [step.percent_lost(step.baseline) for step in result.steps]
    at_the_time.stairs(losses, served, baseline=None, color=_POLICY_COLOUR, linewidth=1.5)
    at_the_time.stairs(baseline_losses, served, baseline=None, color=_BASELINE_COLOUR, linewidth=1.5, ls="--")
    at_the_time.set_ylabel("optimal revenue lost at the time")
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
