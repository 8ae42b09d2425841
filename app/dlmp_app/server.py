"""Runs the API, and in the embedded mode a worker beside it."""

import logging
import socket
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import uvicorn

from dlmp.errors import InputError
from dlmp_app.api import create_app
from dlmp_app.processes import spawn
from dlmp_app.settings import Settings

log = logging.getLogger(__name__)


class Server:
    """Listens from the moment that it is made. Port 0 takes any free one."""

    def __init__(self, settings: Settings, host: str, port: int) -> None:
        self._settings = settings
        self._socket = _listen(host, port)
        config = uvicorn.Config(
            create_app(settings),
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_keep_alive=75,  # Longer than proxies keep an idle connection, or they reuse one that is closing.
            timeout_graceful_shutdown=int(settings.shutdown_seconds),
        )
        self._uvicorn = uvicorn.Server(config)
        self.url = f"http://{f'[{host}]' if ':' in host else host}:{self._socket.getsockname()[1]}"

    def run(self) -> None:
        """Serves until `stop`, SIGINT or SIGTERM, and lets the requests in hand finish."""
        with nullcontext() if self._settings.broker_url else _embedded_worker(self._settings):
            log.info("Listening on %s. The API's documentation is at /docs.", self.url, extra={"url": self.url})
            self._uvicorn.run([self._socket])

    def stop(self) -> None:
        self._uvicorn.should_exit = True


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise InputError(f"Cannot listen on {host}, port {port}: {error.strerror}. Try --host or --port.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@contextmanager
def _embedded_worker(settings: Settings) -> Iterator[None]:
    stopping = threading.Event()
    supervisor = threading.Thread(target=_supervise, args=(settings, stopping), name="supervisor", daemon=True)
    supervisor.start()
    try:
        yield
    finally:
        stopping.set()
        supervisor.join()


def _supervise(settings: Settings, stopping: threading.Event) -> None:
    while not stopping.is_set():
        worker = spawn("dlmp_worker.embedded", settings)
        while worker.poll() is None and not stopping.wait(0.2):
            pass
        try:
            worker.communicate(timeout=10)  # Closes its standard input, upon which it hands its run back.
        except subprocess.TimeoutExpired:
            worker.kill()
            worker.wait()
        if not stopping.wait(1):
            log.warning("The worker ended with status %s. Starting another.", worker.returncode)
