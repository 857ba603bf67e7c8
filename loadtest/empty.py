"""The yardsticks: an empty FastAPI route and a bare ASGI app, under the service's own server settings."""

import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

import uvicorn
from fastapi import FastAPI
from starlette.types import ASGIApp, Receive, Scope, Send

from nestwise.launch import free_port
from nestwise.server import UVICORN_OPTIONS

app = FastAPI()


@app.get("/")
async def empty() -> None:
    return None


async def bare(scope: Scope, receive: Receive, send: Send) -> None:
    await send({"type": "http.response.start", "status": 200, "headers": [(b"content-length", b"4")]})
    await send({"type": "http.response.body", "body": b"null"})


@contextmanager
def yardstick(name: Literal["empty", "bare"]) -> Iterator[str]:
    port = free_port()
    with subprocess.Popen([sys.executable, "-m", __name__, name, str(port)]) as process:
        try:
            _wait_for(port)
            yield f"http://127.0.0.1:{port}/"
        finally:
            process.terminate()


def _wait_for(port: int) -> None:
    for _ in range(600):
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.1)
    raise SystemExit("the yardstick did not start")


if __name__ == "__main__":
    chosen: ASGIApp = bare if sys.argv[1] == "bare" else app
    uvicorn.run(chosen, host="127.0.0.1", port=int(sys.argv[2]), lifespan="off", **UVICORN_OPTIONS)
