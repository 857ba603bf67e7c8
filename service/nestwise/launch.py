"""Starts a throwaway `nestwise serve` on loopback, for the simulator, the demo and the load test."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

from nestwise.config import ENV_PREFIX
from nestwise.core.errors import NestwiseError

_START_SECONDS = 90
_STOP_SECONDS = 25


@dataclass(frozen=True)
class LocalService:
    url: str
    db_url: str
    process: subprocess.Popen[bytes]
    log: Path


def free_port(preferred: int = 0) -> int:
    try:
        return check_address("127.0.0.1", preferred)
    except NestwiseError:
        return check_address("127.0.0.1", 0)


def check_address(host: str, port: int) -> int:
    """The port, if one can listen there. For 0, any that is free."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        with socket.create_server((host, port), family=family) as listener:
            return int(listener.getsockname()[1])
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such host"
        raise NestwiseError(
            f"cannot listen on {host}:{port}: {reason}; choose another --host or --port"
        ) from None


@contextmanager
def local_service(
    db_url: str | None = None, workers: int = 1, port: int | None = None, env: Mapping[str, str] | None = None
) -> Iterator[LocalService]:
    """By default on a temporary SQLite file. The user's own NESTWISE_ variables do not reach it."""
    with tempfile.TemporaryDirectory(prefix="nestwise-") as folder:
        db_url, port = db_url or f"sqlite:///{folder}/nestwise.db", port or free_port()
        variables = {
            name: value for name, value in os.environ.items() if not name.upper().startswith(ENV_PREFIX)
        }
        variables |= {"NESTWISE_DB": db_url, **(env or {})}  # not a flag: it may hold a password
        command = [sys.executable, "-P", "-m", "nestwise", "serve", f"--port={port}", f"--workers={workers}"]
        log = Path(folder) / "service.log"
        with log.open("wb") as output:
            # In a group of its own, Ctrl-C does not stop it before its user has cleaned up.
            process = subprocess.Popen(
                [*command, "--exit-with-stdin"],
                env=variables,
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                process_group=0,
            )
        try:
            service = LocalService(f"http://127.0.0.1:{port}", db_url, process, log)
            _wait_until_ready(service)
            yield service
        finally:
            _stop(process)


def _wait_until_ready(service: LocalService) -> None:
    deadline = time.monotonic() + _START_SECONDS
    with httpx.Client(base_url=service.url, trust_env=False, verify=False) as http:
        while service.process.poll() is None and time.monotonic() < deadline:
            try:
                # Until our own process has claimed the port, an answer may come from another service.
                if "is starting at" in service.log.read_text() and http.get("/readyz").is_success:
                    return
            except httpx.TransportError:
                pass
            time.sleep(0.05)
    last_words = service.log.read_text().strip().rpartition("\n")[2].removeprefix("Error: ")
    raise NestwiseError(f"the service did not start: {last_words}")


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    try:
        process.communicate(timeout=_STOP_SECONDS)
    finally:
        process.kill()
        process.wait()
