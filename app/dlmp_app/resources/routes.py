"""The register."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from sqlalchemy import select

from dlmp_app.accounts.auth import Anyone, Operator
from dlmp_app.accounts.idempotency import Once
from dlmp_app.http.bodies import Body, takes
from dlmp_app.http.bulk import read_json, validate_bulk
from dlmp_app.http.exports import JsonOrCsv, also_as, export
from dlmp_app.http.overrides import BidOverrides
from dlmp_app.http.paging import Paging, every_row
from dlmp_app.http.service import Db, Running
from dlmp_app.http.uploads import is_table, or_table
from dlmp_app.problems import found
from dlmp_app.resources import storage, tables
from dlmp_app.resources.models import Resource, ResourceBatch, ResourcePage, ResourceReceipt, ResourceState, Verdict
from dlmp_app.store.tables import ResourceRow

router = APIRouter(prefix="/v1/resources", tags=["resources"])

_COLUMNS = dict.fromkeys(("id", "network_id", "bus", "phases"), str) | {
    "max_import_kw": float,
    "max_export_kw": float,
    "meter": str,
    "state": str,
}


@router.put("", openapi_extra=or_table(takes(ResourceBatch), tables.DESCRIPTION, tables.EXAMPLE))
def register_resources(
    caller: Anyone, service: Running, request: Request, body: Body, overrides: BidOverrides
) -> ResourceReceipt:
    """Adds or replaces your resources by id, all or nothing. One that is new or has changed waits for approval."""

    def store(document: Any) -> ResourceReceipt:
        batch = validate_bulk(ResourceBatch, document, ["resources"], lambda _: ())
        with service.database.write() as session:
            return storage.put(session, caller, batch.resources)

    if not is_table(request.headers.get("content-type", ""), body):
        return store(read_json(body))
    sent = tables.Sent(service.settings, body, overrides)
    with sent.faults_placed():
        return store({"resources": sent.documents}).model_copy(update={"reading": sent.reading})


@router.get("", response_model=ResourcePage, responses=also_as("csv"))
def list_resources(
    caller: Anyone,
    database: Db,
    pager: Paging,
    state: Annotated[ResourceState | None, Query(description="Only those in this state.")] = None,
    network_id: Annotated[str | None, Query(description="Only those on this network.")] = None,
    account: Annotated[str | None, Query(description="Only those of this account.")] = None,
    format: JsonOrCsv = "json",
) -> Any:
    """Your resources. An operator sees everyone's, each id as `ACCOUNT/ID`."""
    wanted = {"state": state, "network_id": network_id, "account": account}
    query = select(ResourceRow).filter_by(removed_at=None, **{name: value for name, value in wanted.items() if value})
    query, keys = query.where(caller.sees(ResourceRow)), (ResourceRow.account, ResourceRow.id)
    if format == "csv":
        resources = (storage.describe(caller, row[0]) for row in every_row(database, query, *keys))
        lines = [[getattr(resource, name) for name in _COLUMNS] for resource in resources]
        return export(format, "resources", _COLUMNS, lines, map(str, lines))
    with database.read() as session:
        rows, cursor = pager.fetch(session, query, *keys)
    return ResourcePage(items=[storage.describe(caller, row[0]) for row in rows], next=cursor)


@router.post("/approve", openapi_extra=takes(Verdict))
def approve_resources(caller: Operator, once: Once, body: Body) -> ResourceReceipt:
    """Lets resources trade, all or nothing."""
    verdict = _verdict(body)
    return once(ResourceReceipt, lambda session: storage.approve(session, caller, verdict))


@router.post("/suspend", openapi_extra=takes(Verdict))
def suspend_resources(caller: Operator, once: Once, body: Body) -> ResourceReceipt:
    """Stops resources from trading. Their bids leave every `registered_only` market that is not yet published."""
    verdict = _verdict(body)
    return once(ResourceReceipt, lambda session: storage.suspend(session, caller, verdict))


@router.get("/{resource_id:path}")
def get_resource(caller: Anyone, database: Db, resource_id: str) -> Resource:
    """One of your resources. An operator can read anyone's, as `ACCOUNT/ID`."""
    with database.read() as session:
        row = session.get(ResourceRow, caller.bid_named(resource_id))
    return storage.describe(caller, found(row if row and not row.removed_at else None, "resource", resource_id))


@router.delete("/{resource_id:path}", status_code=204)
def delete_resource(caller: Anyone, database: Db, resource_id: str) -> None:
    """Takes a resource out of the register, and its bids out of open markets. What it has traded is still metered."""
    with database.write() as session:
        storage.remove(session, caller, resource_id)


def _verdict(body: bytes) -> Verdict:
    return validate_bulk(Verdict, read_json(body), ["ids"], lambda _: ())
