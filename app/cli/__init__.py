"""The `dlmp` command. Each module imports what is heavy inside its commands, so that `--help` starts at once."""

import typer

cli = typer.Typer(
    help="Clear electricity markets on distribution feeders.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def main() -> None:
    cli()
