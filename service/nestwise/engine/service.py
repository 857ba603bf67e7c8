"""The running service, as the routes see it."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager

from nestwise.core.errors import NestwiseError, Unavailable
from nestwise.engine.background import BackgroundProcess, run_upkeep
from nestwise.engine.serving.admission import Receipt, Report
from nestwise.engine.serving.commits import SharedCommits
from nestwise.engine.serving.recorder import Assortment, Issue, Probe, Record, Recorder
from nestwise.store.database import Database

_IDLE_SECONDS = 0.5
_BUSY_SECONDS = 0.01

_log = logging.getLogger(__name__)


class Service:
    def __init__(
        self,
        db_url: str,
        retention_days: float,
        set_up_process: Callable[[], None],
        on_commit: Callable[[int], None],
    ) -> None:
        self.database = Database(db_url)
        self._commits = SharedCommits(Recorder(self.database, time.time).commit, on_commit)
        self.learning = BackgroundProcess(db_url, retention_days, set_up_process)
        # Large files go to a second process, so that learning and stock changes do not queue behind them.
        self.files = BackgroundProcess(db_url, retention_days, set_up_process)

    async def issue(self, catalog: str, visits: int, decision_id: str | None = None) -> list[Assortment]:
        """An assortment for each group that got visits. No visits is a preview, which records nothing."""
        assortments: list[Assortment] = await self._commits.submit(Issue(catalog, visits, decision_id))
        return assortments

    async def record(self, catalog: str, reports: Sequence[Report]) -> list[Receipt | NestwiseError]:
        receipts: list[Receipt | NestwiseError] = await self._commits.submit(Record(catalog, reports))
        return receipts

    async def probe(self) -> None:
        await self._commits.submit(Probe())

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        upkeep = asyncio.create_task(self._keep_up())
        try:
            yield
        finally:
            upkeep.cancel()
            await asyncio.gather(self._commits.close(), self.learning.close(), self.files.close())
            self.database.close()

    async def _keep_up(self) -> None:
        paused = False
        while True:
            more = False
            try:
                more = await self.learning.run(run_upkeep)
                paused = False
            except Unavailable as error:
                if not paused:
                    _log.warning("learning_paused", extra={"cause": str(error)})
                paused = True
            except Exception:
                _log.exception("upkeep_failed")
            await asyncio.sleep(_BUSY_SECONDS if more else _IDLE_SECONDS)
