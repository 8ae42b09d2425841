"""A capacitor bank with continuous control."""

from typing import Literal

from dlmp.bids.base import Bid
from dlmp.case.fields import NonNegative, example


class Capacitor(Bid):
    """Injects from 0 to `max_kvar`, at no cost."""

    model_config = example(id="bank", type="capacitor", bus="2", max_kvar=600)

    type: Literal["capacitor"]
    """The bid's type."""
    max_kvar: NonNegative
    """The most reactive power that it injects, in kvar."""
