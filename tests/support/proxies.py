"""What stands in front of a service or a database in a real deployment, on loopback."""

import select
import socket
import socketserver
import subprocess
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

from sqlalchemy import make_url

from loadtest.postgres import temporary_folder, unprivileged
from nestwise.launch import free_port
from tests.support.shop import eventually


@contextmanager
def _listening(command, port, **options):
    def is_up():
        assert process.poll() is None, f"{command[0]} did not start"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen(command, **options) as process:
        try:
            eventually(is_up)
            yield
        finally:
            process.kill()


@contextmanager
def nginx(program, location, http=""):
    """Its URL. `location` holds the directives for every path, and `http` any for the whole server."""
    port = free_port()
    with temporary_folder() as folder:
        paths = (f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        Path(folder, "nginx.conf").write_text(
            "daemon off; master_process off; pid nginx.pid; events {}"
            f" http {{ access_log off; {' '.join(paths)} {http}"
            f" server {{ listen 127.0.0.1:{port}; location / {{ {location} }} }} }}"
        )
        with _listening([program, "-p", folder, "-c", "nginx.conf", "-e", "stderr"], port):
            yield f"http://127.0.0.1:{port}"


@contextmanager
def pgbouncer(program, db_url, sessions):
    """The database's URL through a pooler in transaction mode, which shares that many sessions."""
    url, port = make_url(db_url), free_port()
    with temporary_folder() as folder:
        Path(folder).chmod(0o755)
        settings = Path(folder, "pgbouncer.ini")
        settings.write_text(
            f"[databases]\n* = host={url.host} port={url.port} user={url.username}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            f"auth_type = any\npool_mode = transaction\ndefault_pool_size = {sessions}\n"
            "server_round_robin = 1\nserver_login_retry = 1\n"
        )
        with _listening([program, "--quiet", settings], port, **unprivileged()):
            yield url.set(port=port).render_as_string()


class MovingAddress(socketserver.ThreadingTCPServer):
    """Like a name in DNS: new connections go to the port `target`, and open ones stay where they are."""

    daemon_threads = True

    def __init__(self, target):
        super().__init__(("127.0.0.1", 0), None)
        self.target, self.port, self._open = target, self.server_address[1], set()
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.cut()
        self.server_close()

    def cut(self):
        for client in self._open.copy():
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def finish_request(self, client, _):
        self._open.add(client)
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.target)) as server:
            other = {client: server, server: client}
            while data := (ready := select.select(list(other), [], [])[0][0]).recv(2**16):
                other[ready].sendall(data)
        self._open.discard(client)
