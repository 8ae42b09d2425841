"""One module per bid type: all that is known of it but its check in the audit. `Bid` says what a type defines."""

from typing import Annotated, get_args

from pydantic import Field

from dlmp.bids.base import Bid
from dlmp.bids.battery import Battery
from dlmp.bids.capacitor import Capacitor
from dlmp.bids.ev import Ev
from dlmp.bids.flexible_load import FlexibleLoad
from dlmp.bids.generator import Generator
from dlmp.bids.hvac import Hvac
from dlmp.bids.pv import Pv

_Union = FlexibleLoad | Generator | Capacitor | Pv | Ev | Battery | Hvac

AnyBid = Annotated[_Union, Field(discriminator="type")]
BID_TYPES: dict[str, type[Bid]] = {get_args(kind.model_fields["type"].annotation)[0]: kind for kind in get_args(_Union)}
STATES = [kind.states for kind in BID_TYPES.values() if kind.states]
