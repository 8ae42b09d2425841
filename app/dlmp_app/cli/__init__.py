"""The `dlmp` command. Each module imports what is heavy inside its commands, so that `--help` starts at once."""

import atexit
import gc
import sys

import typer

from dlmp.errors import InputError
from dlmp_app.cli.agent import agent
from dlmp_app.cli.check import check
from dlmp_app.cli.clear import clear
from dlmp_app.cli.demo import demo
from dlmp_app.cli.generate import generate
from dlmp_app.cli.importing import imports
from dlmp_app.cli.keys import keys
from dlmp_app.cli.report import report
from dlmp_app.cli.service import health, migrate, prune, serve, worker

BAD_INPUT = 2

cli = typer.Typer(
    help="Clear electricity markets on distribution feeders.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
cli.command()(clear)
cli.command()(check)
cli.command()(generate)
cli.command()(report)
cli.command()(demo)
cli.command()(agent)
cli.command()(serve)
cli.command()(worker)
cli.command()(health)
cli.command()(migrate)
cli.command()(prune)
cli.add_typer(imports, name="import")
cli.add_typer(keys, name="keys")


def main() -> None:
    atexit.register(gc.freeze)  # Or Python would look through every object for cycles as it ends.
    if sys.argv[1:2] == ["clear"]:
        from dlmp.documents import skip_descriptions

        skip_descriptions()
    try:
        cli()
    except InputError as error:
        typer.echo(str(error), err=True)
        raise SystemExit(BAD_INPUT) from None
    except MemoryError:
        pass  # Until this block ends, the traceback holds on to the memory that a message needs.
    else:
        return
    typer.echo("There is not enough memory. Use fewer periods, buses or bids, or allow more memory.", err=True)
    raise SystemExit(BAD_INPUT)
