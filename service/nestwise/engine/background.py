"""A child process for all that is slow, so that requests never share the interpreter lock with it."""

import asyncio
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, Concatenate, ParamSpec, TypeVar

from nestwise.core.errors import TooLarge, Unavailable
from nestwise.engine.learning.learner import Learner
from nestwise.engine.learning.upkeep import Upkeep
from nestwise.store.database import Database

_MOST_WAITING = 128
_NICENESS = 5

P = ParamSpec("P")
T = TypeVar("T")

# Set in the child alone.
_learner: Learner
_upkeep: Upkeep


class BackgroundProcess:
    """Runs tasks one at a time. It starts on first use, and again if it dies."""

    def __init__(self, db_url: str, retention_days: float, set_up: Callable[[], None]) -> None:
        self._arguments = db_url, retention_days, set_up
        self._pool: ProcessPoolExecutor | None = None
        self._waiting = 0

    async def run(self, task: Callable[Concatenate[Learner, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
        """`task` must be importable by name, and its arguments and result picklable."""
        if self._waiting >= _MOST_WAITING:
            raise Unavailable("the service is overloaded; try again shortly")
        pool = self._pool = self._pool or ProcessPoolExecutor(
            1, multiprocessing.get_context("spawn"), _open, self._arguments
        )
        self._waiting += 1
        try:
            result: T = await asyncio.wrap_future(pool.submit(_perform, task, args, kwargs))
        except BrokenProcessPool:
            if self._pool is pool:
                self._pool = None
            raise Unavailable("the background process stopped and is starting again; try again") from None
        finally:
            self._waiting -= 1
        return result

    async def close(self) -> None:
        if self._pool:
            await asyncio.to_thread(self._pool.shutdown, cancel_futures=True)


def run_upkeep(_: Learner) -> bool:
    return _upkeep.run_round()


def _open(db_url: str, retention_days: float, set_up: Callable[[], None]) -> None:
    global _learner, _upkeep
    # Signals sent to the whole process group are for the parent, which drains and then stops this process.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    os.nice(_NICENESS)
    set_up()
    _learner = Learner(Database(db_url), time.time)
    _upkeep = Upkeep(_learner, retention_days)


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _perform(task: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    try:
        return task(_learner, *args, **kwargs)
    except MemoryError:
        raise TooLarge("this needs more memory than the service has") from None
