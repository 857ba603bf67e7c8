"""Times as the API writes them, and as the engine counts them."""

from datetime import UTC, datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

_LATEST = datetime(9999, 1, 1, tzinfo=UTC).timestamp()  # so that any stored time can be written again


@lru_cache(maxsize=16)  # the visits of one commit share their times
def iso_time(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def seconds_of(time: datetime, timezone: str) -> float:
    """`timezone` is for a time that has no zone."""
    seconds = (time if time.tzinfo else time.replace(tzinfo=ZoneInfo(timezone))).timestamp()
    return min(max(seconds, 0.0), _LATEST)
