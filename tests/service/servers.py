"""A PostgreSQL, a PgBouncer, a Redis and a small disk of a test's own, which it may kill, empty or fill."""

import os
import shutil
import socket
import subprocess
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import psycopg
import redis

from tests.service.deployment import wait_for
from tests.support import require

IS_ROOT = os.geteuid() == 0


def postgres_tool(name):
    """Debian keeps the server's programs off the PATH."""
    packaged = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), key=lambda path: float(path.parts[-3]))
    tool = shutil.which(name) or (packaged and packaged[-1])
    require(tool, f"PostgreSQL's {name}")
    return tool


@contextmanager
def closed_port():
    """A port that stays ours, and refuses connections until a server of ours listens on it."""
    with socket.socket() as held:
        held.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


class Postgres(ExitStack):
    """Listens on loopback and on a socket in its folder, which is outside pytest's since it cannot run as root."""

    def __init__(self, parent=None):
        super().__init__()
        self._folder = Path(self.enter_context(TemporaryDirectory(prefix="dlmp-postgres-", dir=parent)))
        if IS_ROOT:
            shutil.chown(self._folder, "nobody")
        self.port = self.enter_context(closed_port())
        self.url = f"postgresql://dlmp@/postgres?host={self._folder}&port={self.port}"
        self._run("initdb", "--username=dlmp", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync")
        self.start()
        self.callback(self.crash)

    def start(self):
        options = f"-k {self._folder} -p {self.port} -c listen_addresses=127.0.0.1 -c shared_buffers=16MB"
        self._run("pg_ctl", "start", "--wait", "--timeout=180", "--log=log", f"--options={options}")

    def crash(self):
        """Ends it with no checkpoint, so that its next start must recover."""
        if (self._folder / "data/postmaster.pid").exists():
            self._run("pg_ctl", "stop", "--wait", "--mode=immediate")

    def _run(self, tool, *arguments):
        command = [postgres_tool(tool), "--pgdata=data", *arguments]
        user = "nobody" if IS_ROOT else None
        ended = subprocess.run(command, cwd=self._folder, user=user, capture_output=True, text=True)
        assert ended.returncode == 0, ended.stderr


@contextmanager
def pgbouncer(url):
    """The URL of a pooler for that database. It is at its harshest: every transaction gets a session that is wiped."""
    tool = shutil.which("pgbouncer", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    require(tool, "pgbouncer")
    with psycopg.connect(url) as direct:
        server = {name: getattr(direct.info, name) for name in ("host", "port", "dbname", "user", "password")}
    with TemporaryDirectory(prefix="dlmp-pgbouncer-") as folder, closed_port() as port:
        options = {"listen_addr": "127.0.0.1", "listen_port": port, "unix_socket_dir": "", "auth_type": "any"}
        options |= {"pool_mode": "transaction", "server_reset_query": "DISCARD ALL", "server_reset_query_always": 1}
        lines = ["[databases]", "pooled = " + " ".join(f"{name}='{value}'" for name, value in server.items() if value)]
        lines += ["[pgbouncer]", *(f"{name} = {value}" for name, value in options.items())]
        Path(folder, "pgbouncer.ini").write_text("\n".join(lines))
        if IS_ROOT:
            shutil.chown(folder, "nobody")
        command = [tool, "--quiet", "pgbouncer.ini"]
        with subprocess.Popen(command, cwd=folder, user="nobody" if IS_ROOT else None) as process:
            try:
                wait_for(lambda: _listens(port), seconds=30, what="PgBouncer")
                yield f"postgresql://dlmp@127.0.0.1:{port}/pooled"
            finally:
                process.kill()


def _listens(port):
    with suppress(ConnectionError), socket.create_connection(("127.0.0.1", port)):
        return True


class Redis(ExitStack):
    """Keeps nothing, so it starts empty each time. `options` are those of redis-server."""

    def __init__(self, *options):
        super().__init__()
        require(shutil.which("redis-server"), "redis-server")
        self._port, self._options = self.enter_context(closed_port()), options
        self.url = f"redis://127.0.0.1:{self._port}/0"
        self.client = self.enter_context(redis.Redis.from_url(self.url))
        self.start()
        self.callback(self.crash)

    def start(self):
        command = ["redis-server", "--bind", "127.0.0.1", "--port", str(self._port), "--save", "", *self._options]
        self._process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        wait_for(lambda: _listens(self._port), what="Redis")

    def crash(self):
        self._process.kill()
        self._process.wait()


@contextmanager
def small_disk(megabytes):
    as_root = [] if IS_ROOT else ["sudo", "--non-interactive"]
    with TemporaryDirectory(prefix="dlmp-disk-") as folder:
        mount = [*as_root, "mount", "-t", "tmpfs", "-o", f"size={megabytes}m", "tmpfs", folder]
        is_mounted = shutil.which(mount[0]) and subprocess.run(mount, capture_output=True).returncode == 0
        require(is_mounted, "the right to mount a tmpfs")
        try:
            yield Path(folder)
        finally:
            subprocess.run([*as_root, "umount", "--lazy", folder], check=True)


@contextmanager
def filled(disk):
    assert disk.is_mount()
    ballast = disk / "ballast"
    ballast.write_bytes(bytes(shutil.disk_usage(disk).free))
    try:
        yield
    finally:
        ballast.unlink()
