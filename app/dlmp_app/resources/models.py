"""Resources as the API takes and shows them."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from dlmp.connections import Phases
from dlmp.fields import Document, Id, NonNegative, example, optional
from dlmp.importers.tables.reading import Reading
from dlmp_app.accounts.audit import Reason
from dlmp_app.http.models import Answer
from dlmp_app.http.paging import Page
from dlmp_app.networks.models import NETWORK_ID

ResourceState = Literal["pending", "approved", "suspended"]
MOST_AT_ONCE = 100_000

_EXAMPLE = {"network_id": NETWORK_ID, "bus": "2", "max_import_kw": 5.0, "max_export_kw": 5.0, "meter": "M-1042"}


class NewResource(Document):
    """A device, or a site, that an account trades."""

    model_config = example(id="battery", **_EXAMPLE)

    id: Id
    """The id of its bids. An operator can register it for an account, as `ACCOUNT/ID`."""
    network_id: Id
    """The feeder."""
    bus: Id
    """Where it is connected."""
    phases: Phases | None = None
    """Its connection, in a network with phases. By default, equal shares on its bus's own connections."""
    max_import_kw: NonNegative = 0
    """The most that it takes, in kW."""
    max_export_kw: NonNegative = 0
    """The most that it gives, in kW."""
    meter: Id | None = None
    """What the operator's tables of readings call its meter."""


class ResourceBatch(Document):
    """Resources to add, or to replace by id."""

    resources: list[NewResource] = Field(max_length=MOST_AT_ONCE)
    """Each id once."""


class Verdict(Document):
    """The resources that the operator approves, or suspends."""

    model_config = example(ids=["acme/battery"])

    ids: list[Id] = Field(min_length=1, max_length=MOST_AT_ONCE)
    """Each as `ACCOUNT/ID`."""
    reason: Reason | None = None
    """Why, for their owners and the audit log."""


class Resource(Answer):
    """A device, or a site, in the register."""

    model_config = example(
        id="battery",
        account="acme",
        **_EXAMPLE,
        phases=None,
        state="approved",
        created_at="2026-07-01T09:00:00Z",
        changed_at="2026-07-02T14:10:00Z",
    )

    id: str
    """The id of its bids. An operator sees `ACCOUNT/ID`."""
    account: str
    """Whose it is."""
    network_id: str
    """The feeder."""
    bus: str
    """Where it is connected."""
    phases: str | None
    """Its connection, if it has named one."""
    max_import_kw: float
    """The most that it takes, in kW."""
    max_export_kw: float
    """The most that it gives, in kW."""
    meter: str | None
    """What the operator's tables of readings call its meter."""
    state: ResourceState
    """Only an `approved` one trades under `registered_only`. A change of place, size or meter is `pending` again."""
    created_at: datetime
    """When it was first registered."""
    changed_at: datetime
    """When it, or its state, last changed."""


class ResourcePage(Page[Resource]):
    """Resources, by account and id."""


class ResourceReceipt(Answer):
    """Says that all of a request's resources are stored."""

    items: list[Resource]
    """Those resources, as they are now."""
    changed: int
    """How many of them are new or different."""
    warnings: list[str]
    """What else the request has done: the bids that it has withdrawn from markets."""
    reading: Reading | None = optional()
    """How a table was read."""
