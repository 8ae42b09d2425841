"""`dlmp report`: the dashboard's plots of a result, in one file."""

from pathlib import Path
from typing import Annotated

import typer


def report(
    case: Annotated[Path, typer.Argument(help="The case, as JSON.")],
    result: Annotated[Path, typer.Argument(help="A result of that case.")],
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="Where to write the page.")],
) -> None:
    """Write one self-contained page of plots, which opens with no server and no network."""
    from rich.console import Console

    from dlmp.files import check_writable, read_case_for, read_result, write_whole
    from dlmp.schema.size import REPORTING

    for source in (case, result):
        check_writable(out, besides=source)
    with Console(stderr=True).status("Reading the case and the result") as status:
        documents = read_case_for(REPORTING, case), read_result(result)
        status.update("Comparing with the wholesale price alone (the first run compiles the kernels)")
        from dlmp_app.web.report import report as page_of

        write_whole(out, page_of(*documents).encode())
    typer.echo(f"Wrote {out}.")
