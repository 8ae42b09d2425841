"""A program is a network."""

from collections.abc import Collection

from sqlalchemy import select
from sqlalchemy.orm import Session

from dlmp_app.openadr.events import descriptors
from dlmp_app.openadr.models import OpenAdrProgram
from dlmp_app.openadr.targets import targeted
from dlmp_app.problems import found
from dlmp_app.store.tables import NetworkRow


def page(session: Session, targets: Collection[str], skip: int, limit: int) -> list[OpenAdrProgram]:
    query = select(NetworkRow).order_by(NetworkRow.id).offset(skip).limit(limit)
    if not targets:
        return [_program(network) for network in session.scalars(query)]
    buses = targeted(session, targets)
    networks = session.scalars(query.where(NetworkRow.id.in_(buses)))
    return [_program(network, list(buses[network.id].values())) for network in networks]


def find(session: Session, program_id: str) -> OpenAdrProgram:
    return _program(found(session.get(NetworkRow, program_id), "program", program_id))


def _program(network: NetworkRow, targets: list[str] | None = None) -> OpenAdrProgram:
    return OpenAdrProgram(
        id=network.id,
        objectType="PROGRAM",
        createdDateTime=network.created_at,
        modificationDateTime=network.created_at,
        programName=network.id,
        payloadDescriptors=descriptors(),
        targets=targets,
    )
