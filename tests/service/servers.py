"""A PostgreSQL, a Redis and a small disk of a test's own, which it may kill, empty or fill."""

import os
import shutil
import socket
import subprocess
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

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


class Postgres(ExitStack):
    """Listens only on a socket in its folder, which is outside pytest's since it cannot run as root."""

    def __init__(self, parent=None):
        super().__init__()
        self._folder = Path(self.enter_context(TemporaryDirectory(prefix="dlmp-postgres-", dir=parent)))
        if IS_ROOT:
            shutil.chown(self._folder, "nobody")
        self.url = f"postgresql://dlmp@/postgres?host={self._folder}"
        self._run("initdb", "--username=dlmp", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync")
        self.start()
        self.callback(self.crash)

    def start(self):
        options = f"-k {self._folder} -p 5432 -c listen_addresses= -c shared_buffers=16MB"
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


class Redis(ExitStack):
    """Keeps nothing, so it starts empty each time."""

    def __init__(self):
        super().__init__()
        require(shutil.which("redis-server"), "redis-server")
        held = self.enter_context(socket.socket())  # Keeps the port ours while the server is down.
        held.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        held.bind(("127.0.0.1", 0))
        self._port = held.getsockname()[1]
        self.url = f"redis://127.0.0.1:{self._port}/0"
        self.client = self.enter_context(redis.Redis.from_url(self.url))
        self.start()
        self.callback(self.crash)

    def start(self):
        command = ["redis-server", "--bind", "127.0.0.1", "--port", str(self._port), "--save", ""]
        self._process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        wait_for(self._answers, what="Redis")

    def crash(self):
        self._process.kill()
        self._process.wait()

    def _answers(self):
        with suppress(redis.ConnectionError):
            return self.client.ping()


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
