"""Runs studies to the end, with a progress bar."""

from collections.abc import Mapping
from contextlib import closing

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

from nestwise.experiment.study import Study
from nestwise.experiment.workers import Task, run_tasks


def run_studies(studies: Mapping[str, Study], jobs: int) -> None:
    """Each study is written out as soon as it is complete, so an interruption loses only the rest."""
    # Within a study the long tasks go first, so that no core idles while the last one ends.
    tasks = [
        task for study in studies.values() for task in sorted(study.tasks, key=lambda task: -task.effort)
    ]
    waiting = {name: set(study.tasks) for name, study in studies.items()}
    outcomes: dict[Task, list[float]] = {}
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    progress = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    with progress, closing(run_tasks(list(dict.fromkeys(tasks)), jobs)) as finished:
        bars = {
            name: progress.add_task(name, total=sum(t.effort for t in left)) for name, left in waiting.items()
        }
        for task, outcome in finished:
            outcomes[task] = outcome
            for name, left in waiting.items():
                if task in left:
                    left.remove(task)
                    progress.advance(bars[name], task.effort)
                    if not left:
                        console.print(studies[name].report(outcomes))
