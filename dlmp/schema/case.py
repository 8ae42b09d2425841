"""The case: everything that one clearing needs."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from dlmp.bids import AnyBid
from dlmp.errors import Fault, InputError
from dlmp.fields import Document, Name, Positive, Profiles
from dlmp.horizon import Horizon
from dlmp.schema.checks import case_faults
from dlmp.schema.market import AgentCurve, Currency, Load, Penalty, Wholesale
from dlmp.schema.network import Network
from dlmp.schema.validation import validate


class Case(Document):
    """A feeder, its loads and bids, and the wholesale prices, over a horizon."""

    format: Literal[1] = 1
    """The version of this format."""
    name: Name = ""
    """What to call it."""
    currency: Currency = "USD"
    """The currency of every price and cost."""
    horizon: Horizon
    """The periods to clear."""
    profiles: Profiles = Field(default_factory=dict)
    """Named shapes, each with a number per period."""
    wholesale: Wholesale
    """What power costs at the substation."""
    network: Network
    """The feeder."""
    loads: list[Load] = Field(default_factory=list)
    """Inflexible demand."""
    bids: list[AnyBid] = Field(default_factory=list)
    """Devices that answer prices."""
    penalty: Penalty = Penalty()
    """The soft limits of the `-svc` methods."""
    scarcity_price: Positive | None = None
    """No price is billed beyond ± this. By default the larger of 5,000 and ten times the largest wholesale price."""
    curves: list[AgentCurve] = Field(default_factory=list)
    """The last demand curves of a run's live agents, which stand in for them in a replay."""

    def _spanning_faults(self) -> list[Fault]:
        return case_faults(self)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if faults := self._spanning_faults():
            raise InputError(faults)
        return self

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy. Unlike Pydantic's own, it validates what changes, so that no unchecked case is ever cleared."""
        copy = super().model_copy(deep=deep)
        if not update:
            return copy
        return validate(type(self), {**{name: getattr(copy, name) for name in copy.model_fields_set}, **update})
