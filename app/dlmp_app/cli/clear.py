"""`dlmp clear`: clears a case file, with no server."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

if TYPE_CHECKING:
    from dlmp.schema.options import Options

NOT_CLEARED = 3

# These repeat dlmp.options, whose import would slow `--help`. A test keeps them equal.
Method = Literal["pda-svc", "pda-opt", "c-svc", "c-opt", "fda-svc", "fda-opt"]
Update = Literal["proximal", "average"]
NetworkSolver = Literal["tree", "ipopt"]


def clear(
    case: Annotated[Path, typer.Argument(help="The case, as JSON.")],
    method: Annotated[Method, typer.Option(help="svc has soft limits and opt hard ones.")] = "pda-svc",
    out: Annotated[Path | None, typer.Option(metavar="RESULT", help="Where to write the result.")] = None,
    max_rounds: Annotated[int | None, typer.Option(metavar="N", help="Stop after this many rounds.")] = None,
    tolerance: Annotated[float, typer.Option(metavar="X", help="The price error that counts as cleared.")] = 1e-3,
    update: Annotated[Update, typer.Option(help="How pda- prices move; average is the paper's rule.")] = "proximal",
    network_solver: Annotated[NetworkSolver, typer.Option(help="How pda- solves the network.")] = "tree",
    threads: Annotated[int | None, typer.Option(metavar="N", help="By default, one for each core.")] = None,
    filter: Annotated[bool, typer.Option("--filter", help="End fda- with the paper's price correction.")] = False,
    warm_start: Annotated[Path | None, typer.Option(metavar="RESULT", help="Start pda- from this result.")] = None,
) -> None:
    """Find the prices at every bus in every period. Exits with 3 if the case does not clear."""
    from rich.console import Console

    from dlmp.files import check_writable, read_case_for, read_result, write_result
    from dlmp.schema import size
    from dlmp.schema.result import Round
    from dlmp_app.cli.summary import summary

    given = {"method": method, "max_rounds": max_rounds, "tolerance": tolerance, "update": update}
    options = checked_options(**given, network_solver=network_solver, threads=threads, filter=filter)
    with Console(stderr=True).status("Reading the case") as status:

        def show(latest: Round) -> None:
            residual = f": residual {latest.price_residual:.3%}" if latest.price_residual else ""
            status.update(f"{method}, round {latest.round:,}{residual}")

        if out:
            check_writable(out, besides=case)
        document = read_case_for(size.clearing(method), case)
        earlier = read_result(warm_start) if warm_start else None
        status.update("Loading the kernels (the first run compiles them, in about 10 seconds)")
        from dlmp import clearing

        clearing.load_code(options, document)
        status.update(f"Setting up {method}")
        result = clearing.run(document, options, warm_start=earlier, progress=show)
        if out:
            status.update("Writing the result")
            write_result(result, out)
    typer.echo(summary(result))
    kept: list[object] = [document, earlier, result]
    kept.append(kept)  # In a cycle they last until the process ends, which is quicker than freeing each number.
    if out:
        typer.echo(f"Wrote {out}.")
    if result.status != "cleared":
        raise typer.Exit(NOT_CLEARED)


def checked_options(**given: object) -> "Options":
    """Faults name the flag."""
    from dlmp.errors import Fault, InputError
    from dlmp.schema.options import Options
    from dlmp.schema.validation import validate

    try:
        return validate(Options, given)
    except InputError as error:
        raise InputError(Fault(f"--{at[1:].replace('_', '-')}", detail) for at, detail in error.faults) from None
