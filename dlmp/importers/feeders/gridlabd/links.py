"""GridLAB-D's lines, switches and transformers: winding by winding, or with their phases lumped."""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from dlmp.importers.feeders.balancing import add_links, series_ohm, shunt_siemens
from dlmp.importers.feeders.banks import Link
from dlmp.importers.feeders.draft import SQRT3, Draft, Rated
from dlmp.importers.feeders.gridlabd.lines import charging_per_mile, per_mile
from dlmp.importers.feeders.gridlabd.objects import Model, Object
from dlmp.importers.feeders.phasing import Wired, add_wired, connection_of, line, nominal_volts

FEET_PER_MILE = 5280

_LINES = ("overhead_line", "underground_line", "triplex_line")
_SWITCHES = ("switch", "fuse", "recloser", "sectionalizer")
LINKS = (*_LINES, *_SWITCHES, "transformer", "regulator", "series_reactor")
_CENTRE_TAPPED = "SINGLE_PHASE_CENTER_TAPPED"
_WINDINGS = ("", "WYE_WYE", "DELTA_DELTA", "DELTA_GWYE", "SINGLE_PHASE", _CENTRE_TAPPED)
_FORWARD, _BACKWARD = {"a": "ab", "b": "bc", "c": "ca"}, {"a": "ac", "b": "ba", "c": "cb"}


class _Nameplate(NamedTuple):
    """Impedances and the core's admittance are in pu."""

    winding: str
    kva: float
    kv: float
    """The secondary's: between lines, or of half a centre-tapped winding."""
    turns: float
    series: complex
    halves: tuple[complex, complex]
    """Those of a centre-tapped secondary, if they are given apart from the primary's."""
    core: complex


def conductors_of(item: Object, phases: str = "") -> str:
    is_split = item.kind.startswith("triplex") or "S" in item.text("phases").upper()
    return "12" if is_split else (phases or item.phases() or "ABC").lower()


class Links:
    def __init__(self, model: Model, draft: Draft) -> None:
        self._draft = draft
        self._hertz = abs(model.settings.number("nominal_frequency", "Hz")) or 60.0
        self._has_charging = model.settings.text("line_capacitance").upper() in ("TRUE", "1")
        self._per_mile, self._charging_per_mile = cache(per_mile), cache(charging_per_mile)
        self._cores: list[tuple[Wired, str, complex]] = []
        """The siemens across a winding at `to_bus`."""

    def add(self, links: Iterable[Rated]) -> None:
        draft = self._draft
        if not draft.has_phases:
            add_links(draft, [link for link in links if isinstance(link, Link)])
            return
        add_wired(draft, [link for link in links if isinstance(link, Wired)])
        for link, winding, siemens in self._cores:
            kva = siemens.conjugate() * nominal_volts(draft.buses[link.to_bus], winding) ** 2 / 1000
            draft.add_shunt(f"{link.id} core", link.to_bus, connection_of(winding), kva)

    def to_parent(self, item: Object, parent: Object) -> Rated:
        ends = f"{item.name} parent", parent.name, item.name
        if self._draft.has_phases:
            return line(*ends, conductors_of(item))
        phases = item.phases() or "ABC"
        return Link(*ends, 0j, phases=frozenset(phases), phase_count=len(phases))

    def between(self, item: Object, start: Object, end: Object) -> Rated:
        phases, link = item.phases() or end.phases() or "ABC", Rated(item.name, start.name, end.name, 0j)
        if self._draft.has_phases:
            link = line(item.name, start.name, end.name, conductors_of(end, phases))
        else:
            link = Link(item.name, start.name, end.name, 0j, phases=frozenset(phases), phase_count=len(phases))
        link.closed = item.choice("status", "CLOSED", "OPEN") == "CLOSED"
        if item.kind in _LINES:
            self._line(item, link, phases)
        elif item.kind == "transformer":
            plate = _nameplate(item.require("configuration", "transformer_configuration"), phases)
            if isinstance(link, Wired):
                self._wire_transformer(link, plate, phases.lower())
            elif isinstance(link, Link):
                _lump_transformer(link, plate)
        elif item.kind == "series_reactor":
            ohms = [_phase_ohm(item, phase) for phase in phases]
            link.ohm = 3 * sum(ohms) / len(phases) ** 2
            if isinstance(link, Wired):
                link.ohms = np.diag(np.resize(ohms, len(link.windings)))
        elif item.kind in _SWITCHES:
            self._switch(item, link, phases)
        return link

    def _switch(self, item: Object, link: Rated, phases: str) -> None:
        states = [item.text(f"phase_{phase}_state") + item.text(f"phase_{phase}_status") for phase in phases]
        shut = [place for place, state in enumerate(states) if state.upper() not in ("OPEN", "BLOWN")]
        link.closed = link.closed and bool(shut)
        if link.closed and len(shut) < len(phases):
            if isinstance(link, Wired) and len(link.windings) == len(phases):
                link.keep(shut)
            else:
                self._draft.warn("Switches with only some phases open are taken as closed", item.name)

    def _line(self, item: Object, link: Rated, phases: str) -> None:
        is_triplex = item.kind == "triplex_line"
        configuration = item.require("configuration", f"{'triplex_' * is_triplex}line_configuration")
        wiring = configuration, phases, "N" in item.text("phases").upper(), self._hertz
        phasors, ohms, siemens, amps = self._per_mile(*wiring)
        if not ohms.diagonal().all():
            text = "Phases whose conductor has no resistance or radius have no impedance of their own, as in GridLAB-D"
            self._draft.warn(text, item.name)
        miles = item.positive("length", "ft") / FEET_PER_MILE if item.text("length") != "0" else 0.0
        link.amps = item.number("continuous_rating", "A") or amps
        if self._has_charging and not siemens.any() and not is_triplex:
            computed = self._charging_per_mile(*wiring) if self._draft.has_phases else None
            if computed is None:
                self._draft.warn("The capacitance of lines that do not state it as a matrix is left out", item.name)
            else:
                siemens = 1j * computed
        if isinstance(link, Wired):
            link.windings, link.ratios = [(name.lower(), name.lower()) for name in phasors], np.ones(len(phasors))
            link.ohms, link.siemens = ohms * miles, siemens.imag * miles if self._has_charging else None
            if not np.allclose(ohms, ohms.T, 1e-3, 0):
                self._draft.warn("Impedance matrices that are not symmetric are made so, by their mean", item.name)
        elif isinstance(link, Link):
            link.ohm, link.amps = series_ohm(ohms, phasors.values()) * miles, link.amps and link.amps * len(phasors) / 3
            link.charging_siemens = shunt_siemens(siemens, phasors.values()) * miles / 2 if self._has_charging else 0j

    def _wire_transformer(self, link: Wired, plate: _Nameplate, phases: str) -> None:
        # GridLAB-D gives each phase the ohms of a three-phase unit, however few phases there are.
        ohm_per_pu, volts, gain = plate.kv**2 * 1000 / plate.kva, plate.kv * 1000 / SQRT3, plate.turns
        link.windings, link.turns = [(phase, phase) for phase in phases], plate.turns
        pu = plate.series * np.eye(len(phases))
        if plate.winding == _CENTRE_TAPPED:
            link.windings, volts = [(phases[0], "1"), (phases[0], "n2")], plate.kv * 1000
            pu = plate.series + np.diag(plate.halves)
            if not any(plate.halves):  # Kersting's shares for an interlaced winding.
                r, x = plate.series.real, plate.series.imag
                pu = complex(0.5 * r, 0.8 * x) + complex(r, 0.4 * x) * np.eye(2)
        elif plate.winding == "DELTA_DELTA":
            pairs = _FORWARD.values() if len(phases) != 2 else [connection_of(phases)]
            link.windings, ohm_per_pu, volts = [(pair, pair) for pair in pairs], 3 * ohm_per_pu, plate.kv * 1000
            pu = plate.series * np.eye(len(pairs))
        elif plate.winding == "DELTA_GWYE":  # The high side leads by 30°.
            delta = _BACKWARD if plate.turns > 1 else _FORWARD
            link.windings, gain = [(delta[phase], phase) for phase in phases], plate.turns * SQRT3
        link.ohms, link.ratios = pu * ohm_per_pu, np.full(len(pu), gain)
        link.amps = plate.kva * 1000 / len(pu) / volts
        if link.closed and plate.core:
            cores = {"12": 1 / 4} if plate.winding == _CENTRE_TAPPED else {far: 1.0 for _, far in link.windings}
            self._cores += [(link, winding, plate.core / ohm_per_pu * share) for winding, share in cores.items()]


def _lump_transformer(link: Link, plate: _Nameplate) -> None:
    # A centre-tapped unit's voltages are those of one phase and of half the secondary. GridLAB-D gives each phase of
    # any other the ohms of a three-phase unit, however few phases there are.
    is_split = plate.winding == _CENTRE_TAPPED
    kv, base_kva = (plate.kv * SQRT3, plate.kva) if is_split else (plate.kv, plate.kva * link.phase_count / 3)
    ohm_per_pu = kv**2 * 1000 / base_kva
    link.turns, link.amps = plate.turns, plate.kva / SQRT3 / kv
    link.ohm, link.core_siemens = (plate.series + sum(plate.halves) / 4) * ohm_per_pu, plate.core / ohm_per_pu


def _nameplate(settings: Object, phases: str) -> _Nameplate:
    winding = settings.choice("connect_type", *_WINDINGS)
    kva = settings.number("power_rating", "kVA") or sum(settings.number(f"power{p}_rating", "kVA") for p in "ABC")
    kva = kva if kva > 0 else settings.positive("power_rating", "kVA")
    kv = settings.positive("secondary_voltage", "V") / 1000
    turns = settings.positive("primary_voltage", "V") / 1000 / kv
    series, first, second = (_per_unit(settings, "{}" + number) for number in ("", "1", "2"))
    shunt, halves = _per_unit(settings, "shunt_{}"), (0j, 0j)
    if winding == _CENTRE_TAPPED:
        kva, halves = settings.number(f"power{phases[0]}_rating", "kVA") or kva, (first or second, second or first)
        if (idle := settings.number("no_load_loss")) > 0 and (loaded := settings.number("full_load_loss")) > 0:
            slope = complex(1, settings.number("reactance_resistance_ratio") or 4.5)
            series, shunt, halves = loaded * slope, slope / idle, (0j, 0j)
    # The shunt's resistance and reactance lie in parallel.
    core = complex(shunt.real and 1 / shunt.real, shunt.imag and -1 / shunt.imag)
    return _Nameplate(winding=winding, kva=kva, kv=kv, turns=turns, series=series, halves=halves, core=core)


def _per_unit(settings: Object, pattern: str) -> complex:
    impedance, resistance, reactance = (pattern.format(word) for word in ("impedance", "resistance", "reactance"))
    whole = settings.quantity(impedance, "pu")
    return complex(settings.number(resistance) or whole.real, settings.number(reactance) or whole.imag)


def _phase_ohm(reactor: Object, phase: str) -> complex:
    parts = complex(*(reactor.number(f"phase_{phase}_{part}", "Ohm") for part in ("resistance", "reactance")))
    return reactor.quantity(f"phase_{phase}_impedance", "Ohm") or parts
