"""Networks."""

from fastapi import APIRouter
from sqlalchemy import select

from dlmp_app.accounts.auth import Operator
from dlmp_app.accounts.idempotency import Once
from dlmp_app.http.bodies import Body, takes
from dlmp_app.http.bulk import read_json
from dlmp_app.http.paging import Paging
from dlmp_app.http.service import Db, Running
from dlmp_app.networks import storage
from dlmp_app.networks.models import NetworkDetail, NetworkPage, NetworkSummary, NewNetwork
from dlmp_app.store.tables import NetworkRow

router = APIRouter(prefix="/v1/networks", tags=["networks"])


@router.post("", status_code=201, openapi_extra=takes(NewNetwork))
def create_network(caller: Operator, service: Running, once: Once, body: Body) -> NetworkSummary:
    """Stores a feeder. A network never changes: store a reconfigured feeder as a new one."""
    new = storage.checked(service.settings, read_json(body))
    network = once(NetworkSummary, lambda session: storage.add(session, caller, new))
    once.locate(f"/v1/networks/{network.id}")
    return network


@router.get("")
def list_networks(_: Operator, database: Db, pager: Paging) -> NetworkPage:
    """Every network, without its buses and branches."""
    with database.read() as session:
        rows, cursor = pager.fetch(session, select(NetworkRow), NetworkRow.id)
    return NetworkPage(items=[NetworkSummary.model_validate(row[0]) for row in rows], next=cursor)


@router.get("/{network_id}")
def get_network(_: Operator, database: Db, network_id: str) -> NetworkDetail:
    """One network, whole."""
    with database.read() as session:
        network = storage.find(session, network_id)
        document = {"branches": [], **network.document}
    return NetworkDetail(**dict(NetworkSummary.model_validate(network)), **document)
