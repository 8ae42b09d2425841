"""PostgreSQL as others set it up: with defaults of their own, behind PgBouncer, and on several hosts."""

import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, nullcontext
from datetime import UTC, datetime, timedelta

import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import text

from dlmp import InputError
from dlmp_app.settings import Settings
from dlmp_app.store import schema
from dlmp_app.store.database import Database, now
from tests.service.deployment import Deployment, own_servers
from tests.service.history import clear_here
from tests.service.servers import Postgres, closed_port, pgbouncer
from tests.service.trading import PUMP, ROOF, every_item, ok, open_market, refused, submit

UNUSUAL = {
    "default_transaction_isolation": "serializable",
    "DateStyle": "German, DMY",
    "IntervalStyle": "iso_8601",
    "TimeZone": "Asia/Kathmandu",
    "extra_float_digits": "-3",
    "bytea_output": "escape",
}


def database_at(url):
    return closing(Database(Settings(database_url=url).database_url))


@pytest.fixture(params=[nullcontext, pgbouncer], ids=["direct", "pooled"])
def unusual(request, tmp_path):
    """The URL of an empty database."""
    with own_servers("production", tmp_path) as servers:
        with psycopg.connect(servers["database_url"]) as admin:
            for name, value in UNUSUAL.items():
                admin.execute(f"ALTER DATABASE {admin.info.dbname} SET {name} = '{value}'")
        with request.param(servers["database_url"]) as url:
            yield url


def test_every_transaction_has_our_settings(unusual):
    query = text(
        "SELECT timestamptz '2030-02-01 12:00Z', interval '36 hours', 0.1::float8 + 0.2::float8, "
        "current_setting('transaction_isolation'), current_setting('idle_in_transaction_session_timeout')"
    )
    with database_at(unusual) as database:
        for transaction in (database.read, database.write) * 8:  # The driver prepares a statement at its sixth use.
            with transaction() as session:
                moment, *others = session.execute(query).one()
                assert moment.isoformat() == "2030-02-01T12:00:00+00:00"
                assert others == [timedelta(hours=36), 0.1 + 0.2, "read committed", "1min"]
                assert abs(now(session) - datetime.now(UTC)) < timedelta(minutes=5)


def test_a_migration_that_waited_for_another_finds_its_work_done(unusual):
    with database_at(unusual) as database, ThreadPoolExecutor(1) as pool:
        with database.write() as first:
            first.execute(text(f"SELECT pg_advisory_xact_lock({int.from_bytes(b'dlmp')})"))
            second = pool.submit(schema.migrate, database)
            waiting = text(
                "SELECT 1 FROM pg_locks JOIN pg_database ON oid = database "
                "WHERE datname = current_database() AND NOT granted"
            )
            while not first.scalar(waiting):
                assert not second.done()
            schema.command.upgrade(schema.alembic_config(first.connection()), "head")
        second.result()
        schema.check(database)


def test_racing_bids_are_all_kept_and_a_market_reads_as_on_sqlite(unusual, tmp_path):
    def trade(site):
        dso = site.client("dso", "operator")
        market = open_market(dso)
        bids = [ROOF, *(PUMP | {"id": f"pump{number}", "max_kw": 10 / 3} for number in range(12))]
        traders = [site.client(f"trader{number:02}") for number in range(len(bids))]
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda trader, bid: submit(trader, market, bid), traders, bids))
        ok(dso.post(f"{clear_here(site, market)}/publish"))
        ok(dso.get("/ready"))
        return every_item(dso, f"{market}/prices")

    with Deployment("production", tmp_path, database_url=unusual) as site, Deployment("embedded", tmp_path) as plain:
        for price, expected in zip(trade(site), trade(plain), strict=True):
            assert price["start"] == expected["start"]
            assert price["price"] == pytest.approx(expected["price"], rel=1e-13)


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://dlmp:p%40ss@a:5433,b:5434/market?application_name=x",
        "postgres://dlmp@a,b:5434/market",
        "postgresql://a,b/market",
        "postgresql://dlmp@[::1]:5433,[::2]:5434/market",
        "postgresql://dlmp@[::1]:5433/market?connect_timeout=30&keepalives_idle=99",
        "postgresql://dlmp@%2Fvar%2Frun%2Fpostgresql/market",
        "postgresql:///market?host=a,b&port=5433,5434&target_session_attrs=any",
    ],
)
def test_a_url_means_what_it_does_to_libpq(url, monkeypatch):
    assert conninfo_to_dict(url).items() <= asked_of_the_driver(url, monkeypatch).items()


def test_urls_that_only_sqlalchemy_reads_still_work(monkeypatch):
    asked = asked_of_the_driver("postgresql+psycopg://me@corp:a/b?c,d%@/market?host=a:1&host=b:2", monkeypatch)
    assert {"user": "me@corp", "password": "a/b?c,d%", "host": "a,b", "port": "1,2"}.items() <= asked.items()


def asked_of_the_driver(url, monkeypatch):
    """These hosts are made up, so nothing may connect to them."""
    asked = {}

    def connect(*_, **parameters):
        asked.update({name: str(value) for name, value in parameters.items()})
        raise psycopg.OperationalError

    monkeypatch.setattr(psycopg, "connect", connect)
    with database_at(url) as database, pytest.raises(InputError):
        schema.migrate(database)
    return asked


@pytest.mark.parametrize(
    "rest", ["127.0.0.1:port/dlmp", "hunter2@127.0.0.1/dlmp", "/dlmp?host=127.0.0.1,127.0.0.1&port=1,2,3"]
)
def test_a_bad_url_is_named_without_its_password(rest):
    url = f"postgresql://dlmp:hunter2@{rest}"
    with pytest.raises(InputError, match="DLMP_DATABASE_URL") as error, database_at(url):
        pass
    assert "hunter2" not in str(error.value)


def test_of_several_hosts_the_one_that_can_write_is_used_and_then_the_next(tmp_path):
    def let_write(server, allowed):
        with psycopg.connect(server.url, autocommit=True) as admin:
            admin.execute(f"ALTER SYSTEM SET default_transaction_read_only = {not allowed}")
        server.crash()
        server.start()

    with closed_port() as closed, Postgres() as standby, Postgres() as primary:
        with database_at(standby.url) as database:
            schema.migrate(database)
        let_write(standby, False)
        with Deployment("production", tmp_path, database_url=standby.url) as site:
            assert "read-only" in site.client().get("/ready").json()["detail"]
            refused(site.client().get("/ready"), 503, "database_unavailable")
            with pytest.raises(schema.OUTAGES, match="read-only"):
                site.key("dso")

        hosts = ",".join(f"127.0.0.1:{port}" for port in (closed, standby.port, primary.port))
        with Deployment("production", tmp_path, database_url=f"postgresql://dlmp:hunter2@{hosts}/postgres") as site:
            assert site.database.address == f"postgresql://dlmp:***@{hosts}/postgres"
            open_market(site.client("dso", "operator"))
            primary.crash()
            refused(site.client().get("/ready"), 503, "database_unavailable")
            let_write(standby, True)
            ok(site.client().get("/ready"))
            assert every_item(site.client("new", "operator"), "/v1/markets") == []


@pytest.mark.parametrize(("query", "seconds"), [("", 5), ("?connect_timeout=2", 2)])
def test_a_host_that_never_answers_is_given_up(query, seconds):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url, began = f"postgresql://dlmp@127.0.0.1:{silent.getsockname()[1]}/dlmp{query}", time.monotonic()
        with database_at(url) as database, pytest.raises(InputError, match="timeout"):
            schema.migrate(database)
        assert seconds - 0.5 < time.monotonic() - began < seconds + 2.5
