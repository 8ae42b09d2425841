"""`dlmp import prices`: reads wholesale prices as their operators publish them."""

from pathlib import Path
from typing import Annotated, Any, cast

import typer

import dlmp
from dlmp_app.cli.import_options import DayFirst, Out, TimeZone, warnings_shown


def prices(
    file: Annotated[Path, typer.Argument(help="From NYISO, CAISO, PJM or ENTSO-E, or a table of times and prices.")],
    *,
    node: Annotated[str | None, typer.Option(metavar="NAME", help="Which node, hub or zone.")] = None,
    day: Annotated[str | None, typer.Option(metavar="DATE", help="Which day, such as 2026-07-15.")] = None,
    sequence: Annotated[int | None, typer.Option(metavar="N", help="Which of ENTSO-E's auctions.")] = None,
    into: Annotated[Path | None, typer.Option(metavar="CASE", help="Set them in this case.")] = None,
    move: Annotated[bool, typer.Option("--move", help="Move the case to the prices' day.")] = False,
    whole_day: Annotated[bool, typer.Option("--whole-day", help="Move the case, and make it span that day.")] = False,
    out: Out = None,
    time_zone: TimeZone = None,
    currency: Annotated[str | None, typer.Option(metavar="CODE", help="Where the file names none.")] = None,
    day_first: DayFirst = None,
) -> None:
    """Print a day of wholesale prices as JSON, or set them in a case."""
    from dlmp.files import write_whole

    if into is None and (move or whole_day):
        raise dlmp.InputError("--move and --whole-day change a case. Name it with --into.")
    choice: dict[str, Any] = {"node": node, "day": day, "sequence": sequence}
    choice |= {"time_zone": time_zone, "currency": currency, "day_first": day_first}
    with warnings_shown():
        if into is None:
            text = dlmp.read_prices(file, **choice).model_dump_json(exclude_none=True)
            return write_whole(out, f"{text}\n".encode()) if out else typer.echo(text)
        case = dlmp.import_prices(file, dlmp.read_case(into), move=move, whole_day=whole_day, **choice)
        dlmp.write_case(case, out or into)
    price = cast(list[float], case.wholesale.price)
    low, high = min(price), max(price)
    typer.echo(f"Wrote {out or into}: {case.horizon.periods} prices, from {low:g} to {high:g} {case.currency}/MWh.")
    return None
