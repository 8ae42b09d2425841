"""Networks as the API takes and shows them."""

from datetime import datetime

from pydantic import Field

from dlmp.fields import Name, example
from dlmp.schema.network import Branch, Bus, Network, Shunt, Substation
from dlmp_app.http.models import Answer
from dlmp_app.http.paging import Page

NETWORK_ID = "net_65b3f0c1a2d4e07c1b9e442"
_SUMMARY = {
    "id": NETWORK_ID,
    "name": "Elm Street",
    "bus_count": 1,
    "branch_count": 0,
    "created_at": "2026-07-14T17:30:00Z",
}


class NewNetwork(Network):
    """A feeder: buses that all reach one substation through closed branches."""

    name: Name = ""
    """What to call it."""


class NetworkSummary(Answer):
    """A stored feeder."""

    model_config = example(**_SUMMARY)

    id: str
    """Names it in a market's `network_id`."""
    name: str
    """What it is called."""
    bus_count: int
    """How many buses it has."""
    branch_count: int
    """How many branches it has, open or closed."""
    created_at: datetime
    """When it was stored."""


class NetworkDetail(NetworkSummary):
    """A stored feeder, whole."""

    model_config = example(**_SUMMARY, substation={"bus": "1"}, buses=[{"id": "1", "kv": 12.47}], branches=[])

    substation: Substation
    """Where it is fed."""
    buses: list[Bus]
    """Every bus."""
    branches: list[Branch]
    """Every branch."""
    shunts: list[Shunt] = Field(default_factory=list)
    """Constant impedances."""


class NetworkPage(Page[NetworkSummary]):
    """Networks, oldest first."""
