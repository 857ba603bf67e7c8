"""Imports a large Shopify order export while a storefront keeps asking: `python -m loadtest.order_file`."""

import csv
import random
import statistics
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import psutil
import typer

from nestwise.launch import local_service

_ITEMS = 5_000
_ORDER_COLUMNS = ("Financial Status", "Currency", "Subtotal", "Total", "Discount Amount", "Refunded Amount")
_LINE_COLUMNS = tuple(f"Lineitem {name}" for name in ("quantity", "name", "price", "sku", "discount"))
_OTHER_COLUMNS = 64  # with these a row is as wide, and about as long, as a real one


def _price(item: int) -> int:
    return 5 + item % 60


def _rows(lines: int) -> Iterator[list[object]]:
    """Two years of orders. Half of the lines have no SKU."""
    generator, now, number, written = random.Random(1), datetime.now(UTC), 1000, 0
    others = [f"Column {at}" for at in range(_OTHER_COLUMNS - 1)]
    yield [
        "Name",
        "Email",
        "Created at",
        "Cancelled at",
        *_LINE_COLUMNS,
        *_ORDER_COLUMNS,
        "Billing Name",
        *others,
    ]
    while written < lines:
        number += 1
        when = f"{now - timedelta(days=730 * (1 - written / lines)):%Y-%m-%d %H:%M:%S %z}"
        basket = [int(_ITEMS * generator.random() ** 3) for _ in range(generator.choice((1, 1, 1, 2, 2, 3)))]
        total = f"{sum(map(_price, basket))}.00"
        order = ["paid", "USD", total, total, "0.00", "0.00", f"Customer {number}", *["Some detail"] * 38]
        for item in basket[: lines - written]:
            line = [
                1,
                f"Product {item} - Large / Blue",
                f"{_price(item)}.00",
                f"S{item}" * (item % 2),
                "0.00",
            ]
            row = [f"#{number}", f"{number}@shop.test", when, when * (number % 50 == 0), *line, *order]
            yield row + [""] * (len(_ORDER_COLUMNS) + _OTHER_COLUMNS - len(order))
            order, written = [], written + 1


def _usage(root: psutil.Process) -> dict[int, tuple[float, int]]:
    """Each process's CPU seconds and resident bytes."""
    found = {}
    for process in (root, *root.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            found[process.pid] = sum(process.cpu_times()[:2]), process.memory_info().rss
    return found


def main(lines: int = 500_000, db: str | None = None) -> None:
    items = [
        {
            "id": f"p{n}",
            "nest": f"N{n % 100}",
            "price": _price(n),
            "title": f"Product {n}",
            "aliases": [f"S{n}"],
        }
        for n in range(_ITEMS)
    ]
    with tempfile.TemporaryDirectory() as folder, local_service(db) as service, ThreadPoolExecutor(1) as pool:
        path = Path(folder) / "orders.csv"
        with path.open("w", newline="") as text:
            csv.writer(text).writerows(_rows(lines))
        with (
            httpx.Client(base_url=service.url, timeout=900, trust_env=False) as http,
            path.open("rb") as file,
        ):
            http.put("/catalogs/default", json={"items": items}).raise_for_status()
            root = psutil.Process(service.process.pid)
            before, started, waits, peak, failed = _usage(root), time.monotonic(), [], 0, 0
            upload = pool.submit(http.put, "/catalogs/default/orders", content=file)
            while not upload.done():
                asked = time.monotonic()
                failed += http.get("/assortment", params={"nest": "N0"}).is_error
                waits.append(time.monotonic() - asked)
                if len(waits) % 10 == 0:
                    peak = max(peak, *(memory for _, memory in _usage(root).values()))
                time.sleep(0.05)
            seconds, report = time.monotonic() - started, upload.result().raise_for_status().json()
            cpu = [round(used - before.get(pid, (0, 0))[0], 1) for pid, (used, _) in _usage(root).items()]
        megabytes = path.stat().st_size / 1e6
    print(f"{lines:,} lines, {report['recorded']:,} orders, {megabytes:.0f} MB: {seconds:.0f} s")
    print(f"CPU seconds by process: {cpu}; the largest process had {peak / 2**20:.0f} MiB")
    cuts = statistics.quantiles(waits, n=100, method="inclusive")
    print(
        f"{len(waits):,} visits, {failed} failed: median {cuts[49] * 1e3:.0f} ms, p99 {cuts[98] * 1e3:.0f} ms"
    )


if __name__ == "__main__":
    typer.run(main)
