"""What the commands that import into a case have in common."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

Into = Annotated[Path, typer.Option(metavar="CASE", help="The case to change.")]
Out = Annotated[Path | None, typer.Option(metavar="FILE", help="Write here, and leave the case as it is.")]
TimeZone = Annotated[
    str | None, typer.Option(metavar="ZONE", help="The zone of times that have no offset, such as Europe/Berlin.")
]
DayFirst = Annotated[
    bool | None, typer.Option("--day-first/--month-first", help="How to read a date such as 03/04/2026.")
]


@contextmanager
def warnings_shown() -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    for warning in caught:
        typer.echo(f"Warning: {warning.message}", err=True)
