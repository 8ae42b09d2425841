import sqlite3

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from dlmp import InputError
from dlmp_app.api import create_app
from dlmp_app.settings import load_settings
from dlmp_app.store import schema
from dlmp_app.store.database import Database
from dlmp_app.store.tables import Row
from tests.service.deployment import Deployment, own_servers
from tests.service.servers import closed_port
from tests.service.trading import ok, open_market, refused, start_run


def test_the_migrations_make_the_models_tables(service):
    with service.database.read() as session:
        assert compare_metadata(MigrationContext.configure(session.connection()), Row.metadata) == []


def test_a_newer_schema_is_refused(deploy):
    deployment = deploy()
    nobody = deployment.client()
    with deployment.database.write() as session:
        session.connection().exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    refused(nobody.get("/ready"), 503, "wrong_schema")
    for use in (lambda: create_app(deployment.settings), lambda: schema.migrate(deployment.database)):
        with pytest.raises(InputError, match="newer than this release"):
            use()


def test_postgres_is_not_migrated_unasked(tmp_path):
    with own_servers("production", tmp_path) as servers, pytest.raises(InputError, match="Run `dlmp migrate`"):
        schema.open_database(servers["database_url"])


def test_a_database_that_is_down_is_named_without_its_password():
    with closed_port() as port, pytest.raises(InputError, match="Cannot use the database") as error:
        schema.migrate(Database(f"postgresql+psycopg://dlmp:hunter2@127.0.0.1:{port}/dlmp"))
    assert "hunter2" not in str(error.value)


def test_without_its_broker_the_service_is_not_ready_but_takes_runs(tmp_path):
    with closed_port() as port, Deployment("embedded", tmp_path, broker_url=f"redis://127.0.0.1:{port}/0") as site:
        operator = site.client("dso", "operator")
        refused(operator.get("/ready"), 503, "broker_unavailable")
        run = start_run(operator, open_market(operator))
        site.sweep()
        assert ok(operator.get(run))["status"] == "queued"


def test_a_bad_setting_is_named(monkeypatch):
    monkeypatch.setenv("DLMP_DATABASE_URL", "mysql://user:hunter2@host/name")
    monkeypatch.setenv("DLMP_MAX_TRIES", "0")
    with pytest.raises(InputError) as error:
        load_settings()
    assert [fault.pointer for fault in error.value.faults] == ["DLMP_DATABASE_URL", "DLMP_MAX_TRIES"]
    assert "hunter2" not in str(error.value)


def test_an_sqlite_without_returning_is_refused_before_a_file_is_made(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(InputError, match=r"SQLite 3\.34\.1.*needs 3\.35"):
        schema.open_database(f"sqlite:///{tmp_path / 'dlmp.sqlite'}")
    assert not any(tmp_path.iterdir())
