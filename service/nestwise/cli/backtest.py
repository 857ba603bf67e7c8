"""`nestwise backtest`."""

import json
from collections.abc import Iterator
from contextlib import closing
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from nestwise.cli.importing import AsJson, described, query_of
from nestwise.cli.plots import check_plot_path
from nestwise.cli.serve import Database
from nestwise.core.errors import InvalidInput, Unavailable

_SILENT_SECONDS = 600  # it may have to wait for another backtest

Report = dict[str, Any]


class Sorting(StrEnum):
    BEST_SELLERS = "best-sellers"
    REVENUE = "revenue"
    OWN = "own"
    OTHER = "other"


def backtest(
    catalog: Annotated[str, Option(help="The catalog whose orders are replayed.")] = "default",
    url: Annotated[
        str | None,
        Option(help="Ask this service, and not a database. The key is NESTWISE_ADMIN_KEY, or its _FILE."),
    ] = None,
    db: Database = None,
    sorted_by: Annotated[
        Sorting | None, Option(help="How the shop's pages were sorted, if you know. It narrows the range.")
    ] = None,
    plot: Annotated[Path | None, Option(help="Write a plot (.png, .svg, .pdf).", dir_okay=False)] = None,
    as_json: AsJson = False,
) -> None:
    """Estimate from past orders what the shop would gain. It changes nothing."""
    from rich.console import Console
    from rich.progress import Progress

    query_of(url, db)
    check_plot_path(plot)
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Replaying", total=None)
        for report in (
            _from_service(url, catalog, sorted_by) if url else _from_database(db, catalog, sorted_by)
        ):
            bar.update(task, total=1, completed=report.get("progress", 1))
    print(json.dumps(report, indent=2) if as_json else _describe(report))
    if plot and not report["too_little"]:
        from nestwise.cli.backtest_plot import backtest_plot

        backtest_plot(report).savefig(plot)


def _from_service(url: str, catalog: str, sorted_by: Sorting | None) -> Iterator[Report]:
    from nestwise.client._transport import Transport, catalog_path
    from nestwise.config import load_config

    query = "?progress=true" + (f"&sorted_by={sorted_by}" if sorted_by else "")
    with closing(Transport(url, load_config().client_key())) as transport:
        for message in transport.lines(f"{catalog_path(catalog)}/backtest{query}", _SILENT_SECONDS):
            yield message
            if "gain" in message:
                return
    raise Unavailable("the answer ended before the backtest did; try again")


def _from_database(db: str | None, catalog: str, sorted_by: Sorting | None) -> Iterator[Report]:
    from nestwise.config import load_config
    from nestwise.engine.backtest import running
    from nestwise.store.sql import database
    from nestwise.store.sql.migrate import require_present_format

    with closing(database.Database(load_config(db=db).db)) as source:
        if source.file and not source.file.exists():
            raise InvalidInput(f"there is no database at {source.file}; run `nestwise catalog import` first")
        require_present_format(source)
        yield from running.backtest(source, catalog, sorted_by.value if sorted_by else None)


def _describe(report: Report) -> str:
    from nestwise.core.backtest.result import RIVALS, Range
    from nestwise.core.backtest.wording import in_percent

    if report["too_little"]:
        return described(report["summary"], {})

    def ranges(name: str) -> list[str]:
        return [
            f"against {RIVALS[rival]}: {in_percent(Range(**each))}"
            for rival, each in report[name].items()
            if each
        ]

    pages = [f"{100 * page['gain']['revenue']:+z.2f}  {page['name']}" for page in report["pages"]]
    sections = {
        "Change in the number of orders": ranges("orders_change"),
        "Change in margin": ranges("margin_gain"),
        "Pages that matter most, in points of gain over the revenue sort": pages,
        "What is assumed": report["assumptions"],
    }
    return described(report["summary"], sections)
