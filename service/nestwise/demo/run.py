"""One demo, from starting the service to cleaning up."""

import os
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
from nestwise.config import ServeConfig, load_config
from nestwise.core.errors import NestwiseError
from nestwise.dashboard import DEMO_REPORT_VARIABLE
from nestwise.demo.customers import BATCHES_PER_SECOND, DemoStorefront, batch_sizes
from nestwise.demo.report import HEADING, ReportFile, ReportTable
from nestwise.demo.shop import NAME, SETTINGS
from nestwise.launch import free_port, local_service
from nestwise.simulator.driver import scratch_catalog

_REMOVED = ("unknown_catalog", "unknown_decision")
_USUAL_PORT = int(ServeConfig.model_fields["port"].default)

_say = partial(print, flush=True)


def run_demo(port: int | None, url: str | None, key: str | None, customers: int | None) -> None:
    """Without `customers` it runs until it is interrupted."""
    with ExitStack() as stack:
        report = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="nestwise-demo-"))) / "report"
        if url is None:
            _say("Starting Nestwise on a temporary database...")
            service = local_service(
                port=port or free_port(_USUAL_PORT), env={DEMO_REPORT_VARIABLE: str(report)}
            )
            url, key, catalog = stack.enter_context(service).url, None, "default"
        else:
            key = key or load_config().client_key()
            _, catalog = stack.enter_context(scratch_catalog(url, key))
            report = Path(os.environ.get(DEMO_REPORT_VARIABLE) or report)
            stack.callback(report.unlink, missing_ok=True)
        client = stack.enter_context(Client(url, key=key, catalog=catalog))
        shop, report_file = DemoStorefront(client), ReportFile(report, catalog)
        report_file.write(shop)  # first, so that the catalog is never seen unmarked
        shop.put_catalog()
        _introduce(url, catalog)
        finished = _send_customers(client, shop, report_file, customers)
        if customers is None:
            reason = "That was the last customer" if finished else "The sample shop has been removed"
            _say(f"{reason}. The dashboard stays up until Ctrl-C.")
            threading.Event().wait()
        elif not finished:
            raise NestwiseError("the sample shop was removed while the demo ran")


def _introduce(url: str, catalog: str) -> None:
    address = str(httpx.URL(url).copy_with(userinfo=b"")).rstrip("/")
    query = "" if catalog == "default" else f"?catalog={catalog}"
    _say(
        f"\n  Dashboard   {address}/{query and '#/overview'}{query}\n"
        f"  Storefront  {address}/shop{query}\n\n"
        f"{NAME} is an invented shop that lists all of its products. Its tastes\n"
        "change, and a day passes in about a second. Customers and figures are simulated.\n"
        f"A holdout of {SETTINGS.holdout:.0%} sees the best sellers first. The losses are of revenue,\n"
        "against a ranker that knows each day's demand. Ctrl-C stops the demo.\n"
    )


def _send_customers(
    client: Client, shop: DemoStorefront, report_file: ReportFile, customers: int | None
) -> bool:
    """False if a person removed the sample shop before the last customer."""
    rng, table = np.random.default_rng(0), ReportTable()
    _say(HEADING)
    try:
        for size in _paced(batch_sizes(customers)):
            if not shop.keep_up():
                return False
            shop.serve_batch(rng.random(size))
            report_file.write(shop)
            for news in table.launch_news(shop):
                _say(news)
            if shop.served == customers:
                shop.settle()
            if shop.served == customers or shop.served >= table.due_at:
                _say(table.row(shop, client.stats()["holdout"]["lift"]))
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
