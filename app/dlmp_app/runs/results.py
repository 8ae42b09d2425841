"""A run's result as it is stored, and read back."""

import zlib
from collections.abc import Iterator

import orjson
from sqlalchemy import select
from sqlalchemy.orm import Session

from dlmp.memory import collector_paused
from dlmp.schema.result import Result
from dlmp_app.accounts.access import qualified
from dlmp_app.http.paging import every_row
from dlmp_app.store.database import Database
from dlmp_app.store.documents import json_list, with_id
from dlmp_app.store.tables import ResultPartRow, ScheduleRow

_PART_BYTES = 8 * 2**20


def pack(result: Result) -> list[bytes]:
    """The parts of a result's JSON without its bids, which are stored as schedules."""
    head = result.__pydantic_serializer__.to_json(result, exclude={"bids"})[:-1]
    return [zlib.compress(head[start : start + _PART_BYTES], 1) for start in range(0, len(head), _PART_BYTES)]


def result_json(database: Database, result_id: int) -> Iterator[bytes]:
    parts = select(ResultPartRow.data).filter_by(result_id=result_id)
    for part in every_row(database, parts, ResultPartRow.position, at_once=4):
        yield zlib.decompress(part.data)
    query = select(ScheduleRow.account, ScheduleRow.bid_id, ScheduleRow.document)
    rows = every_row(database, query.filter_by(result_id=result_id, is_agent=False), ScheduleRow.position)
    yield b',"bids":'
    yield from json_list(with_id(qualified(row[0], row[1]), row[2]) for row in rows)
    yield b"}"


def read_result(database: Database, result_id: int) -> Result:
    with collector_paused():
        return Result.model_validate(orjson.loads(b"".join(result_json(database, result_id))))


def read_without_bids(session: Session, result_id: int | None) -> Result:
    parts = session.scalars(select(ResultPartRow.data).filter_by(result_id=result_id).order_by(ResultPartRow.position))
    return Result.model_validate(orjson.loads(b"".join(map(zlib.decompress, parts)) + b',"bids":[]}'))
