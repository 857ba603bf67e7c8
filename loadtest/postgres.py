"""A throwaway PostgreSQL cluster, from the machine's own binaries."""

import os
import pwd
import shutil
import subprocess
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psycopg
from sqlalchemy import make_url

from nestwise.launch import free_port


def find_binaries() -> Path | None:
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), key=lambda p: float(p.parts[-3]))
    initdb = debian[-1] if debian else shutil.which("initdb")
    return Path(initdb).resolve().parent if initdb else None


def unprivileged() -> dict[str, Any]:
    """Arguments for a subprocess. PostgreSQL and PgBouncer refuse to run as root."""
    if os.geteuid() != 0:
        return {}
    nobody = pwd.getpwnam("nobody")
    return {"user": nobody.pw_uid, "group": nobody.pw_gid}


def temporary_folder() -> tempfile.TemporaryDirectory[str]:
    """Root's own temporary folder may be closed to an unprivileged user."""
    return tempfile.TemporaryDirectory(prefix="nestwise-pg-", dir="/tmp" if os.geteuid() == 0 else None)


class Cluster:
    """It listens on loopback, and on a socket in its folder. Given a primary, it is a standby of that."""

    def __init__(self, binaries: Path, folder: Path, primary: "Cluster | None" = None) -> None:
        self.binaries, self.folder, self.port = binaries, folder, free_port()
        self.url = f"postgresql://nestwise@127.0.0.1:{self.port}/postgres"
        if owner := unprivileged():
            shutil.chown(folder, **owner)
        if primary:
            copy = (f"--dbname={primary.url}", "--write-recovery-conf", "--checkpoint=fast")
            self._run("pg_basebackup", *copy, "--no-sync")
        else:
            self._run(
                "initdb", "--username=nestwise", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync"
            )

    def start(self) -> None:
        options = f"-p {self.port} -c listen_addresses=127.0.0.1 -c unix_socket_directories='{self.folder}'"
        self._run("pg_ctl", "start", "--wait", f"--log={self.folder}/log", "-o", options)

    def promote(self) -> None:
        self._run("pg_ctl", "promote", "--wait")

    def crash(self) -> None:
        """Stops it with no checkpoint, so that the next start has to recover."""
        if (self.folder / "data" / "postmaster.pid").exists():
            self._run("pg_ctl", "stop", "--wait", "--mode=immediate")

    def _run(self, program: str, *arguments: str) -> None:
        subprocess.run(
            [self.binaries / program, "-D", self.folder / "data", *arguments],
            check=True,
            stdout=subprocess.DEVNULL,
            cwd=self.folder,
            **unprivileged(),
        )


@contextmanager
def throwaway_cluster(binaries: Path, primary: Cluster | None = None) -> Iterator[Cluster]:
    with temporary_folder() as folder:
        cluster = Cluster(binaries, Path(folder), primary)
        try:
            cluster.start()
            yield cluster
        finally:
            cluster.crash()


@contextmanager
def throwaway_database(server_url: str, options: str = "") -> Iterator[str]:
    server, name = make_url(server_url).set(drivername="postgresql"), f"nestwise_test_{uuid.uuid4().hex}"

    def execute(statement: str) -> None:
        with psycopg.connect(server.render_as_string(hide_password=False), autocommit=True) as connection:
            connection.execute(statement)

    execute(f"CREATE DATABASE {name} {options}")
    try:
        yield server.set(database=name).render_as_string(hide_password=False)
    finally:
        execute(f"DROP DATABASE {name} WITH (FORCE)")
