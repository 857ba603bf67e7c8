"""What the two stand-ins share: a server on loopback, a clock that tests move, and faults."""

import json
import ssl
import threading
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

CUSTOMER = "Zuleika Quibble"


@dataclass
class Request:
    method: str
    path: str
    query: dict
    headers: Message
    body: bytes

    def __str__(self):
        return f"{self.method} {self.path} {self.query} {self.body.decode()}"


@dataclass
class Reply:
    body: object
    status: int = 200
    headers: dict = field(default_factory=dict)


HANG_UP = Reply(None, 0)


class StandIn:
    def __init__(self):
        self.requests = []
        self.slept = 0.0
        self._offset = 0.0
        self._faults = []
        self._lock = threading.RLock()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _handler(self))
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def use_https(self, certificate):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(certificate)
        self._server.socket = context.wrap_socket(self._server.socket, server_side=True)
        self.url = self.url.replace("http:", "https:")

    def now(self):
        return datetime.fromtimestamp(int(time.time() + self._offset), UTC)

    def ago(self, **span):
        return self.now() - timedelta(**span)

    def wait(self, seconds):
        """Moves the shop's clock, and takes no time."""
        self._offset += seconds

    def sleep(self, seconds):
        """For the connector."""
        self.slept += seconds
        self.wait(seconds)

    def on(self, text, fault, skip=0, times=1):
        """For requests that hold `text`. `fault` is a Reply, or is called with a function that gives the
        right one; if it returns nothing, the request is then answered as usual."""
        self._faults.append({"text": text, "fault": fault, "skip": skip, "times": times})

    def mend(self):
        self._faults.clear()

    def count(self, text=""):
        return sum(text in str(request) for request in self.requests)

    def handle(self, request):
        with self._lock:
            self.requests.append(request)
            for entry in self._faults:
                if entry["times"] and entry["text"] in str(request):
                    entry["skip"] -= 1
                    if entry["skip"] < 0:
                        entry["times"] -= 1
                        fault = entry["fault"]
                        reply = fault if isinstance(fault, Reply) else fault(lambda: self.answer(request))
                        if isinstance(reply, Reply):
                            return reply
            return self.answer(request)

    def answer(self, request):
        raise NotImplementedError


def _handler(stand_in):
    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True

        def do_GET(self):
            address = urlsplit(self.path)
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            reply = stand_in.handle(
                Request(self.command, address.path, dict(parse_qsl(address.query)), self.headers, body)
            )
            if reply is HANG_UP:
                self.close_connection = True
                return
            is_text = isinstance(reply.body, str)
            content = (reply.body if is_text else json.dumps(reply.body)).encode()
            self.send_response(reply.status)
            kind = {"Content-Type": "text/html" if is_text else "application/json"}
            for name, value in (kind | {"Content-Length": len(content)} | reply.headers).items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(content)

        do_POST = do_GET  # noqa: N815

        def date_time_string(self, timestamp=None):
            return super().date_time_string(stand_in.now().timestamp())

        def log_message(self, *_):
            pass

    return Handler
