"""Settles GridLAB-D's regulators and switched capacitors, a step at a time as it does."""

from statistics import fmean

from dlmp.connections import Point
from dlmp.importers.feeders.banks import Bank
from dlmp.importers.feeders.draft import SQRT3, Branch, Draft, Solution, Taps
from dlmp.importers.feeders.flow import flow_of
from dlmp.importers.feeders.gridlabd.loads import connection_at
from dlmp.importers.feeders.gridlabd.objects import Object
from dlmp.importers.feeders.phasing import Wired, nominal_volts

MOST_STEPS = 40
UNSET_TAP = 999


class Regulator:
    """It has a tap for each phase, or one for all in a balanced equivalent."""

    def __init__(self, item: Object, link: Branch, sensed_bus: str) -> None:
        settings = self._settings = item.require("configuration", "regulator_configuration")
        self.link, self.bus = link, sensed_bus
        self._control = settings.choice("Control", "MANUAL", "OUTPUT_VOLTAGE", "REMOTE_NODE", "LINE_DROP_COMP")
        phases = item.phases() or "ABC"
        self._groups, self._is_bank = [phases], False
        if isinstance(link, Wired):
            if settings.text("connect_type", "WYE_WYE").upper() != "WYE_WYE":
                raise settings.error("connect_type", "should be WYE_WYE, the one that GridLAB-D solves.")
            self._groups = [near.upper() for near, _ in link.windings]
            self._is_bank = settings.choice("control_level", "INDIVIDUAL", "BANK") == "BANK"
        taps = {p: item.number(f"tap_{p}") or settings.number(f"tap_pos_{p}") for p in "".join(self._groups)}
        self._taps = [fmean(0 if taps[p] == UNSET_TAP else taps[p] for p in group) for group in self._groups]
        self._apply([1.0] * len(self._taps))

    def adjust(self, draft: Draft, solution: Solution) -> bool:
        if self._control == "MANUAL":
            return False
        settings, before = self._settings, self._taps
        sensed = self._settings.phases("PT_phase")[:1] if self._is_bank else ""
        self._taps = []
        for tap, group in zip(before, self._groups, strict=True):
            volts = self._volts(draft, solution, sensed or self._groups[0] if self._is_bank else group)
            error = 0.0 if volts is None else settings.positive("band_center", "V") - volts
            moved = tap + (1 if error > 0 else -1)
            is_in_range = -settings.number("lower_taps") <= moved <= settings.number("raise_taps")
            self._taps.append(moved if is_in_range and abs(error) > settings.number("band_width", "V") / 2 else tap)
        self._apply([self._ratio(tap) for tap in before])
        return self._taps != before

    def _volts(self, draft: Draft, solution: Solution, phases: str) -> float | None:
        """What the control sees on some phases. None if they are dead."""
        settings, volts = self._settings, _volts_at(draft, solution, self.bus, phases)
        if volts is None or self._control != "LINE_DROP_COMP":
            return volts
        kva = dict(zip(self._groups, solution.regulated_kva.get(self.link.id, ()), strict=False)).get(phases, 0j)
        amps = (kva * 1000 / len(phases) / volts).conjugate()
        r, x = (fmean(settings.number(f"compensator_{part}_setting_{p}", "V") for p in phases) for part in "rx")
        drop = complex(r, x) * amps / settings.positive("current_transducer_ratio")
        return abs(volts / settings.positive("power_transducer_ratio") - drop)

    def _apply(self, before: list[float]) -> None:
        """Brings the link from the ratios that the taps gave before to those that they give now."""
        link, changes = self.link, [self._ratio(tap) / old for tap, old in zip(self._taps, before, strict=True)]
        if isinstance(link, Wired):
            link.ratios = link.ratios * changes
        else:
            link.ratio *= changes[0]
        up, down = self._settings.number("raise_taps"), self._settings.number("lower_taps")
        if up > 0 and self._settings.number("regulation") > 0:
            low, high = sorted((self._tapped(up), self._tapped(-down)))
            step = abs(self._tapped(1) - 1)
            link.taps = Taps(low, high, step, self._tapped(self._taps[0]), self._is_type_a(), self._is_bank)

    def _is_type_a(self) -> bool:
        return self._settings.choice("Type", "B", "A") == "A"

    def _tapped(self, tap: float) -> float:
        """Type A adds turns on the load's side, and type B takes them away on the source's."""
        rise = tap and tap * self._settings.positive("regulation") / self._settings.positive("raise_taps")
        return 1 + rise if self._is_type_a() else 1 - rise

    def _ratio(self, tap: float) -> float:
        return 1 / self._tapped(tap) if self._is_type_a() else self._tapped(tap)


class Capacitor:
    def __init__(self, item: Object, draft: Draft, bus: str, sensed_bus: str) -> None:
        self._item, self._draft, self._own_bus, self.bus = item, draft, bus, sensed_bus
        connected = item.phases("phases_connected") or item.phases()
        # One connected between phases is rated at the voltage between them.
        volts = draft.buses[bus].kv * 1000 / (1 if "D" in item.text("phases_connected") else SQRT3)
        rated = item.number("cap_nominal_voltage", "V") or item.number("nominal_voltage", "V") or volts
        sizes = {phase: item.number(f"capacitor_{phase}", "VAr") / 1000 * (volts / rated) ** 2 for phase in "ABC"}
        self._kvar = {phase: sizes[phase] for phase in connected}
        self._closed: set[str] = set()
        self._switch({phase for phase in "ABC" if item.choice(f"switch{phase}", "OPEN", "CLOSED") == "CLOSED"})
        sensed = item.phases("pt_phase")
        if item.choice("control_level", "INDIVIDUAL", "BANK") == "BANK":
            self._controlled = {(sensed or connected)[:1]: set(connected)}
        else:
            self._controlled = {phase: {phase} for phase in sensed}
        self._is_automatic = item.text("control").upper() == "VOLT"

    def adjust(self, draft: Draft, solution: Solution) -> bool:
        closed = set(self._closed)
        for sensed, phases in self._controlled.items() if self._is_automatic else ():
            if (volts := _volts_at(draft, solution, self.bus, sensed)) is None:
                continue
            if volts <= self._item.number("voltage_set_low", "V"):
                closed |= phases
            elif volts >= self._item.number("voltage_set_high", "V"):
                closed -= phases
        return self._switch(closed)

    def _switch(self, closed: set[str]) -> bool:
        draft, item = self._draft, self._item
        changes = {phase: kvar * ((phase in closed) - (phase in self._closed)) for phase, kvar in self._kvar.items()}
        if draft.has_phases:
            for phase, kvar in changes.items():
                connection = connection_at(phase, item.text("phases_connected"))
                draft.add_shunt(item.name, self._own_bus, connection, -1j * kvar)
        else:
            draft.buses[self._own_bus].shunt_kva -= 1j * sum(changes.values())
        self._closed = closed
        return any(changes.values())


def _volts_at(draft: Draft, solution: Solution, bus: str, phases: str) -> float | None:
    """To neutral. A bus with no neutral goes by the mean of its connections."""
    own = Point(bus, phases.lower())
    is_three_wire = Point(bus, "a") not in solution.by_connection and Point(bus, "ab") in solution.by_connection
    v_pu = solution.by_connection.get(own) if draft.has_phases and not is_three_wire else solution.v_pu[bus]
    return v_pu and v_pu * nominal_volts(draft.buses[bus], "a")


def settle(draft: Draft, controls: list[Regulator | Capacitor]) -> None:
    for source, v_pu in draft.sources.items() if controls else ():
        flow = flow_of(draft, source, v_pu)
        for _ in range(MOST_STEPS):
            if (solution := flow.solve()) is None:
                draft.warn("Regulators and capacitors could not be settled, as the power flow has no solution")
                break
            if not sum(control.adjust(draft, solution) for control in controls if control.bus in solution.v_pu):
                break
            for branch in draft.branches:
                if isinstance(branch, Bank):
                    branch.lump(draft)
        else:
            draft.warn("Regulators or capacitors keep switching, and are left where they last were")
