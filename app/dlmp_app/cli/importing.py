"""`dlmp import`: turns the files that users already have into cases, or into parts of one."""

import warnings

import typer

import dlmp
from dlmp_app.cli.import_feeder import feeder
from dlmp_app.cli.import_tables import bids, loads, prices, profiles

imports = typer.Typer(help="Read a feeder, wholesale prices, bids, loads or profiles.", no_args_is_help=True)
for command in (feeder, prices, bids, loads, profiles):
    imports.command()(command)


@imports.callback()
def _without_python_warnings(context: typer.Context) -> None:
    # Each command prints the same sentences itself.
    context.with_resource(warnings.catch_warnings(action="ignore", category=dlmp.InputWarning))
