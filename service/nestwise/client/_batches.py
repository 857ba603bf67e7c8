"""Cuts any number of events or orders into requests that the service takes."""

from collections.abc import Iterable, Iterator

from nestwise.client._values import Json, encode
from nestwise.core.limits import MAX_BATCH, MAX_BATCH_LINES, MAX_EVENT_BYTES

_ENVELOPE_BYTES = 2_048  # the catalog's name and the fields around the list


def batches(bodies: Iterable[Json]) -> Iterator[list[Json]]:
    batch: list[Json] = []
    lines = size = 0
    for body in bodies:
        more_lines, more_size = len(body.get("items", ())) or 1, len(encode(body)) + 1
        if batch and (
            len(batch) == MAX_BATCH
            or lines + more_lines > MAX_BATCH_LINES
            or size + more_size > MAX_EVENT_BYTES - _ENVELOPE_BYTES
        ):
            yield batch
            batch, lines, size = [], 0, 0
        batch.append(body)
        lines, size = lines + more_lines, size + more_size
    if batch:
        yield batch
