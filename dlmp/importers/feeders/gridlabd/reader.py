"""GridLAB-D models, with their phases or as balanced equivalents. A bus's id is its object's name."""

import re
from collections import defaultdict
from contextlib import suppress
from statistics import fmean

from dlmp.errors import InputError
from dlmp.importers.feeders.balancing import warn_of_load_by_phase
from dlmp.importers.feeders.draft import SQRT3, Bus, Choices, Draft, Rated, arithmetic_of, fault
from dlmp.importers.feeders.folder import Folder
from dlmp.importers.feeders.gridlabd.controls import Capacitor, Regulator, settle
from dlmp.importers.feeders.gridlabd.devices import list_left_out
from dlmp.importers.feeders.gridlabd.links import LINKS, Links, conductors_of
from dlmp.importers.feeders.gridlabd.loads import add_load
from dlmp.importers.feeders.gridlabd.moment import Moment
from dlmp.importers.feeders.gridlabd.objects import Model, Object
from dlmp.importers.feeders.gridlabd.own_flow import solve_in_gridlabd
from dlmp.importers.feeders.gridlabd.text import parse
from dlmp.text import shown

_JUNCTIONS = ("node", "meter", "triplex_meter", "substation")
_DEVICES = ("load", "triplex_load", "triplex_node", "capacitor")
"""These are buses of their own only if they have no parent, or if something else is joined to them."""
_NODES = _JUNCTIONS + _DEVICES
_LIBRARY = ("_configuration", "_conductor", "line_spacing")
_IRRELEVANT = re.compile(r"voltage_\w{1,2}|phases|groupid|load_class|nominal_voltage|bustype|.*_(time|delay|tries)")


def read(folder: Folder, entry: str, choices: Choices) -> Draft:
    draft = Draft(has_phases=choices.phases or choices.taps)
    model = parse(folder, entry, draft)
    _Reader(model, draft, choices).read(Moment(model, folder, entry, draft))
    return draft


class _Reader:
    def __init__(self, model: Model, draft: Draft, choices: Choices) -> None:
        self._model, self._draft, self._choices = model, draft, choices
        self._bus_of: dict[Object, str] = {}
        self._links = Links(model, draft)

    def read(self, moment: Moment) -> None:
        draft, model = self._draft, self._model
        used = [item for item in model.objects if item.kind in _NODES + LINKS or item.kind.endswith(_LIBRARY)]
        timed = moment.fix(used)
        links = self._read_nodes()
        regulators = []
        for item in model.of(*LINKS):
            with arithmetic_of(item.place):
                start, end = (item.require(name, *_NODES) for name in ("from", "to"))
                links.append(link := self._links.between(item, start, end))
                if item.kind == "regulator":
                    regulators.append(Regulator(item, link, self._sensed_bus(item, "sense_node", link.to_bus)))
                    if not self._choices.taps:
                        text = "Regulators are fixed at their stated tap, or at the one their control settles on"
                        draft.warn(text, link.id)
        self._find_sources(links)
        self._links.add(links)
        controls: list[Regulator | Capacitor] = [*regulators]
        kw: dict[str, float] = defaultdict(float)
        for item, bus in self._bus_of.items():
            with arithmetic_of(item.place):
                before = len(draft.loads)
                for connection, part in add_load(draft, item, bus).items():
                    kw[(item.phases() or "ABC").lower() if connection.isdigit() else connection] += part
                if item in timed:
                    text = f"Loads that follow a schedule or a player are fixed {moment.describe()}"
                    draft.warn(text, item.name, kva=[load.kva for load in draft.loads[before:]])
                if item.kind == "capacitor":
                    controls.append(Capacitor(item, draft, bus, self._sensed_bus(item, "remote_sense", bus)))
                    draft.warn("Capacitors are fixed as stated, or as their voltage control settles", item.name)
        if not draft.has_phases:
            warn_of_load_by_phase(draft, kw)
        settle(draft, controls)
        for item in used:
            if item in timed and item not in self._bus_of:
                draft.warn(f"Settings that follow a schedule or a player are fixed {moment.describe()}", item.name)
        self._list_the_rest(moment)
        solve_in_gridlabd(draft, model.settings, used, self._bus_of)

    def _read_nodes(self) -> list[Rated]:
        """Returns the links, of no impedance, between buses and their parents."""
        nodes = self._model.of(*_NODES)
        if not nodes:
            raise InputError("The model has no node, meter or load of the powerflow module.")
        parents = {item: item.require("parent", *_NODES) for item in nodes if item.find("parent")}
        joined = {item.require(end, *_NODES) for item in self._model.of(*LINKS) for end in ("from", "to")}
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
            bus.phases = conductors_of(item) if self._draft.has_phases else ""
            if item in parents:
                links.append(self._links.to_parent(item, parents[item]))
            if re.fullmatch(r"(-?\d{1,3}(\.\d+)? ?){2}", f"{item.text('longitude')} {item.text('latitude')}"):
                bus.x, bus.y = item.number("longitude"), item.number("latitude")
        return links

    def _find_sources(self, links: list[Rated]) -> None:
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
            if self._draft.has_phases and max(stated, default=0) - min(stated, default=0) > 1e-4 * nominal:
                self._draft.warn("A source's phases are balanced, at the mean of their stated voltages", item.name)

    def _sensed_bus(self, item: Object, name: str, default: str) -> str:
        sensed = item.find(name)
        return self._bus_of.get(sensed, default) if sensed else default

    def _list_the_rest(self, moment: Moment) -> None:
        others = []
        for item in self._model.objects:
            if item.kind in _NODES + LINKS:
                for name in sorted(item.values.keys() - item.asked):
                    if not _IRRELEVANT.fullmatch(name):
                        self._draft.warn("Properties that are left out", f"{item.kind}.{name}")
            elif not item.kind.endswith(_LIBRARY):
                others.append(item)
        with suppress(InputError):  # Their sizes serve only to say what is left out.
            moment.fix(others)
        list_left_out(self._draft, [item for item in others if item.kind != "player"])
