import socket

import pytest
from typer.testing import CliRunner

from dlmp import InputError
from dlmp_app.cli import cli
from dlmp_app.server import Server
from tests.service.deployment import Deployment, own_servers
from tests.service.servers import closed_port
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

    with pytest.raises(InputError, match="has the role aggregator"):
        dlmp(service, "keys", "create", "by-hand", "--role", "operator")
    with pytest.raises(InputError, match="no key or account"):
        dlmp(service, "keys", "revoke", "nobody")


def test_commands_say_why_they_cannot_start(service):
    with pytest.raises(InputError, match="Set DLMP_BROKER_URL"):
        dlmp(service, "worker", DLMP_BROKER_URL="")
    with pytest.raises(InputError, match="Cannot listen on"):
        Server(service.settings, "127.0.0.1", int(service.url.rpartition(":")[2]))


def test_health_says_what_is_wrong_and_exits_with_1(service, tmp_path):
    assert "ready" in dlmp(service, "health")
    (tmp_path / "text").write_text("This is no database." * 100)
    with closed_port() as port, own_servers("production", tmp_path) as empty:
        for variable, value, words in (
            ("DLMP_DATABASE_URL", f"postgresql://dlmp:hunter2@127.0.0.1:{port}/dlmp", "Connection refused"),
            ("DLMP_DATABASE_URL", empty["database_url"], "Run `dlmp migrate`"),
            ("DLMP_DATABASE_URL", f"sqlite:///{tmp_path}/missing", "There is no database"),
            ("DLMP_DATABASE_URL", f"sqlite:///{tmp_path}/text", "not a database"),
            ("DLMP_BROKER_URL", f"redis://:hunter2@127.0.0.1:{port}/0", "The broker is unavailable"),
            ("DLMP_MAX_TRIES", "0", "DLMP_MAX_TRIES"),
        ):
            environment = service.environment | {variable: value}
            ended = CliRunner().invoke(cli, ["health"], env=environment, catch_exceptions=False)
            assert (ended.exit_code, ended.output.count("\n")) == (1, 1)
            assert words in ended.output
            assert "hunter2" not in ended.output
    assert not (tmp_path / "missing").exists()


def test_health_does_not_wait_for_ever(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent, Deployment("embedded", tmp_path) as site:
        url = f"redis://127.0.0.1:{silent.getsockname()[1]}/0?socket_timeout=600"
        ended = site.command("health", "--timeout", "1", DLMP_BROKER_URL=url)
    assert (ended.returncode, ended.stderr) == (1, "The database or the broker has not answered in 1 seconds.\n")
