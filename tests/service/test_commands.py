import pytest
from typer.testing import CliRunner

from dlmp import InputError
from dlmp_app.cli import cli
from dlmp_app.server import Server
from tests.service.trading import ok, refused


def dlmp(service, *arguments, **variables):
    return CliRunner().invoke(cli, arguments, env=service.environment | variables, catch_exceptions=False).stdout


def test_keys_are_created_listed_and_revoked(service):
    first, second = (dlmp(service, "keys", "create", "by-hand", "--role", "aggregator") for _ in range(2))
    assert first.count("\n") == 1

    def me(key):
        return service.client().get("/v1/me", headers={"Authorization": f"Bearer {key.strip()}"})

    first_id = ok(me(second))["keys"][0]["id"]
    listed = dlmp(service, "keys", "list")
    assert first_id in listed
    assert first.strip() not in listed
    dlmp(service, "keys", "revoke", first_id)
    refused(me(first), 401)
    ok(me(second))
    dlmp(service, "keys", "revoke", "by-hand")
    refused(me(second), 401)

    with pytest.raises(InputError, match="is an aggregator"):
        dlmp(service, "keys", "create", "by-hand", "--role", "operator")
    with pytest.raises(InputError, match="no key or account"):
        dlmp(service, "keys", "revoke", "nobody")


def test_commands_say_why_they_cannot_start(service):
    with pytest.raises(InputError, match="Set DLMP_BROKER_URL"):
        dlmp(service, "worker", DLMP_BROKER_URL="")
    with pytest.raises(InputError, match="Cannot listen on"):
        Server(service.settings, "127.0.0.1", int(service.url.rpartition(":")[2]))
