"""What an operator sends to publish, correct or cancel."""

from typing import Annotated

from pydantic import Field

from dlmp.fields import Document, Flag, Positive, example
from dlmp.schema.market import Load, Wholesale
from dlmp_app.accounts.audit import Reason
from dlmp_app.runs.models import NewRun

MOST_WITHDRAWN = 10_000


class Publication(Document):
    """What the operator accepts in publishing a run."""

    model_config = example(accept_violations=True)

    accept_violations: Flag = False
    """Publish although the schedules break a voltage limit or a rating."""
    accept_absent_agents: Flag = False
    """Publish although a live agent had stopped answering, and was held at its last totals."""


class NewCorrection(Document):
    """What was wrong in a published market. A field that is given replaces the old one whole."""

    model_config = example(reason="The wholesale prices were a day old.", wholesale={"price": [33.0, 28.4]})

    reason: Reason
    """Why, for the audit log."""
    wholesale: Wholesale | None = None
    """What power costs at the substation."""
    loads: list[Load] | None = None
    """Inflexible demand."""
    scarcity_price: Positive | None = None
    """No price is published beyond ± this."""
    withdraw: list[Annotated[str, Field(strict=True, max_length=400)]] = Field(
        default_factory=list, max_length=MOST_WITHDRAWN
    )
    """Bids to leave out, each as `ACCOUNT/ID`; or a live agent's total at one bus, as `ACCOUNT/agent:BUS`."""
    options: NewRun | None = None
    """How to clear it. By default, as the published run was."""


class Cancellation(Document):
    """Why a market is cancelled."""

    model_config = example(reason="It was made on the wrong feeder.")

    reason: Reason
    """Why, for the audit log."""
