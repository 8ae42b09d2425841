"""The feeder as users describe it."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from dlmp.connections import Phases, Point, as_text, own_connections, point_at, possible_connections
from dlmp.documents import counted
from dlmp.fields import Flag, Id, NonNegative, Number, Part, Positive, example, optional

VoltageLimit = Annotated[float, Field(strict=True, ge=0, le=100)]
SourceVoltage = Annotated[float, Field(strict=True, ge=0.5, le=1.5)]
Steepness = Annotated[float, Field(strict=True, ge=1e-3, le=1e8)]
Ratio = Annotated[float, Field(strict=True, ge=0.1, le=10)]
MOST_WINDINGS = 6


def _are_conductors(text: str) -> str:
    if not text or len(set(text)) < len(text) or not (set(text) <= set("abc") or set(text) <= set("12")):
        raise ValueError(f'"{text[:20]}" should be some of the letters abc, each once, or 12 for a split-phase service')
    return text


def _is_winding(text: str) -> str:
    conductors = text.replace("n", "", 1)
    if (
        len(text) > 2
        or not conductors
        or len(set(text)) < len(text)
        or not any(set(conductors) <= set(kind) for kind in ("abc", "12"))
    ):
        raise ValueError(
            f'"{text[:20]}" is no winding. Write "a" for a to neutral, "ab" for a to b, "n2" for neutral to leg 2'
        )
    return text


def _one_number(ohms: float | list[list[float]]) -> float:
    if not isinstance(ohms, list):
        return ohms
    diagonal = sum(row[place] for place, row in enumerate(ohms))
    mutual = (sum(map(sum, ohms)) - diagonal) / 6 if len(ohms) == 3 else 0
    return diagonal / len(ohms) - mutual


def _form(value: Any) -> str:
    return "<list>" if isinstance(value, (list, tuple)) or getattr(value, "ndim", False) else "<number>"


Conductors = Annotated[str, Field(strict=True, max_length=3), AfterValidator(_are_conductors), BeforeValidator(as_text)]
Winding = Annotated[str, Field(strict=True, max_length=2), AfterValidator(_is_winding), BeforeValidator(as_text)]
Windings = Annotated[list[Winding], Field(min_length=1, max_length=MOST_WINDINGS)]
_Row = Annotated[list[Number], Field(max_length=MOST_WINDINGS)]
_Matrix = Annotated[list[_Row], Field(max_length=MOST_WINDINGS), Tag("<list>")]
Resistance = Annotated[Annotated[NonNegative, Tag("<number>")] | _Matrix, Discriminator(_form)]
NumberOrMatrix = Annotated[Annotated[Number, Tag("<number>")] | _Matrix, Discriminator(_form)]
_Ratios = Annotated[list[Ratio], Field(max_length=MOST_WINDINGS), Tag("<list>")]
Ratios = Annotated[Annotated[Ratio, Tag("<number>")] | _Ratios, Discriminator(_form)]


class BusPenalty(Part):
    """One bus's own voltage penalty. What is left out is the case's."""

    model_config = example(k1=0.5)

    k1: NonNegative | None = None
    """The penalty at the limit, in currency per hour."""
    k2: Steepness | None = None
    """Steepness at the upper limit, per pu of squared voltage."""
    k3: Steepness | None = None
    """Steepness at the lower limit, per pu of squared voltage."""


class Substation(Part):
    """Where the feeder meets the wholesale market. Its voltage is chosen in each period, within a hard range."""

    model_config = example(bus="1", v_min_pu=0.98, v_max_pu=1.03)

    bus: Id
    """The id of its bus."""
    v_min_pu: SourceVoltage = 1.0
    """The lowest voltage that it can hold, in pu."""
    v_max_pu: SourceVoltage = 1.0
    """The highest voltage that it can hold, in pu."""


class Bus(Part):
    """A node of the feeder."""

    model_config = example(id="2", kv=12.47)

    id: Id
    """Unique among buses."""
    kv: Annotated[float, Field(strict=True, ge=1e-3, le=2000)]
    """Nominal line-to-line voltage, in kV: always √3 times that to neutral, so 0.208 for a 120/240 V service."""
    phases: Conductors | None = optional()
    """Its conductors: some of `abc`, or `12` for a split-phase service. If no bus has any, the network is balanced."""
    three_wire: Flag = False
    """It has no neutral, so its own connections are between its conductors."""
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

    @property
    def conductors(self) -> str:
        """In a network with phases."""
        return self.phases or "abc"

    @property
    def own_connections(self) -> tuple[str, ...]:
        """In a network with phases."""
        return own_connections(self.conductors, self.three_wire)


class Shunt(Part):
    """A constant impedance, such as a capacitor bank."""

    model_config = example(id="bank", bus="2", kvar=-200)

    id: Id
    """Unique among shunts."""
    bus: Id
    """Where it is connected."""
    phases: Phases | None = optional()
    """Its connection, in a network with phases. By default, equal shares on its bus's own connections."""
    kw: Number = 0.0
    """Real power drawn at 1 pu, in kW."""
    kvar: Number = 0.0
    """Reactive power drawn at 1 pu, in kvar. A capacitor is negative."""

    @property
    def point(self) -> Point:
        return point_at(self.bus, self.phases)


class Regulator(Part):
    """The range of a regulator that stays at its `ratio`. Only `dlmp generate` reads it, to make it a tap changer."""

    model_config = example(ratio_min=0.9, ratio_max=1.1)

    ratio_min: Ratio
    """Its lowest ratio."""
    ratio_max: Ratio
    """Its highest ratio."""
    ganged: Flag = False
    """All of its windings share one ratio."""


class Branch(Part):
    """A line, cable, switch or transformer. Either end may face the substation."""

    model_config = example(id="1-2", from_bus="1", to_bus="2", r_ohm=0.26, x_ohm=0.81)

    id: Id
    """Unique among branches."""
    from_bus: Id
    """The bus at the end with the tap."""
    to_bus: Id
    """The bus to whose voltage the ohms are referred."""
    phases: Conductors | None = optional()
    """A line's conductors, in the order of its matrices. By default those of `to_bus` that both ends have."""
    from_phases: Windings | None = optional()
    """A transformer's windings at `from_bus`: `a` is a to neutral, `ab` a to b, and `n2` neutral to leg 2."""
    to_phases: Windings | None = optional()
    """Its windings at `to_bus`, each paired with the one in the same place in `from_phases`."""
    r_ohm: Resistance
    """Series resistance, in ohms: a symmetric matrix, or the number on its diagonal."""
    x_ohm: NumberOrMatrix
    """Series reactance, in ohms, in the same way."""
    r0_ohm: NonNegative | None = optional()
    """Zero-sequence resistance, in ohms, where `r_ohm` is a number. A third of the excess is added to every entry."""
    x0_ohm: Number | None = optional()
    """Zero-sequence reactance, in ohms, in the same way."""
    b_us: NumberOrMatrix | None = optional()
    """Charging in microsiemens, as a number or a matrix. Half of it is at each end."""
    ratio: Ratios = 1.0
    """An ideal off-nominal tap, or one for each winding: the impedance sees the voltage at `from_bus` divided by it."""
    ratio_min: Ratio | None = optional()
    """With `ratio_max`, makes it a tap changer: the market chooses each winding's ratio in each period."""
    ratio_max: Ratio | None = optional()
    """The highest ratio of a tap changer."""
    ratio_step: Annotated[float, Field(strict=True, ge=1e-6, le=10)] | None = optional()
    """A tap changer's ratios are then `ratio_min` plus whole steps."""
    ganged: Flag = False
    """All of a tap changer's windings share one ratio."""
    regulator: Regulator | None = optional()
    """Marks a regulator that is fixed at its present tap."""
    rating_kva: Positive | None = None
    """Limits each conductor's or winding's current to that of an equal share of this many kVA at nominal voltage."""
    closed: Flag = True
    """An open branch carries nothing."""

    @property
    def self_ohms(self) -> complex:
        """One impedance for the whole branch: of three conductors, the positive-sequence one."""
        return complex(_one_number(self.r_ohm), _one_number(self.x_ohm))

    def windings(self, start: Bus, end: Bus) -> list[tuple[str, str]]:
        """In a network with phases, each pair of windings in the order of the matrices. A line's are to neutral."""
        if self.from_phases and self.to_phases:
            return list(zip(self.from_phases, self.to_phases, strict=False))
        shared = self.phases or [conductor for conductor in end.conductors if conductor in start.conductors]
        return [(conductor, conductor) for conductor in shared]


class Network(Part):
    """A feeder: buses that all reach one substation through closed branches."""

    model_config = example(
        substation={"bus": "1"},
        buses=[{"id": "1", "kv": 12.47}, {"id": "2", "kv": 12.47}],
        branches=[{"id": "1-2", "from_bus": "1", "to_bus": "2", "r_ohm": 0.26, "x_ohm": 0.81}],
    )

    substation: Substation
    """Where it is fed."""
    buses: Annotated[list[Bus], Field(min_length=1)]
    """Every bus, the substation's too."""
    branches: list[Branch] = Field(default_factory=list)
    """Every branch, open or closed."""
    shunts: list[Shunt] = Field(default_factory=list)
    """Constant impedances. A bus's own `shunt_kw` and `shunt_kvar` come on top."""

    def __repr_args__(self) -> Iterator[tuple[str, Any]]:
        return counted(super().__repr_args__())

    @property
    def has_phases(self) -> bool:
        return any(bus.phases for bus in self.buses)

    def connections(self) -> dict[str, tuple[str, ...]]:
        """For each bus, the connections that a device there may name. In a balanced network there are none."""
        if not self.has_phases:
            return {bus.id: () for bus in self.buses}
        return {bus.id: possible_connections(bus.conductors, bool(bus.three_wire)) for bus in self.buses}
