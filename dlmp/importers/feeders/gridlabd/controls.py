"""Settles GridLAB-D's regulators and switched capacitors on the balanced equivalent, a step at a time as it does."""

from statistics import fmean

from dlmp.importers.feeders.balancing import Link
from dlmp.importers.feeders.draft import SQRT3, Draft
from dlmp.importers.feeders.flow import Flow
from dlmp.importers.feeders.gridlabd.objects import Object

MOST_STEPS = 40
UNSET_TAP = 999


class Regulator:
    def __init__(self, item: Object, link: Link, sensed_bus: str) -> None:
        settings = self._settings = item.require("configuration", "regulator_configuration")
        self.link, self.bus = link, sensed_bus
        self._control = settings.choice("Control", "MANUAL", "OUTPUT_VOLTAGE", "REMOTE_NODE", "LINE_DROP_COMP")
        self._phases = item.phases() or "ABC"
        taps = [item.number(f"tap_{phase}") or settings.number(f"tap_pos_{phase}") for phase in self._phases]
        self._tap = fmean(0 if tap == UNSET_TAP else tap for tap in taps)
        link.ratio = self._ratio()

    def adjust(self, draft: Draft, flow: Flow) -> bool:
        if self._control == "MANUAL":
            return False
        settings, kv = self._settings, draft.buses[self.bus].kv
        volts = flow.phasor(self.bus) * kv * 1000 / SQRT3
        if self._control == "LINE_DROP_COMP":
            amps = flow.current[self.bus] / SQRT3 / kv * 3 / len(self._phases)
            r, x = (
                fmean(settings.number(f"compensator_{part}_setting_{p}", "V") for p in self._phases) for part in "rx"
            )
            volts /= settings.positive("power_transducer_ratio")
            volts -= complex(r, x) * amps / settings.positive("current_transducer_ratio")
        error = settings.positive("band_center", "V") - abs(volts)
        tap = self._tap + (1 if error > 0 else -1)
        if abs(error) <= settings.number("band_width", "V") / 2:
            return False
        if not -settings.number("lower_taps") <= tap <= settings.number("raise_taps"):
            return False
        before, self._tap = self._ratio(), tap
        self.link.ratio *= self._ratio() / before
        return True

    def _ratio(self) -> float:
        settings = self._settings
        rise = self._tap and self._tap * settings.positive("regulation") / settings.positive("raise_taps")
        return 1 - rise if settings.choice("Type", "B", "A") == "B" else 1 / (1 + rise)


class Capacitor:
    def __init__(self, item: Object, draft: Draft, bus: str, sensed_bus: str) -> None:
        self._item, self._own_bus, self.bus = item, draft.buses[bus], sensed_bus
        connected = item.phases("phases_connected") or item.phases()
        # One connected between phases is rated at the voltage between them.
        volts = self._own_bus.kv * 1000 / (1 if "D" in item.text("phases_connected") else SQRT3)
        rated = item.number("cap_nominal_voltage", "V") or item.number("nominal_voltage", "V") or volts
        sizes = {phase: item.number(f"capacitor_{phase}", "VAr") / 1000 * (volts / rated) ** 2 for phase in "ABC"}
        self._kvar = {phase: sizes[phase] for phase in connected}
        self._closed: set[str] = set()
        self._switch({phase for phase in "ABC" if item.choice(f"switch{phase}", "OPEN", "CLOSED") == "CLOSED"})
        is_bank = item.choice("control_level", "INDIVIDUAL", "BANK") == "BANK"
        self._controlled = set(connected if is_bank else item.phases("pt_phase"))
        self._is_automatic = item.text("control").upper() == "VOLT"

    def adjust(self, draft: Draft, flow: Flow) -> bool:
        if not self._is_automatic:
            return False
        volts = abs(flow.phasor(self.bus)) * draft.buses[self.bus].kv * 1000 / SQRT3
        if volts <= self._item.number("voltage_set_low", "V"):
            return self._switch(self._closed | self._controlled)
        if volts >= self._item.number("voltage_set_high", "V"):
            return self._switch(self._closed - self._controlled)
        return False

    def _switch(self, closed: set[str]) -> bool:
        change = sum(kvar * ((phase in closed) - (phase in self._closed)) for phase, kvar in self._kvar.items())
        self._own_bus.shunt_kva -= 1j * change
        self._closed = closed
        return bool(change)


def settle(draft: Draft, controls: list[Regulator | Capacitor]) -> None:
    for source, v_pu in draft.sources.items() if controls else ():
        flow = Flow(draft, source, v_pu)
        for _ in range(MOST_STEPS):
            if flow.solve() is None:
                draft.warn("Regulators and capacitors could not be settled, as the power flow has no solution")
                break
            if not sum(control.adjust(draft, flow) for control in controls if control.bus in flow.current):
                break
        else:
            draft.warn("Regulators or capacitors keep switching, and are left where they last were")
