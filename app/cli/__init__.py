"""The `dlmp` command. Each module imports what is heavy inside its commands, so that `--help` starts at once."""

import typer

from app.cli.generate import generate
from app.cli.importing import imports

cli = typer.Typer(
    help="Clear electricity markets on distribution feeders.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
cli.command()(generate)
cli.add_typer(imports, name="import")


def main() -> None:
    cli()
