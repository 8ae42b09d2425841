"""`dlmp import prices`, `profiles`, `loads` and `bids`: read a table, and say how it was read."""

from pathlib import Path
from typing import Annotated, Any, cast

import typer

import dlmp


def _override(flag: str, metavar: str, help: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help, rich_help_panel="How the file is read")


File = Annotated[Path, typer.Argument(help="A CSV file or an xlsx workbook, or a publisher's download.")]
Into = Annotated[Path, typer.Option(metavar="CASE", help="The case to change.")]
Out = Annotated[Path | None, typer.Option(metavar="FILE", help="Write here, and leave the case as it is.")]
ReplaceAll = Annotated[bool, typer.Option("--replace-all", help="Keep none of those that the case has.")]
Layout = Annotated[str | None, _override("--layout", "NAME", "A publisher, or plain.")]
Node = Annotated[str | None, _override("--node", "NAME", "Which node, hub, zone or meter.")]
Day = Annotated[str | None, _override("--day", "DATE", "Which day, such as 2026-07-15.")]
Fields = Annotated[list[str] | None, _override("--column", "FIELD=HEADER", "The column of a field. May be repeated.")]
Unused = Annotated[list[str] | None, _override("--unused", "HEADER", "A column to leave out. May be repeated.")]
Fill = Annotated[list[str] | None, _override("--fill", "FIELD=VALUE", "For rows that lack it. May be repeated.")]
Unit = Annotated[list[str] | None, _override("--unit", "[NAME=]UNIT", "Such as W, kWh or ct/kWh. May be repeated.")]
TimeColumns = Annotated[list[str] | None, _override("--time-column", "HEADER", "Gives the times. May be repeated.")]
TimeZone = Annotated[str | None, _override("--time-zone", "ZONE", "Where the file names none, such as Europe/Berlin.")]
FileZone = Annotated[str | None, _override("--file-zone", "ZONE", "The zone of the times, whatever the file says.")]
Times = Annotated[str | None, _override("--times", "start|end|within", "Where in its interval a time lies.")]
Minutes = Annotated[int | None, _override("--interval-minutes", "N", "The length of each row's interval.")]
DayFirst = Annotated[bool | None, _override("--day-first/--month-first", "", "How to read 03/04/2026.")]


def prices(
    file: File,
    *,
    into: Annotated[Path | None, typer.Option(metavar="CASE", help="Set them in this case.")] = None,
    move: Annotated[bool, typer.Option("--move", help="Move the case to the prices' day.")] = False,
    whole_day: Annotated[bool, typer.Option("--whole-day", help="Move the case, and make it span that day.")] = False,
    out: Out = None,
    node: Node = None,
    day: Day = None,
    sequence: Annotated[int | None, _override("--sequence", "N", "Which of ENTSO-E's auctions.")] = None,
    layout: Layout = None,
    columns: Annotated[list[str] | None, _override("--column", "[node=]HEADER", "That of prices, or of nodes.")] = None,
    unit: Unit = None,
    currency: Annotated[str | None, _override("--currency", "CODE", "Where the file names none.")] = None,
    time_columns: TimeColumns = None,
    time_zone: TimeZone = None,
    file_zone: FileZone = None,
    times: Times = None,
    interval_minutes: Minutes = None,
    day_first: DayFirst = None,
) -> None:
    """Print a day of wholesale prices as JSON, or set them in a case."""
    options = {name: value for name, value in locals().items() if name not in ("file", "into", "out")}
    from dlmp.files import write_whole

    if into:
        return _import("prices", file=file, into=into, out=out, **options)
    if options.pop("move") | options.pop("whole_day"):
        raise dlmp.InputError("--move and --whole-day change a case. Name it with --into.")
    found = dlmp.read_prices(file, **options)
    text = found.model_dump_json(exclude_none=True)
    write_whole(out, f"{text}\n".encode()) if out else typer.echo(text)
    return _show(cast(dlmp.Reading, found.reading), err=not out)


def profiles(
    file: File,
    *,
    into: Into,
    out: Out = None,
    normalize: Annotated[bool, typer.Option("--normalize", help="Scale each to a peak of 1.")] = False,
    clip_negative: Annotated[bool, typer.Option("--clip-negative", help="Raise negative numbers to 0.")] = False,
    ignore_date: Annotated[bool, typer.Option("--ignore-date", help="Take another year's or day's.")] = False,
    columns: Annotated[
        list[str] | None, _override("--column", "[NAME=]HEADER", "Take only this, under this name. May be repeated.")
    ] = None,
    unused: Unused = None,
    node: Node = None,
    day: Day = None,
    layout: Layout = None,
    unit: Unit = None,
    time_columns: TimeColumns = None,
    time_zone: TimeZone = None,
    file_zone: FileZone = None,
    times: Times = None,
    interval_minutes: Minutes = None,
    day_first: DayFirst = None,
) -> None:
    """Add profiles to a case, from a table of times, a weather file or a meter's readings."""
    _import("profiles", **locals())


def loads(
    file: File,
    *,
    into: Into,
    out: Out = None,
    replace_all: ReplaceAll = False,
    columns: Fields = None,
    unused: Unused = None,
    fill: Fill = None,
    unit: Unit = None,
) -> None:
    """Add inflexible loads to a case: a row for each load, a column for each field."""
    _import("loads", **locals())


def bids(
    file: File,
    *,
    into: Into,
    out: Out = None,
    replace_all: ReplaceAll = False,
    columns: Fields = None,
    unused: Unused = None,
    fill: Fill = None,
    unit: Unit = None,
    time_zone: TimeZone = None,
    file_zone: FileZone = None,
    day_first: DayFirst = None,
) -> None:
    """Add bids to a case: a row for each bid and a column for each field, or a log of charging sessions."""
    _import("bids", **locals())


def _import(part: Any, file: Path, into: Path, out: Path | None, **options: Any) -> None:
    from rich.console import Console

    with Console(stderr=True).status(f"Importing {part}"):
        before = dlmp.read_case(into)
        case, reading = dlmp.import_table(part, file, before, **options)
        dlmp.write_case(case, out or into)
    if part == "prices":
        price = cast(list[float], case.wholesale.price)
        summary = f": {len(price)} prices, from {min(price):g} to {max(price):g} {case.currency}/MWh"
    else:
        summary = f". It had {len(getattr(before, part)):,} {part}, and now has {len(getattr(case, part)):,}"
    typer.echo(f"Wrote {out or into}{summary}.")
    _show(reading, err=False)


def _show(reading: "dlmp.Reading", err: bool) -> None:
    typer.echo(str(reading), err=err)
    for text in reading.warnings:
        typer.echo(f"Warning: {text}", err=True)
