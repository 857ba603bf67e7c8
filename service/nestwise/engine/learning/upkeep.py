"""The work that nobody asks for: learning when it is due, and deleting what is no longer needed."""

import logging
from collections import deque
from itertools import takewhile

from nestwise.core.errors import Unavailable
from nestwise.engine.learning.learner import Learner
from nestwise.store import catalogs, log, progress, sweep
from nestwise.store.database import LockTaken
from nestwise.store.statistics import DAY

# A round ends after this long, so that refreshes and edits in the same process get their turn.
_ROUND_SECONDS = 0.2
_SWEEP_EVERY_SECONDS = 30

_log = logging.getLogger(__name__)


class Upkeep:
    def __init__(self, learner: Learner, retention_days: float) -> None:
        self._learner, self._database, self._clock = learner, learner.database, learner.clock
        self._retention = retention_days * DAY
        self._queue: deque[str] = deque()
        self._sweep_at = 0.0

    def run_round(self) -> bool:
        """True if work is left that could be done at once."""
        started = self._clock()
        with self._database.read() as connection:
            self._queue = self._queue or deque(progress.due(connection, started))
            deleted = sweep.deleted_catalog(connection, started)
        more = False
        while self._queue and self._clock() < started + _ROUND_SECONDS:
            more |= self._advance(self._queue.popleft())
        if deleted:
            more |= self._purge(deleted)
        if started >= self._sweep_at:
            more |= self._sweep(started)
        return more or bool(self._queue)

    def _advance(self, name: str) -> bool:
        try:
            return self._learner.advance(name)
        except Unavailable:
            raise
        except Exception:  # one catalog's trouble must not hold up the others
            _log.exception("learning_failed", extra={"catalog": name})
            return False

    def _purge(self, catalog_id: int) -> bool:
        try:
            with self._database.lock("/purge", wait=False), self._database.write() as connection:
                sweep.purge_some(connection, catalog_id)
        except LockTaken:
            return False
        return True

    def _sweep(self, now: float) -> bool:
        cutoff = now - self._retention
        with self._database.read() as connection:
            names = sweep.catalogs_with_old_decisions(connection, cutoff) if self._retention else []
        # Every catalog gets a turn; only one with a backlog brings the next round forward.
        backlogs = [self._prune(name, cutoff) for name in names]
        if any(backlogs):
            return True
        self._sweep_at = now + min(_SWEEP_EVERY_SECONDS, self._retention or _SWEEP_EVERY_SECONDS)
        with self._database.write() as connection:
            sweep.delete_old_traffic(connection, now)
        return False

    def _prune(self, name: str, cutoff: float) -> bool:
        try:
            with self._database.lock(name, wait=False), self._database.write() as connection:
                # Locking the row keeps events from being recorded for decisions that are about to go.
                catalog = catalogs.find(connection, name, for_update=True)
                if catalog is None:
                    return False
                state = progress.load(connection, catalog.id)
                through = min(state.settled, state.pruned + sweep.ROWS_AT_ONCE)
                oldest = log.decisions_between(connection, catalog.id, state.pruned, through)
                uncounted = log.revisited(connection, catalog.id, settled=through, seen=state.events_seen)
                old = list(
                    takewhile(lambda d: d.expires_at < cutoff and d.decision_id not in uncounted, oldest)
                )
                if old:
                    sweep.delete_decisions(connection, catalog.id, old)
                    state.pruned = old[-1].seq
                    progress.save(connection, catalog.id, state)
                return len(old) == sweep.ROWS_AT_ONCE
        except LockTaken:
            return False
