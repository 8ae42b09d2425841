"""The inverter that PV, EVs and batteries share: p² + q² ≤ kva²."""

from dlmp.bids.base import Bid
from dlmp.case.fields import Flag, NonNegative


class InverterBid(Bid):
    """A device behind an inverter."""

    kva: NonNegative
    """The inverter's size, in kVA."""
    reactive: Flag = True
    """Whether the inverter offers reactive power."""
