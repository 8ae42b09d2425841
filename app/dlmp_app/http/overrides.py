"""Query parameters that override a part of how an uploaded table is read, as the flags of `dlmp import` do."""

from typing import Annotated, Any

from fastapi import Depends, Query

from dlmp.importers.tables.reading import Marks, Overrides


def _query(description: str, **more: Any) -> Any:
    return Query(description=f"For a table: {description}", **more)


async def _of_any_table(
    column: Annotated[list[str] | None, _query("`NAME=HEADER`, the column that holds something.")] = None,
    unused: Annotated[list[str] | None, _query("the header of a column to leave out.")] = None,
    unit: Annotated[list[str] | None, _query("`UNIT` or `NAME=UNIT`, such as `W`, `kWh` or `ct/kWh`.")] = None,
    time_zone: Annotated[str | None, _query("the zone of its times, where it names none.")] = None,
    file_zone: Annotated[str | None, _query("the zone of its times, whatever it says.")] = None,
    day_first: Annotated[bool | None, _query("whether 03/04/2026 is in April.")] = None,
) -> dict[str, Any]:
    given = {"columns": column or [], "unused": unused or [], "unit": unit or []}
    return given | {"time_zone": time_zone, "file_zone": file_zone, "day_first": day_first}


async def _of_bids(
    shared: Annotated[dict[str, Any], Depends(_of_any_table)],
    fill: Annotated[list[str] | None, _query("`FIELD=VALUE`, for the rows that lack the field.")] = None,
) -> Overrides:
    return Overrides.model_validate(shared | {"fill": fill or []})


async def _of_series(
    shared: Annotated[dict[str, Any], Depends(_of_any_table)],
    layout: Annotated[str | None, _query("its publisher, or `plain`.")] = None,
    node: Annotated[str | None, _query("which node, hub, zone or meter.")] = None,
    currency: Annotated[str | None, _query("the currency of its prices, where it names none.")] = None,
    sequence: Annotated[int | None, _query("which of ENTSO-E's auctions.")] = None,
    day: Annotated[str | None, _query("the date of times of day that have none.")] = None,
    time_column: Annotated[list[str] | None, _query("the header of a column that gives the times.")] = None,
    times: Annotated[Marks | None, _query("where in its interval a time lies.")] = None,
    interval_minutes: Annotated[int | None, _query("the length of each row's interval.", ge=1, le=1440)] = None,
) -> Overrides:
    choices: dict[str, Any] = {"layout": layout, "node": node, "currency": currency, "sequence": sequence, "day": day}
    return Overrides(
        **shared, **choices, time_columns=time_column or [], times=times, interval_minutes=interval_minutes
    )


BidOverrides = Annotated[Overrides, Depends(_of_bids)]
SeriesOverrides = Annotated[Overrides, Depends(_of_series)]
