"""Table 2 beside the published one."""

from collections.abc import Sequence
from dataclasses import replace

from nestwise.experiment.paper.published import TABLE_2_COLUMNS, TABLE_2_MAXIMA, TABLE_2_MEDIANS
from nestwise.experiment.paper.results import Result
from nestwise.experiment.tables import markdown_table


def with_published(result: Result) -> Result:
    if (result.policy, result.delta) not in TABLE_2_COLUMNS:
        return result
    row = (result.customers, result.nests, result.items)
    column = TABLE_2_COLUMNS.index((result.policy, result.delta))
    return replace(
        result, published_median=TABLE_2_MEDIANS[row][column], published_max=TABLE_2_MAXIMA[row][column]
    )


def table_2_summary(results: Sequence[Result]) -> str:
    """Median regrets: `ucb-paper` against the paper's first column, and `ucb` against each row's best."""
    medians = {(r.customers, r.nests, r.items, r.policy): r.median_regret for r in results if not r.delta}
    rows = []
    for (horizon, nests, items), published in TABLE_2_MEDIANS.items():
        paper, ucb = (medians.get((horizon, nests, items, policy)) for policy in ("ucb-paper", "ucb"))
        ratio = min(published) / ucb if ucb else None
        figures = (published[0], paper, min(published), ucb, ratio)
        rows.append(
            [f"{horizon:,}", f"{nests}, {items}", *("" if f is None else f"{f:.1f}" for f in figures)]
        )
    return markdown_table(["T", "M, N", "paper δ=0", "ours δ=0", "paper's best", "ucb", "best / ucb"], rows)
