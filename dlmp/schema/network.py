"""The feeder as users describe it."""

from typing import Annotated

from pydantic import Field

from dlmp.fields import Document, Flag, Id, NonNegative, Number, Positive, example

VoltageLimit = Annotated[float, Field(strict=True, ge=0, le=100)]
SourceVoltage = Annotated[float, Field(strict=True, ge=0.5, le=1.5)]
Steepness = Annotated[float, Field(strict=True, ge=1e-3, le=1e8)]


class BusPenalty(Document):
    """One bus's own voltage penalty. What is left out is the case's."""

    model_config = example(k1=0.5)

    k1: NonNegative | None = None
    """The penalty at the limit, in currency per hour."""
    k2: Steepness | None = None
    """Steepness at the upper limit, per pu of squared voltage."""
    k3: Steepness | None = None
    """Steepness at the lower limit, per pu of squared voltage."""


class Substation(Document):
    """Where the feeder meets the wholesale market. Its voltage is chosen in each period, within a hard range."""

    model_config = example(bus="1", v_min_pu=0.98, v_max_pu=1.03)

    bus: Id
    """The id of its bus."""
    v_min_pu: SourceVoltage = 1.0
    """The lowest voltage that it can hold, in pu."""
    v_max_pu: SourceVoltage = 1.0
    """The highest voltage that it can hold, in pu."""


class Bus(Document):
    """A node of the feeder."""

    model_config = example(id="2", kv=12.47)

    id: Id
    """Unique among buses."""
    kv: Annotated[float, Field(strict=True, ge=1e-3, le=2000)]
    """Nominal line-to-line voltage, in kV."""
    v_min_pu: VoltageLimit = 0.95
    """Lower voltage limit, in pu."""
    v_max_pu: VoltageLimit = 1.05
    """Upper voltage limit, in pu."""
    shunt_kw: Number = 0.0
    """Real power drawn at 1 pu, in kW."""
    shunt_kvar: Number = 0.0
    """Reactive power drawn at 1 pu, in kvar. A fixed capacitor is negative."""
    x: Number | None = None
    """Map coordinate, in any unit."""
    y: Number | None = None
    """Map coordinate, in the unit of `x`."""
    penalty: BusPenalty | None = None
    """This bus's own voltage penalty."""


class Branch(Document):
    """A line, cable, switch or transformer. Either end may face the substation."""

    model_config = example(id="1-2", from_bus="1", to_bus="2", r_ohm=0.26, x_ohm=0.81)

    id: Id
    """Unique among branches."""
    from_bus: Id
    """The bus at the end with the tap."""
    to_bus: Id
    """The bus to whose voltage the ohms are referred."""
    r_ohm: NonNegative
    """Series resistance, in ohms."""
    x_ohm: Number
    """Series reactance, in ohms."""
    ratio: Annotated[float, Field(strict=True, ge=0.1, le=10)] = 1.0
    """An ideal off-nominal tap: the impedance sees the voltage of `from_bus` divided by this."""
    rating_kva: Positive | None = None
    """Limits the current to that of this many kVA at nominal voltage."""
    closed: Flag = True
    """An open branch carries nothing."""


class Network(Document):
    """A feeder whose closed branches form a tree."""

    model_config = example(
        substation={"bus": "1"},
        buses=[{"id": "1", "kv": 12.47}, {"id": "2", "kv": 12.47}],
        branches=[{"id": "1-2", "from_bus": "1", "to_bus": "2", "r_ohm": 0.26, "x_ohm": 0.81}],
    )

    substation: Substation
    """The root of the tree."""
    buses: Annotated[list[Bus], Field(min_length=1)]
    """Every bus, the substation's too."""
    branches: list[Branch] = Field(default_factory=list)
    """Every branch, open or closed."""
