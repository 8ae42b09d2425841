"""`dlmp generate`: makes up a day of loads, prices and DERs."""

from pathlib import Path
from typing import Annotated

import typer


def generate(
    case: Annotated[Path | None, typer.Argument(help="A case whose feeder to use. Without it, one is made up.")] = None,
    *,
    bids: Annotated[int, typer.Option(metavar="N", help="How many DERs, from 0 to 1,000,000.")],
    out: Annotated[Path, typer.Option(metavar="CASE", help="Where to write the case.")],
    seed: Annotated[int, typer.Option(metavar="S", help="The same seed gives the same case.")] = 0,
    buses: Annotated[int | None, typer.Option(metavar="N", help="The made-up feeder's size; 100 if not given.")] = None,
    periods: Annotated[int | None, typer.Option(metavar="N", help="How many periods; a day's if not given.")] = None,
    period_minutes: Annotated[int | None, typer.Option(metavar="N", help="Their length; 60 if not given.")] = None,
    load_scale: Annotated[
        float | None,
        typer.Option(metavar="X", help="Peak at X times the feeder's own loads, not where a limit starts to bind."),
    ] = None,
    homes: Annotated[
        float, typer.Option(metavar="SHARE", help="The share of the bids that are homes' devices, in sites.")
    ] = 0,
) -> None:
    """Make up a day of load shapes, prices and DERs, sized to a feeder."""
    from rich.console import Console

    from dlmp.files import read_case, write_case
    from dlmp.generation.case import build

    with Console(stderr=True).status("Generating"):
        made = build(read_case(case) if case else None, bids, seed, buses, periods, period_minutes, load_scale, homes)
        write_case(made.case, out)
    for warning in made.warnings:
        typer.echo(f"Warning: {warning}", err=True)
    horizon = made.case.horizon
    typer.echo(
        f"Wrote {out}: {len(made.case.network.buses):,} buses, {bids:,} bids, "
        f"{horizon.periods} periods of {horizon.period_minutes} minutes."
    )
    if case and made.load_scale:
        typer.echo(f"The loads peak at {made.load_scale:.3g} times their size in {case}.")
