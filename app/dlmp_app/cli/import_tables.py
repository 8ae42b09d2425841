"""`dlmp import bids`, `loads` and `profiles`: add a table's rows to a case."""

from pathlib import Path
from typing import Annotated, Any

import typer

import dlmp
from dlmp_app.cli.import_options import DayFirst, Into, Out, TimeZone, warnings_shown

File = Annotated[Path, typer.Argument(help="A CSV file or an xlsx workbook.")]
ReplaceAll = Annotated[bool, typer.Option("--replace-all", help="Keep none of those that the case has.")]


def bids(
    file: File,
    *,
    into: Into,
    out: Out = None,
    replace_all: ReplaceAll = False,
    time_zone: TimeZone = None,
    day_first: DayFirst = None,
) -> None:
    """Add bids to a case: a row for each bid, a column for each field."""
    _import("bids", file, into, out, replace_all=replace_all, time_zone=time_zone, day_first=day_first)


def loads(file: File, *, into: Into, out: Out = None, replace_all: ReplaceAll = False) -> None:
    """Add inflexible loads to a case: a row for each load, a column for each field."""
    _import("loads", file, into, out, replace_all=replace_all)


def profiles(
    file: File,
    *,
    into: Into,
    out: Out = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="[NAME=]HEADER", help="Take only this column, under this name. May be repeated."),
    ] = None,
    normalize: Annotated[bool, typer.Option("--normalize", help="Scale each to a peak of 1.")] = False,
    clip_negative: Annotated[bool, typer.Option("--clip-negative", help="Raise negative numbers to 0.")] = False,
    ignore_date: Annotated[bool, typer.Option("--ignore-date", help="Take another day's by time of day.")] = False,
    time_zone: TimeZone = None,
    day_first: DayFirst = None,
) -> None:
    """Add profiles to a case: a row for each time, a column for each profile."""
    columns = {text.partition("=")[0]: text.partition("=")[2] or text for text in column or ()}
    shaping = {"normalize": normalize, "clip_negative": clip_negative, "ignore_date": ignore_date}
    _import("profiles", file, into, out, columns=columns, time_zone=time_zone, day_first=day_first, **shaping)


def _import(part: str, file: Path, into: Path, out: Path | None, **options: Any) -> None:
    from rich.console import Console

    with warnings_shown(), Console(stderr=True).status(f"Importing {part}"):
        before = dlmp.read_case(into)
        case = getattr(dlmp, f"import_{part}")(file, before, **options)
        dlmp.write_case(case, out or into)
    typer.echo(
        f"Wrote {out or into}. It had {len(getattr(before, part)):,} {part}, and now has {len(getattr(case, part)):,}."
    )
