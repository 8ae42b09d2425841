"""`dlmp import`: turns the files that users already have into cases, or into parts of one."""

import typer

from app.cli.import_feeder import feeder

imports = typer.Typer(help="Read a feeder, wholesale prices, bids, loads or profiles.", no_args_is_help=True)
imports.command()(feeder)
