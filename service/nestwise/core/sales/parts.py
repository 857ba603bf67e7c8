"""The stored form of a history: parts of bounded size, each a version byte and then zlib's output.

- `items/<block>`: JSON, the nest and the id of each column.
- `variants/<block>`: JSON, for those of these items that sold under other names, the sales under each.
- `period/<first moment>`: its totals, then its trials.
- `period/<first moment>/<block>`: its sums for those columns.

Version 1 had no variants and no rows from `PRICED` on. It had a row of squared depths after `DEPTH`, and an
item had a column for each nest that it had been in.
"""

import json
import struct
import zlib
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from nestwise.core.sales.columns import Columns
from nestwise.core.sales.period import DEPTH, ITEM_ROWS, PRICED, TRIAL_ROWS, Period

BLOCK = 8192  # columns
_VERSION = 2
_TOTALS = struct.Struct("<qqddddq")


def column_parts(columns: Columns, start: int) -> Iterator[tuple[str, bytes]]:
    """Those that hold the columns from `start` on."""
    for block in range(start // BLOCK, _blocks(len(columns)) if start < len(columns) else 0):
        span = slice(block * BLOCK, (block + 1) * BLOCK)
        yield f"items/{block}", _pack(json.dumps([columns.nests[span], columns.item_ids[span]]).encode())


def variant_parts(columns: Columns, changed: Iterable[int]) -> Iterator[tuple[str, bytes]]:
    """Those that hold the `changed` columns."""
    for block in sorted({column // BLOCK for column in changed}):
        item_ids = columns.item_ids[block * BLOCK : (block + 1) * BLOCK]
        sold = {item_id: columns.by_name[item_id] for item_id in item_ids if item_id in columns.by_name}
        yield f"variants/{block}", _pack(json.dumps(sold).encode())


def period_parts(period: Period) -> Iterator[tuple[str, bytes]]:
    width = period.items.shape[1]
    totals = _TOTALS.pack(
        period.first, period.last, period.at, period.visits, period.visit_sales, period.order_sales, width
    )
    trials = period.trial_keys.astype("<i8").tobytes() + period.trials.astype("<f8").tobytes()
    yield f"period/{period.first}", _pack(totals + trials)
    for block in range(_blocks(width)):
        sums = period.items[:, block * BLOCK : (block + 1) * BLOCK].astype("<f4", order="C")
        yield f"period/{period.first}/{block}", _pack(sums.tobytes())


def part_keys(columns: Columns, periods: list[Period]) -> set[str]:
    keys = {f"{kind}/{block}" for kind in ("items", "variants") for block in range(_blocks(len(columns)))}
    for period in periods:
        keys.add(f"period/{period.first}")
        keys.update(f"period/{period.first}/{block}" for block in range(_blocks(period.items.shape[1])))
    return keys


def read_columns(parts: Mapping[str, bytes]) -> Columns:
    count = sum(key.startswith("items/") for key in parts)
    blocks = (json.loads(_unpack(parts, f"items/{block}")) for block in range(count))
    columns = Columns(owner for nests, item_ids in blocks for owner in zip(nests, item_ids, strict=True))
    for key in parts:
        if key.startswith("variants/"):
            columns.by_name.update(json.loads(_unpack(parts, key)))
    return columns


def read_periods(parts: Mapping[str, bytes]) -> list[Period]:
    keys = [key for key in parts if key.startswith("period/") and key.count("/") == 1]
    return sorted((_read_period(parts, key) for key in keys), key=lambda period: period.first)


def _read_period(parts: Mapping[str, bytes], key: str) -> Period:
    data = _unpack(parts, key)
    first, last, at, visits, visit_sales, order_sales, width = _TOTALS.unpack_from(data)
    words = np.frombuffer(data, "<i8", offset=_TOTALS.size).reshape(1 + TRIAL_ROWS, -1)
    blocks = [_read_sums(parts, f"{key}/{block}") for block in range(_blocks(width))]
    return Period(
        first=first,
        last=last,
        at=at,
        visits=visits,
        visit_sales=visit_sales,
        order_sales=order_sales,
        items=np.hstack([np.zeros((ITEM_ROWS, 0), np.float32), *blocks]),
        trial_keys=words[0].astype(np.int64),
        trials=words[1:].view("<f8").astype(float),
    )


def _read_sums(parts: Mapping[str, bytes], key: str) -> NDArray[np.float32]:
    sums = np.frombuffer(_unpack(parts, key), "<f4")
    if parts[key][0] == _VERSION:
        return sums.reshape(ITEM_ROWS, -1)
    kept = np.delete(sums.reshape(PRICED + 1, -1), DEPTH + 1, axis=0)
    return np.pad(kept, ((0, ITEM_ROWS - PRICED), (0, 0)))


def _blocks(columns: int) -> int:
    return -(-columns // BLOCK)


def _pack(data: bytes) -> bytes:
    return bytes([_VERSION]) + zlib.compress(data, 1)


def _unpack(parts: Mapping[str, bytes], key: str) -> bytes:
    part = parts[key]
    if not 1 <= part[0] <= _VERSION:
        raise ValueError(
            f"sales history: part {key} has format {part[0]}, and this release reads 1 to {_VERSION}"
        )
    return zlib.decompress(part[1:])
