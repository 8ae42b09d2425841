"""`dlmp serve`, `worker`, `health`, `migrate` and `prune`. Their settings come from `DLMP_` environment variables."""

from typing import Annotated

import typer

UNHEALTHY = 1
"""Even for a bad setting, since Docker reserves the status 2 of a health check."""


def serve(
    host: Annotated[str, typer.Option(metavar="H", help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="P", min=0, max=65535, help="The port; 0 takes any free one.")] = 8000,
) -> None:
    """Serve the API. Without DLMP_BROKER_URL it also runs a worker."""
    import signal
    import sys
    from contextlib import suppress

    from dlmp_app import logs
    from dlmp_app.server import Server
    from dlmp_app.settings import load_settings

    settings = load_settings()
    logs.configure(settings.log_level)
    # Uvicorn raises the signal again once it has stopped. By default that would skip stopping the worker.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with suppress(KeyboardInterrupt):
        Server(settings, host, port).run()


def worker(
    concurrency: Annotated[int, typer.Option(metavar="N", min=1, help="Runs at once. One run uses every core.")] = 1,
) -> None:
    """Clear runs from the queue at DLMP_BROKER_URL."""
    from importlib import import_module

    from dlmp.errors import InputError
    from dlmp_app.settings import load_settings
    from dlmp_app.store.schema import open_database

    settings = load_settings()
    if settings.broker_url is None:
        raise InputError("Set DLMP_BROKER_URL to a redis:// address. Without one, `dlmp serve` runs its own worker.")
    open_database(settings.database_url).close()
    # The worker builds on `app`, so it is started by name and nothing here depends on it.
    raise typer.Exit(import_module("dlmp_worker.tasks").work(concurrency))


def health(
    timeout: Annotated[float, typer.Option(metavar="S", min=0.1, max=3600, help="Seconds to wait in all.")] = 20,
) -> None:
    """Check that the database and the broker can be used. Exits with 0 if so, and otherwise with 1."""
    import os
    import threading
    from contextlib import closing

    from dlmp.errors import InputError
    from dlmp_app.broker import Broker
    from dlmp_app.operations.readiness import NotReady, check_servers
    from dlmp_app.settings import load_settings
    from dlmp_app.store.database import Database

    def give_up() -> None:
        typer.echo(f"The database or the broker has not answered in {timeout:g} seconds.", err=True)
        os._exit(UNHEALTHY)  # A driver that is waiting cannot be interrupted.

    timer = threading.Timer(timeout, give_up)
    timer.start()
    try:
        settings = load_settings()
        broker = Broker(settings) if settings.broker_url else None
        with closing(Database(settings.database_url)) as database:
            if database.is_sqlite and not database.file.exists():
                raise InputError(
                    f"There is no database at {database.file}. Set DLMP_DATABASE_URL, or run `dlmp migrate`."
                )
            check_servers(database, broker)
    except (InputError, NotReady) as error:
        typer.echo(str(error), err=True)
        raise typer.Exit(UNHEALTHY) from None
    finally:
        timer.cancel()
    typer.echo("The database and the broker are ready." if broker else "The database is ready. No broker is set.")


def migrate() -> None:
    """Bring the database at DLMP_DATABASE_URL to this release's schema."""
    from contextlib import closing

    from dlmp_app.settings import load_settings
    from dlmp_app.store import schema
    from dlmp_app.store.database import Database

    with closing(Database(load_settings().database_url)) as database:
        schema.migrate(database)
    typer.echo(f"The schema of {database.address} is up to date.")


def prune(
    days: Annotated[int, typer.Option(metavar="N", min=0, max=36_500, help="Keep runs that ended since then.")] = 30,
    history_days: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=36_500, help="Also thin out markets that ended before then.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List what would go, and delete nothing.")] = False,
) -> None:
    """Delete old runs that were never published, and on request the detail of old markets. No money changes."""
    from contextlib import closing
    from datetime import timedelta

    from dlmp_app.runs import history, pruning
    from dlmp_app.settings import load_settings
    from dlmp_app.store.schema import explained, open_database

    with closing(open_database(load_settings().database_url)) as database, explained(database):
        ids = pruning.prune(database, timedelta(days=days), dry_run=dry_run)
        markets = history.prune(database, timedelta(days=history_days), dry_run=dry_run) if history_days else []
    for id in (*ids, *markets):
        typer.echo(id)
    typer.echo(f"{'Would delete' if dry_run else 'Deleted'} {len(ids):,} run{'s' * (len(ids) != 1)}.")
    if history_days:
        typer.echo(f"{'Would thin' if dry_run else 'Thinned'} out {len(markets):,} market{'s' * (len(markets) != 1)}.")
