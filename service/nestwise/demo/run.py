"""One demo, from starting the service to cleaning up."""

import os
import socket
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import httpx
import numpy as np

from nestwise.client import Client, ServiceError
from nestwise.config import ServeConfig
from nestwise.core.errors import NestwiseError
from nestwise.dashboard import DEMO_REPORT_VARIABLE
from nestwise.demo.customers import BATCHES_PER_SECOND, DemoStorefront, batch_sizes
from nestwise.demo.report import RegretFile, RegretTable
from nestwise.demo.shop import NAME, SETTINGS, sample_market
from nestwise.launch import free_port, local_service
from nestwise.simulator.driver import scratch_catalog

_REMOVED = ("unknown_catalog", "unknown_decision")

_say = partial(print, flush=True)


def run_demo(port: int | None, url: str | None, key: str | None, customers: int | None) -> None:
    """Without `customers` it runs until it is interrupted."""
    with ExitStack() as stack:
        report = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="nestwise-demo-"))) / "regret"
        if url is None:
            _say("Starting Nestwise on a temporary database...")
            service = local_service(port=port or _usual_port(), env={DEMO_REPORT_VARIABLE: str(report)})
            url, key, catalog = stack.enter_context(service).url, None, "default"
        else:
            _, catalog = stack.enter_context(scratch_catalog(url, key))
            report = Path(os.environ.get(DEMO_REPORT_VARIABLE) or report)
            stack.callback(report.unlink, missing_ok=True)
        client = stack.enter_context(Client(url, key=key, catalog=catalog))
        shop, regret_file = DemoStorefront(client, sample_market(), SETTINGS), RegretFile(report, catalog)
        regret_file.write(shop.chosen_for)  # first, so that the catalog is never seen unmarked
        shop.put_catalog()
        _introduce(url, catalog)
        finished = _send_customers(client, shop, regret_file, customers)
        if customers is None:
            reason = "That was the last customer" if finished else "The sample shop has been removed"
            _say(f"{reason}. The dashboard stays up until Ctrl-C.")
            threading.Event().wait()
        elif not finished:
            raise NestwiseError("the sample shop was removed while the demo ran")


def _usual_port() -> int:
    usual = int(ServeConfig.model_fields["port"].default)
    try:
        socket.create_server(("127.0.0.1", usual)).close()
    except OSError:
        return free_port()
    return usual


def _introduce(url: str, catalog: str) -> None:
    address = str(httpx.URL(url).copy_with(userinfo=b"")).rstrip("/")
    query = "" if catalog == "default" else f"?catalog={catalog}"
    _say(
        f"\n  Dashboard   {address}/{query and '#/overview'}{query}\n"
        f"  Storefront  {address}/shop{query}\n\n"
        f"{NAME} is an invented shop with room for {SETTINGS.max_per_nest} products in each category.\n"
        f"Customers and figures are simulated. {SETTINGS.holdout:.0%} see the baseline: the best sellers.\n"
        "Regret is the revenue missed against the best possible assortment. Ctrl-C stops the demo.\n"
    )


def _send_customers(
    client: Client, shop: DemoStorefront, regret_file: RegretFile, customers: int | None
) -> bool:
    """False if a person removed the sample shop before the last customer."""
    rng, table, served = np.random.default_rng(0), RegretTable(), 0
    _say(table.heading())
    try:
        for size in _paced(batch_sizes(customers)):
            if not shop.follow(client.get_catalog()):
                return False
            served += shop.serve_batch(rng.random(size)).customers
            regret_file.write(shop.chosen_for)
            if served == customers:
                shop.settle()
            if served == customers or served >= table.due_at:
                _say(table.row(served, shop.chosen_for, client.stats()["holdout"]["lift"]))
    except ServiceError as error:
        if error.code not in _REMOVED:
            raise
        return False
    return True


def _paced(sizes: Iterator[int]) -> Iterator[int]:
    """A busy machine gets fewer customers. Catching up would only make it busier."""
    for size in sizes:
        due = time.monotonic() + 1 / BATCHES_PER_SECOND
        yield size
        time.sleep(max(due - time.monotonic(), 0))
