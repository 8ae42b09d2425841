"""Fixtures for both ways to run. A test that uses one runs once in each `mode`."""

from contextlib import ExitStack
from functools import cache

import pytest

from tests.service.auctions import Stage
from tests.service.deployment import MODES, Deployment


@pytest.fixture(scope="session", params=MODES)
def mode(request):
    return request.param


@pytest.fixture(scope="session")
def started(tmp_path_factory):
    """Starts each mode once. A fixture that takes `mode` is made again whenever the order of tests changes it."""
    with ExitStack() as stack:
        yield cache(lambda mode: stack.enter_context(Deployment(mode, tmp_path_factory.mktemp(mode))).start())


@pytest.fixture(scope="session")
def service(mode, started):
    """A running service that tests share: SQLite with its own worker, or PostgreSQL with Redis and Celery."""
    return started(mode)


@pytest.fixture
def deploy(mode, tmp_path):
    """Makes a deployment with settings of its own, for a test that changes or breaks it. Nothing is started."""
    made = []

    def make(**settings):
        made.append(Deployment(mode, tmp_path, **settings))
        return made[-1]

    yield make
    for deployment in made:
        deployment.close()


@pytest.fixture(scope="session")
def operator(service):
    return service.client("dso", "operator")


@pytest.fixture(scope="session")
def acme(service):
    return service.client("acme")


@pytest.fixture(scope="session")
def zenith(service):
    return service.client("zenith")


@pytest.fixture
def stage(deploy, monkeypatch):
    """A service in this process, whose clock the test moves."""
    return Stage(deploy(), monkeypatch)
