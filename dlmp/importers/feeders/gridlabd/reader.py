"""GridLAB-D models, as balanced equivalents. A bus's id is its object's name."""

import re
from functools import cache
from statistics import fmean

from dlmp.errors import InputError
from dlmp.importers.feeders.balancing import Link, add_links
from dlmp.importers.feeders.draft import SQRT3, Bus, Choices, Draft, arithmetic_of, fault
from dlmp.importers.feeders.folder import Folder
from dlmp.importers.feeders.gridlabd.controls import Capacitor, Regulator, settle
from dlmp.importers.feeders.gridlabd.lines import per_mile
from dlmp.importers.feeders.gridlabd.loads import add_load
from dlmp.importers.feeders.gridlabd.objects import Model, Object
from dlmp.importers.feeders.gridlabd.text import parse
from dlmp.text import shown

FEET_PER_MILE = 5280

_JUNCTIONS = ("node", "meter", "triplex_meter", "substation")
_DEVICES = ("load", "triplex_load", "triplex_node", "capacitor")
"""These are buses of their own only if they have no parent, or if something else is joined to them."""
_NODES = _JUNCTIONS + _DEVICES
_LINES = ("overhead_line", "underground_line", "triplex_line")
_SWITCHES = ("switch", "fuse", "recloser", "sectionalizer")
_LINKS = (*_LINES, *_SWITCHES, "transformer", "regulator", "series_reactor")
_LIBRARY = ("_configuration", "_conductor", "line_spacing")
_WINDINGS = ("", "WYE_WYE", "DELTA_DELTA", "DELTA_GWYE", "SINGLE_PHASE", "SINGLE_PHASE_CENTER_TAPPED")
_IRRELEVANT = re.compile(r"voltage_\w{1,2}|phases|groupid|load_class|nominal_voltage|bustype|.*_(time|delay|tries)")


def read(folder: Folder, entry: str, choices: Choices) -> Draft:
    draft = Draft()
    _Reader(parse(folder, entry, draft), draft).read()
    return draft


class _Reader:
    def __init__(self, model: Model, draft: Draft) -> None:
        self._model, self._draft = model, draft
        self._bus_of: dict[Object, str] = {}
        self._hertz = abs(model.settings.number("nominal_frequency", "Hz")) or 60.0
        self._has_charging = model.settings.text("line_capacitance").upper() in ("TRUE", "1")
        self._per_mile = cache(per_mile)

    def read(self) -> None:
        draft, model = self._draft, self._model
        links = self._read_nodes()
        controls: list[Regulator | Capacitor] = []
        for item in model.of(*_LINKS):
            with arithmetic_of(item.place):
                links.append(link := self._link(item))
                if item.kind == "regulator":
                    controls.append(Regulator(item, link, self._sensed_bus(item, "sense_node", link.to_bus)))
                    draft.warn(
                        "Regulators are fixed at their stated tap, or at the one their control settles on", link.id
                    )
        self._find_sources(links)
        add_links(draft, links)
        for item, bus in self._bus_of.items():
            with arithmetic_of(item.place):
                add_load(draft, item, bus)
                if item.kind == "capacitor":
                    controls.append(Capacitor(item, draft, bus, self._sensed_bus(item, "remote_sense", bus)))
                    draft.warn("Capacitors are fixed as stated, or as their voltage control settles", item.name)
        settle(draft, controls)
        self._list_the_rest()

    def _read_nodes(self) -> list[Link]:
        """Returns the links, of no impedance, between buses and their parents."""
        nodes = self._model.of(*_NODES)
        if not nodes:
            raise InputError("The model has no node, meter or load of the powerflow module.")
        parents = {item: item.require("parent", *_NODES) for item in nodes if item.find("parent")}
        joined = {item.require(end, *_NODES) for item in self._model.of(*_LINKS) for end in ("from", "to")}
        joined |= set(parents.values())
        links = []
        for item in nodes:
            if ".." in item.handle:
                raise fault(item.place, f"{shown(item.handle)} makes several nodes at once. Write each one out.")
            if item in parents and item.kind in _DEVICES and item not in joined:
                self._bus_of[item] = parents[item].name
                continue
            self._bus_of[item] = item.name
            bus = self._draft.buses[item.name] = Bus(abs(item.number("nominal_voltage", "V")) * SQRT3 / 1000)
            if item in parents:
                links.append(Link(f"{item.name} parent", parents[item].name, item.name, 0j))
            if re.fullmatch(r"(-?\d{1,3}(\.\d+)? ?){2}", f"{item.text('longitude')} {item.text('latitude')}"):
                bus.x, bus.y = item.number("longitude"), item.number("latitude")
        return links

    def _find_sources(self, links: list[Link]) -> None:
        swings = [item for item in self._bus_of if item.text("bustype").upper().startswith("SWING")]
        if not swings:
            fed = {link.to_bus for link in links}
            tops = {link.from_bus for link in links if link.closed} - fed
            swings = [item for item in self._bus_of if item.name in tops]
            self._draft.warn("The model has no SWING bus, so a bus that nothing feeds is taken as its source")
        for item in swings:
            nominal = item.positive("nominal_voltage", "V")
            names = ("positive_sequence_voltage", "voltage_A", "voltage_B", "voltage_C", "voltage_1", "voltage_2")
            stated = [volts for name in names if (volts := abs(item.quantity(name, "V")))]
            self._draft.buses[self._bus_of[item]].kv = nominal * SQRT3 / 1000
            self._draft.sources[self._bus_of[item]] = round(fmean(stated or [nominal]) / nominal, 4)

    def _sensed_bus(self, item: Object, name: str, default: str) -> str:
        sensed = item.find(name)
        return self._bus_of.get(sensed, default) if sensed else default

    def _link(self, item: Object) -> Link:
        start, end = (item.require(name, *_NODES) for name in ("from", "to"))
        phases = item.phases() or end.phases() or "ABC"
        link = Link(item.name, start.name, end.name, 0j, phases=frozenset(phases), phase_count=len(phases))
        link.closed = item.choice("status", "CLOSED", "OPEN") == "CLOSED"
        if item.kind in _LINES:
            self._line(item, link, phases)
        elif item.kind == "transformer":
            self._transformer(item.require("configuration", "transformer_configuration"), link)
        elif item.kind == "series_reactor":
            link.ohm = 3 * sum(_phase_ohm(item, phase) for phase in phases) / len(phases) ** 2
        elif item.kind in _SWITCHES:
            states = [item.text(f"phase_{phase}_state") + item.text(f"phase_{phase}_status") for phase in phases]
            is_open = [state.upper() in ("OPEN", "BLOWN") for state in states]
            link.closed = link.closed and not all(is_open)
            if link.closed and any(is_open):
                self._draft.warn("Switches with only some phases open are taken as closed", item.name)
        return link

    def _line(self, item: Object, link: Link, phases: str) -> None:
        kind = "triplex_line_configuration" if item.kind == "triplex_line" else "line_configuration"
        line = self._per_mile(item.require("configuration", kind), phases, self._hertz)
        miles = item.positive("length", "ft") / FEET_PER_MILE if item.text("length") != "0" else 0.0
        link.ohm = line.ohm * miles
        link.amps = item.number("continuous_rating", "A") * (2 if "triplex" in kind else len(phases)) / 3 or line.amps
        if self._has_charging:
            link.charging_siemens = line.siemens * miles / 2
        if self._has_charging and not line.siemens and "triplex" not in kind:
            self._draft.warn("The capacitance of lines that do not state it as a matrix is left out", item.name)

    def _transformer(self, settings: Object, link: Link) -> None:
        winding = settings.choice("connect_type", *_WINDINGS)
        kva = settings.number("power_rating", "kVA") or sum(settings.number(f"power{p}_rating", "kVA") for p in "ABC")
        kva = kva if kva > 0 else settings.positive("power_rating", "kVA")
        kv = settings.positive("secondary_voltage", "V") / 1000
        link.turns = settings.positive("primary_voltage", "V") / 1000 / kv
        series, first, second = (_per_unit(settings, "{}" + number) for number in ("", "1", "2"))
        shunt = _per_unit(settings, "shunt_{}")
        if winding == "SINGLE_PHASE_CENTER_TAPPED":
            # Its voltages are those of one phase and of half the secondary.
            kva = settings.number(f"power{min(link.phases)}_rating", "kVA") or kva
            kv, base_kva = kv * SQRT3, kva
            series += ((first or second) + (second or first)) / 4
            if (idle := settings.number("no_load_loss")) > 0 and (loaded := settings.number("full_load_loss")) > 0:
                slope = complex(1, settings.number("reactance_resistance_ratio") or 4.5)
                series, shunt = loaded * slope, slope / idle
        else:
            # GridLAB-D gives each phase the ohms of a three-phase unit, however few phases there are.
            base_kva = kva * link.phase_count / 3
        ohm_per_pu = kv**2 * 1000 / base_kva
        link.ohm, link.amps = series * ohm_per_pu, kva / SQRT3 / kv
        # The shunt's resistance and reactance lie in parallel.
        link.core_siemens = complex(shunt.real and 1 / shunt.real, shunt.imag and -1 / shunt.imag) / ohm_per_pu

    def _list_the_rest(self) -> None:
        for item in self._model.objects:
            if item.kind in _NODES + _LINKS:
                for name in sorted(item.values.keys() - item.asked):
                    if not _IRRELEVANT.fullmatch(name):
                        self._draft.warn("Properties that are left out", f"{item.kind}.{name}")
            elif not item.kind.endswith(_LIBRARY):
                self._draft.warn("Objects of these classes are left out, with any power that they draw", item.kind)


def _per_unit(settings: Object, pattern: str) -> complex:
    impedance, resistance, reactance = (pattern.format(word) for word in ("impedance", "resistance", "reactance"))
    whole = settings.quantity(impedance, "pu")
    return complex(settings.number(resistance) or whole.real, settings.number(reactance) or whole.imag)


def _phase_ohm(reactor: Object, phase: str) -> complex:
    parts = complex(*(reactor.number(f"phase_{phase}_{part}", "Ohm") for part in ("resistance", "reactance")))
    return reactor.quantity(f"phase_{phase}_impedance", "Ohm") or parts
