"""A shop's mix of requests at a fixed arrival rate, for measuring latency.

The loop is open: a request is due on schedule whether or not earlier ones were answered, and its latency
counts from when it was due. HTTP is spoken over asyncio streams, because httpx costs more per request than
the service does.
"""

import asyncio
import selectors
from bisect import bisect
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field
from functools import lru_cache
from urllib.parse import quote, urlsplit

import httptools
import numpy as np
import orjson

from nestwise.core.catalog.settings import Settings
from nestwise.simulator.market import Market

_PREVIEW_SHARE = 0.05  # of arrivals: crawlers and prefetches
_REPEAT_SHARE = 0.2  # of visits: they open a second page
_THINKING_SECONDS = 0.25  # between the steps of a visit
_PATIENCE_SECONDS = 10.0  # a request this long overdue has failed


@dataclass
class PacedResult:
    """The kinds of request are visit, repeat, preview, purchase and no-purchase."""

    latencies: defaultdict[str, list[float]] = field(default_factory=lambda: defaultdict(list))  # s, by kind
    failures: Counter[str] = field(default_factory=Counter)  # by kind and cause; they have a latency too
    seconds: float = 0

    @property
    def requests(self) -> int:
        return sum(map(len, self.latencies.values()))

    def percentile(self, percent: float, *kinds: str) -> float:
        """A latency in seconds, over these kinds of request or over all."""
        return float(
            np.percentile([s for kind in kinds or self.latencies for s in self.latencies[kind]], percent)
        )


def run_paced(
    url: str,
    catalog: str,
    market: Market,
    *,
    rate: float,
    seconds: float,
    key: str | None = None,
    connections: int = 64,
    report_leavers: bool = True,
    seed: int = 0,
) -> PacedResult:
    """Sends `rate` requests a second to a catalog that holds the market's items."""
    traffic = _ShopTraffic(catalog, market, report_leavers, seed)
    # select() wakes on time. epoll and uvloop round to a millisecond, which would count as latency.
    with asyncio.Runner(loop_factory=lambda: asyncio.SelectorEventLoop(selectors.SelectSelector())) as runner:
        return runner.run(_send(traffic, [_Connection(url, key) for _ in range(connections)], rate, seconds))


@dataclass(frozen=True, slots=True)
class _Request:
    kind: str
    target: str
    body: bytes = b""


class _Failure(Exception):
    """One that leaves the connection fit for the next request."""


class _ShopTraffic:
    """Chooses each request, and checks its answer."""

    def __init__(self, catalog: str, market: Market, report_leavers: bool, seed: int) -> None:
        self._catalog, self._report_leavers = catalog, report_leavers
        self._page = f"/assortment?catalog={quote(catalog, safe='')}"
        self._customers = market.customers(Settings())
        self._shelf = lru_cache(maxsize=16)(self._read_shelf)
        self._rng = np.random.default_rng(seed)
        self._next_steps: deque[tuple[float, _Request]] = deque()

    def next_request(self, now: float) -> _Request:
        """An open visit's next step if one is due, else a new arrival."""
        if self._next_steps and self._next_steps[0][0] <= now:
            return self._next_steps.popleft()[1]
        if self._rng.random() < _PREVIEW_SHARE:
            return _Request("preview", f"{self._page}&preview=true")
        return _Request("visit", self._page)

    def receive(self, request: _Request, body: bytes, now: float) -> None:
        if request.body:
            if (status := orjson.loads(body)["status"]) != "recorded":
                raise _Failure(status)
            return
        # The nests come last and seldom change. Parsing them each time would make the generator the limit.
        head, _, nests = body.partition(b',"nests":')
        decision_id, shelf = orjson.loads(head + b"}")["decision_id"], self._shelf(nests[:-1])
        if (decision_id is None) != (request.kind == "preview"):
            raise _Failure("wrong decision_id")
        if decision_id and (step := self._next_step(request.kind, decision_id, *shelf)):
            self._next_steps.append((now + _THINKING_SECONDS, step))

    def _read_shelf(self, nests: bytes) -> tuple[list[str | None], list[float]]:
        """What a customer can do, with the chances added up."""
        response = self._customers.see({nest["nest"]: nest["items"] for nest in orjson.loads(nests)})
        return [*response.item_ids, None], np.cumsum(response.chances).tolist()

    def _next_step(
        self, kind: str, decision_id: str, choices: list[str | None], chances: list[float]
    ) -> _Request | None:
        if kind == "visit" and self._rng.random() < _REPEAT_SHARE:
            return _Request("repeat", f"{self._page}&decision_id={quote(decision_id, safe='')}")
        item = choices[bisect(chances, self._rng.random())]
        if item is None and not self._report_leavers:
            return None
        event = {"catalog": self._catalog, "decision_id": decision_id, "item_id": item}
        return _Request("purchase" if item else "no-purchase", "/purchase", orjson.dumps(event))


class _Connection:
    """One keep-alive connection, opened again after a failure."""

    def __init__(self, url: str, key: str | None) -> None:
        self._address = urlsplit(url)
        self._headers = f"Host: {self._address.netloc}\r\n" + (
            f"Authorization: Bearer {key}\r\n" if key else ""
        )
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None
        self._body = bytearray()
        self._complete = False

    async def open(self) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
        if self._streams is None or self._streams[0].at_eof():
            self.close()
            secure = self._address.scheme == "https"
            port = self._address.port or (443 if secure else 80)
            self._streams = await asyncio.open_connection(self._address.hostname, port, ssl=secure or None)
        return self._streams

    def close(self) -> None:
        if self._streams:
            self._streams[1].close()
        self._streams = None

    async def exchange(self, request: _Request) -> bytes:
        reader, writer = await self.open()
        target = self._address.path.rstrip("/") + request.target
        head = f"{'POST' if request.body else 'GET'} {target} HTTP/1.1\r\n{self._headers}"
        if request.body:
            head += f"Content-Type: application/json\r\nContent-Length: {len(request.body)}\r\n"
        writer.write(f"{head}\r\n".encode() + request.body)
        self._body, self._complete = bytearray(), False
        parser = httptools.HttpResponseParser(self)
        while not self._complete:
            received = await reader.read(2**16)
            if not received:
                raise ConnectionResetError
            parser.feed_data(received)
        if parser.get_status_code() != 200:
            raise _Failure(f"HTTP {parser.get_status_code()}")
        return bytes(self._body)

    def on_body(self, part: bytes) -> None:
        self._body += part

    def on_message_complete(self) -> None:
        self._complete = True


async def _send(
    traffic: _ShopTraffic, connections: list[_Connection], rate: float, seconds: float
) -> PacedResult:
    result, clock = PacedResult(), asyncio.get_running_loop().time
    due_times: asyncio.Queue[float] = asyncio.Queue()

    async def work(connection: _Connection) -> None:
        while True:
            due = await due_times.get()
            request = traffic.next_request(clock())
            try:
                if clock() >= due + _PATIENCE_SECONDS:
                    raise _Failure("never sent")
                async with asyncio.timeout_at(due + _PATIENCE_SECONDS):
                    answer = await connection.exchange(request)
                traffic.receive(request, answer, clock())
            except _Failure as failure:
                result.failures[f"{request.kind}: {failure}"] += 1
            except (OSError, httptools.HttpParserError, ValueError, KeyError) as error:
                result.failures[f"{request.kind}: {type(error).__name__}"] += 1
                connection.close()
            result.latencies[request.kind].append(clock() - due)
            due_times.task_done()

    for connection in connections:
        await connection.open()
    async with asyncio.TaskGroup() as group:
        workers = [group.create_task(work(connection)) for connection in connections]
        started = clock()
        for number in range(round(rate * seconds)):
            due = started + number / rate
            await asyncio.sleep(due - clock())
            due_times.put_nowait(due)
        await due_times.join()
        result.seconds = clock() - started
        for worker in workers:
            worker.cancel()
    for connection in connections:
        connection.close()
    return result
