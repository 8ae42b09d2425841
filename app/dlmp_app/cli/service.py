"""`dlmp serve`, `worker`, `migrate` and `prune`. Their settings come from `DLMP_` environment variables."""

from typing import Annotated

import typer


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
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List the runs, and delete nothing.")] = False,
) -> None:
    """Delete old runs that were never published, with their results."""
    from contextlib import closing
    from datetime import timedelta

    from dlmp_app.runs import pruning
    from dlmp_app.settings import load_settings
    from dlmp_app.store.schema import explained, open_database

    with closing(open_database(load_settings().database_url)) as database, explained(database):
        ids = pruning.prune(database, timedelta(days=days), dry_run=dry_run)
    for id in ids:
        typer.echo(id)
    typer.echo(f"{'Would delete' if dry_run else 'Deleted'} {len(ids):,} run{'s' * (len(ids) != 1)}.")
