"""`dlmp import feeder`: turns another tool's feeder into a case."""

from pathlib import Path
from typing import Annotated

import typer


def feeder(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="The model's main file, a zip, a folder, or several tables.")
    ],
    *,
    out: Annotated[Path, typer.Option(metavar="CASE", help="Where to write the case.")],
    substation: Annotated[str | None, typer.Option(metavar="BUS", help="The bus that feeds the rest.")] = None,
    entry: Annotated[str | None, typer.Option(metavar="NAME", help="The main file, among several models.")] = None,
    kv: Annotated[float | None, typer.Option(metavar="X", help="Line-to-line kV, where the file has none.")] = None,
    power_factor: Annotated[float | None, typer.Option(metavar="X", help="For tables of loads with no kvar.")] = None,
    v_min: Annotated[float | None, typer.Option(metavar="PU", help="Replace every lower voltage limit.")] = None,
    v_max: Annotated[float | None, typer.Option(metavar="PU", help="Replace every upper voltage limit.")] = None,
    ratings: Annotated[bool, typer.Option(help="Keep the branches' ratings.")] = True,
    phases: Annotated[bool, typer.Option("--phases", help="Keep the model's phases and windings.")] = False,
    taps: Annotated[bool, typer.Option("--taps", help="Also make its regulators tap changers.")] = False,
    bids: Annotated[bool, typer.Option("--bids", help="Make bids of pandapower's generators and storage.")] = False,
) -> None:
    """Make a one-hour case from a MATPOWER, pandapower, OpenDSS or GridLAB-D feeder, or from tables."""
    from rich.console import Console

    from dlmp.errors import InputError
    from dlmp.files import write_case
    from dlmp.importers.feeders.draft import Remark
    from dlmp.importers.feeders.reading import import_feeder

    with Console(stderr=True).status("Importing"):
        case, warnings = import_feeder(
            files,
            substation=substation,
            entry=entry,
            kv=kv,
            power_factor=power_factor,
            v_min_pu=v_min,
            v_max_pu=v_max,
            ratings=ratings,
            phases=phases,
            taps=taps,
            bids=bids,
        )
        if out.resolve() in (file.resolve() for file in files):
            raise InputError(f"--out would overwrite the feeder's own file, {out}. Name another.")
        write_case(case, out)
    for warning in warnings:
        typer.echo(f"{'Note' if isinstance(warning, Remark) else 'Warning'}: {warning}", err=True)
    kw = sum(load.kw for load in case.loads if isinstance(load.kw, float))
    typer.echo(
        f"Wrote {out}: {len(case.network.buses):,} buses, {len(case.network.branches):,} branches and "
        f'{kw:,.1f} kW of load, fed from bus "{case.network.substation.bus}".'
    )
