"""The service as real processes, on a database and a queue of its own."""

import json
import os
import secrets
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, cached_property

import httpx
import psutil
import psycopg
import redis
from sqlalchemy import func, make_url, select

from dlmp_app.accounts import keys
from dlmp_app.accounts.models import NewAccount
from dlmp_app.settings import Settings
from dlmp_app.store import schema
from dlmp_app.store.database import Database
from dlmp_app.store.tables import PaymentRow, PriceRow, ResultRow, ScheduleRow
from tests.support import require

POSTGRES = os.environ.get("DLMP_TEST_POSTGRES", "postgresql://127.0.0.1:5432/postgres")
REDIS = os.environ.get("DLMP_TEST_REDIS", "redis://127.0.0.1:6379/0")
MODES = ("embedded", "production")
DLMP = [sys.executable, "-c", "from dlmp_app.cli import main; main()"]


def wait_for(condition, seconds=180, what="the condition"):
    """The first true value of `condition()`. The default leaves time for compiling the kernels on a busy machine."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Waited {seconds} s for {what}."
        time.sleep(0.03)
    return value


def wait_until_gone(processes):
    def is_alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    wait_for(lambda: not any(map(is_alive, processes)), seconds=30, what="every process to end")


def clean_environment():
    """The developer's own DLMP_ settings must never steer a test to a real database.

    Bytecode is always cached, or each of the many processes would compile the project again.
    """
    unwanted = ("DLMP_", "PYTHONDONTWRITEBYTECODE")
    return {name: value for name, value in os.environ.items() if not name.startswith(unwanted)}


@cache
def _answers(server):
    try:
        if server == POSTGRES:
            psycopg.connect(POSTGRES, connect_timeout=3).close()
        else:
            redis.Redis.from_url(REDIS, socket_connect_timeout=3).ping()
    except (psycopg.OperationalError, redis.RedisError):
        return False
    return True


@contextmanager
def own_servers(mode, folder):
    """The settings that name an empty database, and in production a queue. Both are removed afterwards."""
    if mode == "embedded":
        yield {"database_url": f"sqlite:///{folder / 'dlmp.sqlite'}", "broker_url": None}
        return
    require(_answers(POSTGRES), "PostgreSQL (DLMP_TEST_POSTGRES)")
    require(_answers(REDIS), "Redis (DLMP_TEST_REDIS)")
    name = f"dlmp_test_{secrets.token_hex(6)}"
    with psycopg.connect(POSTGRES, autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name}")
    try:
        url = make_url(POSTGRES).set(database=name).render_as_string(hide_password=False)
        yield {"database_url": url, "broker_url": REDIS, "queue": name}
    finally:
        with psycopg.connect(POSTGRES, autocommit=True) as admin:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")
        with redis.Redis.from_url(REDIS) as broker:
            broker.delete(name, f"_kombu.binding.{name}")


class Process(subprocess.Popen):
    """A `dlmp` command in a process group of its own, with its log in a file."""

    def __init__(self, arguments, environment, folder):
        self.log_file = folder / f"{arguments[0]}-{secrets.token_hex(3)}.log"
        with self.log_file.open("wb") as log:
            command = [*DLMP, *arguments]
            super().__init__(command, env=environment, cwd=folder, stdout=log, stderr=log, start_new_session=True)

    def log(self):
        lines = self.log_file.read_text().split("\n")[:-1]
        return [json.loads(line) for line in lines if line.startswith("{")]

    def wait_for_log(self, is_wanted):
        def found():
            assert self.poll() is None, self.log_file.read_text()
            return next(filter(is_wanted, self.log()), None)

        return wait_for(found, what=f"a line in {self.log_file}")

    def signal_all(self, number):
        """Signals it and all that it started."""
        with suppress(ProcessLookupError):
            os.killpg(self.pid, number)


class Deployment(ExitStack):
    """A migrated database, and whatever processes a test starts on it. Keyword arguments are `Settings`."""

    def __init__(self, mode, folder, **settings):
        super().__init__()
        self.mode, self.folder, self.url = mode, folder, None
        servers = {} if "database_url" in settings else self.enter_context(own_servers(mode, folder))
        self.settings = Settings(**{"max_requests_per_second": 100_000, **servers, **settings})
        self.database = Database(self.settings.database_url)
        self.callback(self.database.close)
        schema.migrate(self.database)
        self.environment = clean_environment() | self.settings.environment()
        self._keys = {}

    def start(self):
        """Starts `api` and, in production, `worker`."""
        self.worker = self.spawn("worker") if self.settings.broker_url else None
        self.api = self.serve()
        self.url = self.api.url
        return self

    def serve(self, port=0):
        api = self.spawn("serve", "--port", str(port))
        api.url = api.wait_for_log(lambda line: "url" in line)["url"]
        return api

    def spawn(self, *arguments):
        process = Process(arguments, self.environment, self.folder)
        self.callback(process.wait)
        self.callback(process.signal_all, signal.SIGKILL)
        return process

    def command(self, *arguments, **variables):
        """Runs a `dlmp` command to its end."""
        environment = self.environment | variables
        return subprocess.run([*DLMP, *arguments], env=environment, cwd=self.folder, capture_output=True, text=True)

    def key(self, name, role="aggregator"):
        """The key of an account, which is created on first use."""
        if name not in self._keys:
            with self.database.write() as session:
                self._keys[name] = keys.create_account(session, None, NewAccount(name=name, role=role)).key
        return self._keys[name]

    def row_counts(self):
        """Of each table that a run's result is stored in."""
        with self.database.read() as session:
            tables = (ResultRow, PriceRow, ScheduleRow, PaymentRow)
            return [session.scalar(select(func.count()).select_from(table)) for table in tables]

    def client(self, name=None, role="aggregator"):
        """An HTTP client with an account's key, or with none. With no API started, it calls `app` in this process."""
        headers = {"Authorization": f"Bearer {self.key(name, role)}"} if name else {}
        if self.url:
            return self.enter_context(httpx.Client(base_url=self.url, headers=headers, timeout=180, trust_env=False))
        from starlette.testclient import TestClient

        return TestClient(self.app, headers=headers)

    @cached_property
    def app(self):
        """The application in this process. It has no worker, and sweeps only when `sweep` is called."""
        from dlmp_app.api import create_app

        app = create_app(self.settings)
        self.callback(app.state.service.database.close)
        return app

    def sweep(self):
        self.app.state.sweeper.sweep()
