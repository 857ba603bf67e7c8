"""Short database work beside the event loop."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import ParamSpec, TypeVar

from nestwise.core.errors import Unavailable

P = ParamSpec("P")
T = TypeVar("T")

_MOST_WAITING = 512
_LONGEST_SECONDS = 15  # a frozen database raises no error, so waiting for it must have an end


class DatabaseThreads:
    def __init__(self, name: str, threads: int) -> None:
        self._pool = ThreadPoolExecutor(threads, name)
        self._waiting = 0

    async def run(self, work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        if self._waiting >= _MOST_WAITING:
            raise Unavailable("the service is overloaded; try again shortly")
        self._waiting += 1
        try:
            async with asyncio.timeout(_LONGEST_SECONDS):
                return await asyncio.get_running_loop().run_in_executor(
                    self._pool, partial(work, *args, **kwargs)
                )
        except TimeoutError:
            raise Unavailable("the database is not answering; try again shortly") from None
        finally:
            self._waiting -= 1

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
