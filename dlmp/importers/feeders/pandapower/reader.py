"""pandapower networks in JSON or xlsx, SimBench's among them. A bus's id is its index."""

import json
import math
from collections.abc import Callable, Iterator
from contextlib import suppress

from dlmp.errors import InputError
from dlmp.importers.feeders.balancing import warn_of_load_by_phase
from dlmp.importers.feeders.draft import (
    CONSTANT_IMPEDANCE,
    CONSTANT_POWER,
    SQRT3,
    Branch,
    Bus,
    Choices,
    Draft,
    Shares,
    VoltageHolder,
    arithmetic_of,
    fault,
)
from dlmp.importers.feeders.folder import Folder
from dlmp.importers.feeders.pandapower import devices
from dlmp.importers.feeders.pandapower.costs import Costs
from dlmp.importers.feeders.pandapower.own_flow import solve_in_pandapower
from dlmp.importers.feeders.pandapower.sequences import spread_over_phases, wired_line, wired_transformer
from dlmp.importers.feeders.pandapower.tables import Element, Net, whole_text
from dlmp.importers.feeders.pandapower.transformers import SIDES, Transformer, Transformers, loading_allowed
from dlmp.text import shown

_NOT_ELEMENTS = ("res_", "_", "bus_geodata", "line_geodata", "trafo_characteristic", "shunt_characteristic")
_SWITCHED_TABLES = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_ASYMMETRIC = ("asymmetric_load", "asymmetric_sgen")
_APPLIED_OPTIONS = ("enforce_q_lims", "voltage_depend_loads", "trafo_model", "switch_rx_ratio")
_FIXED_GENERATION = "Static generators become negative loads, fixed at their present output"
_SWITCH_R_OVER_X = 2
"""pandapower's default."""


def read(folder: Folder, entry: str, choices: Choices) -> Draft:
    return _Reader(Net(folder.read(entry)), choices).read()


class _Reader:
    def __init__(self, net: Net, choices: Choices) -> None:
        self._net, self._with_bids = net, choices.bids
        self._is_unbalanced = any(row.flag("in_service", True) for table in _ASYMMETRIC for row in net.rows(table))
        self._draft = Draft(has_phases=choices.phases or (choices.taps and self._is_unbalanced))
        self._transformers = Transformers(net, self._draft, with_taps=choices.taps)
        self._costs, self._options = Costs(net, self._draft), Element("user_pf", "options", net.options)
        self._kw_by_phase = dict.fromkeys("abc", 0.0)
        self._hertz = net.setting("f_hz", 50)
        self._dead_buses: set[str] = set()
        self._open_ends: set[tuple[str, str]] = set()
        """An element's id, and the bus at which a switch cuts it off."""

    def read(self) -> Draft:
        branches: dict[str, Callable[[Element], None]] = {
            "bus": self._bus,
            "switch": self._switch,
            "line": self._line,
            "trafo": self._trafo,
            "trafo3w": self._trafo3w,
            "impedance": self._impedance,
        }
        at_buses: dict[str, Callable[[Element, str], None]] = {
            "ext_grid": self._source,
            "gen": self._gen,
            "load": self._load,
            "sgen": self._sgen,
            "storage": self._storage,
            "motor": self._motor,
            "shunt": self._shunt,
            "ward": self._ward,
            "xward": self._ward,
            **dict.fromkeys(_ASYMMETRIC, self._asymmetric),
        }
        for table, add in branches.items():
            for row in self._net.rows(table):
                with arithmetic_of(row.place):
                    add(row)
        for table, add_at in at_buses.items():
            for row, bus in self._in_service(table):
                with arithmetic_of(row.place):
                    add_at(row, bus)
        for row in self._net.rows("dcline"):
            with arithmetic_of(row.place):
                self._dc_line(row)
        for row in self._net.rows("bus_geodata"):
            if place := self._draft.buses.get(row.index):
                place.x, place.y = row.optional("x"), row.optional("y")
        self._list_the_rest({*branches, *at_buses, "dcline", "poly_cost", "pwl_cost"})
        if self._draft.has_phases:
            spread_over_phases(self._draft)
        else:
            warn_of_load_by_phase(self._draft, self._kw_by_phase)
        solve_in_pandapower(self._net, self._draft, by_phase=self._draft.has_phases and self._is_unbalanced)
        return self._draft

    def _list_the_rest(self, read: set[str]) -> None:
        for table in self._net.table_names():
            if table not in read and not table.startswith(_NOT_ELEMENTS) and (rows := self._net.rows(table)):
                drawn = [kva for row in rows if row.cells.get("in_service") and (kva := _stated_kva(row))]
                self._draft.warn("Tables that are left out", table, kva=drawn)
        if self._net.fields.get("profiles"):
            self._draft.warn("Tables that are left out", "profiles")
        for name in sorted(self._net.options.keys() - _APPLIED_OPTIONS):
            self._draft.warn("Options in user_pf_options that are not applied", name)
        for name in self._net.foreign:
            self._draft.warn("Objects of other Python packages are never loaded, and are left out", name)

    def _in_service(self, table: str) -> Iterator[tuple[Element, str]]:
        for row in self._net.rows(table):
            if "p_kw" in row.cells and "p_mw" not in row.cells:
                raise InputError("The network is in kW, as before pandapower 2. Load it in pandapower, and save it.")
            bus = self._bus_of(row, "bus")
            if row.flag("in_service", True) and bus not in self._dead_buses:
                yield row, bus
            else:
                self._draft.warn("Elements that are out of service are left out", row.id, kva=[_stated_kva(row)])

    def _bus_of(self, row: Element, column: str) -> str:
        bus = whole_text(row.cells.get(column))
        if bus not in self._draft.buses:
            raise fault(row.place, f"`{column}` is {shown(bus)}, which is not in the table of buses.")
        return bus

    def _bus(self, row: Element) -> None:
        if row.index in self._draft.buses:
            raise fault(row.place, "is given twice. Give each bus its own index.")
        bus = Bus(row.number("vn_kv"), row.optional("min_vm_pu"), row.optional("max_vm_pu"), label=row.text("name"))
        with suppress(ValueError, LookupError, TypeError, RecursionError):
            place = json.loads(row.text("geo"))
            x, y = map(float, (json.loads(place) if isinstance(place, str) else place)["coordinates"][:2])
            bus.x, bus.y = (x, y) if math.isfinite(x + y) else (None, None)
        self._draft.buses[row.index] = bus
        if not row.flag("in_service", True):
            self._dead_buses.add(row.index)

    def _switch(self, row: Element) -> None:
        bus, kind = self._bus_of(row, "bus"), row.text("et")
        if kind == "b":
            other = self._bus_of(row, "element")
            slope = complex(self._options.number("switch_rx_ratio", _SWITCH_R_OVER_X), 1)
            ohm = row.number("z_ohm", 0) * slope / abs(slope)
            rating = row.number("in_ka", 0) * 1000 * SQRT3 * self._draft.buses[other].kv
            is_closed = row.flag("closed", True) and not {bus, other} & self._dead_buses
            self._draft.branches.append(Branch(row.id, bus, other, ohm, rating_kva=rating or None, closed=is_closed))
        elif kind not in _SWITCHED_TABLES:
            raise fault(row.place, f"`et` is {shown(kind)}, but should be b, l, t or t3.")
        elif not row.flag("closed", True):
            self._open_ends.add((f"{_SWITCHED_TABLES[kind]} {whole_text(row.cells.get('element'))}", bus))

    def _line(self, row: Element) -> None:
        start, end = self._bus_of(row, "from_bus"), self._bus_of(row, "to_bus")
        km, count = row.number("length_km"), row.number("parallel", 1)
        # pandapower puts a line's ohms in pu of its from_bus, even where the other end's voltage differs.
        referred = (self._draft.buses[end].kv / self._draft.buses[start].kv) ** 2
        ohm = complex(row.number("r_ohm_per_km"), row.number("x_ohm_per_km")) * km / count * referred
        farads = row.number("c_nf_per_km", 0) * 1e-9
        half = complex(row.number("g_us_per_km", 0) * 1e-6, math.tau * self._hertz * farads) * km * count / 2 / referred
        rating = row.number("max_i_ka", 0) * 1000 * count * loading_allowed(row) * SQRT3 * self._draft.buses[end].kv
        branch = Branch(row.id, start, end, ohm, rating_kva=rating if 0 < rating < 1e12 else None)
        if self._draft.has_phases:
            branch = wired_line(
                self._draft, row, branch, km / count * referred, math.tau * self._hertz * km * count / referred
            )
            half = half.real if all(self._live_ends(row, branch)) else half  # A closed line carries its own charging.
        self._connect(row, branch, half, half)

    def _trafo(self, row: Element) -> None:
        transformer = self._transformers.two_winding(row, self._bus_of(row, "hv_bus"), self._bus_of(row, "lv_bus"))
        self._add_transformer(row, transformer)

    def _trafo3w(self, row: Element) -> None:
        buses, middle = [self._bus_of(row, f"{side}_bus") for side in SIDES], f"{row.id} star"
        self._draft.buses[middle] = Bus(self._draft.buses[buses[0]].kv, 0.0, 2.0)
        self._draft.warn("Three-winding transformers become three branches that meet at a new bus", middle)
        for arm in self._transformers.three_winding(row, buses, middle):
            self._add_transformer(row, arm)

    def _add_transformer(self, row: Element, transformer: Transformer) -> None:
        branch, at_from, at_to = transformer.as_pi(self._draft)
        if self._draft.has_phases:
            branch.closed = all(self._live_ends(row, branch))
            branch = wired_transformer(self._draft, row, transformer, branch)
        elif branch.shift_degrees:
            self._draft.warn(
                "Phase shifts are left out, as they change no flow unless they differ round a loop", branch.id
            )
        self._connect(row, branch, at_from, at_to)

    def _impedance(self, row: Element) -> None:
        start, end = self._bus_of(row, "from_bus"), self._bus_of(row, "to_bus")
        siemens = row.number("sn_mva") * 1000 * self._draft.siemens_per_kva(end)
        forward, back = (complex(row.number(f"r{way}_pu"), row.number(f"x{way}_pu")) for way in ("ft", "tf"))
        if forward != back:
            self._draft.warn("Impedances that differ by direction take their value from from_bus to to_bus", row.id)
        shunts = (complex(row.number(f"g{at}_pu", 0), row.number(f"b{at}_pu", 0)) * siemens for at in "ft")
        self._connect(row, Branch(row.id, start, end, forward / siemens), *shunts)

    def _live_ends(self, row: Element, branch: Branch) -> list[bool]:
        return [
            row.flag("in_service", True) and bus not in self._dead_buses and (row.id, bus) not in self._open_ends
            for bus in (branch.from_bus, branch.to_bus)
        ]

    def _connect(self, row: Element, branch: Branch, at_from: complex, at_to: complex) -> None:
        """A branch that is open at one end still draws its charging current from the other."""
        draft = self._draft
        draft.branches.append(branch)
        is_from_live, is_to_live = self._live_ends(row, branch)
        branch.closed = is_from_live and is_to_live
        if not branch.closed:
            at_from, at_to = at_from + at_to / (1 + at_to * branch.ohm), at_to + at_from / (1 + at_from * branch.ohm)
        kva_per_siemens = 1 / draft.siemens_per_kva(branch.to_bus)
        draft.buses[branch.from_bus].shunt_kva += is_from_live * at_from.conjugate() * kva_per_siemens / branch.ratio**2
        draft.buses[branch.to_bus].shunt_kva += is_to_live * at_to.conjugate() * kva_per_siemens

    def _source(self, row: Element, bus: str) -> None:
        self._draft.sources.setdefault(bus, row.number("vm_pu", 1))
        if self._draft.has_phases and row.optional("s_sc_max_mva"):
            text = "The substation is a balanced source, so the unbalance that a grid's own impedance adds is left out"
            self._draft.warn(text, row.id)

    def _gen(self, row: Element, bus: str) -> None:
        if row.flag("slack"):
            self._source(row, bus)
        else:
            kw = row.number("p_mw") * row.number("scaling", 1) * 1000
            self._hold(row.id, bus, kw, row, "")
            self._costs.offer(row, bus)

    def _hold(self, id: str, bus: str, kw: float, row: Element, side: str) -> None:
        kvar_range = row.number(f"min_q{side}_mvar", -math.inf) * 1000, row.number(f"max_q{side}_mvar", math.inf) * 1000
        v_pu, keeps_range = row.number(f"vm{side}_pu", 1), self._options.flag("enforce_q_lims")
        self._draft.holders.append(VoltageHolder(id, bus, kw, v_pu, kvar_range, keeps_range))

    def _dc_line(self, row: Element) -> None:
        """Its two converters, each of which holds a voltage."""
        sent = abs(row.number("p_mw")) * 1000
        arrives = sent * (1 - row.number("loss_percent", 0) / 100) - row.number("loss_mw", 0) * 1000
        sides = ("_from", "_to") if row.number("p_mw") >= 0 else ("_to", "_from")
        for side, kw in zip(sides, (-sent, arrives), strict=True):
            bus, id = self._bus_of(row, f"{side[1:]}_bus"), f"{row.id} {side[1:]}"
            if row.flag("in_service", True) and bus not in self._dead_buses:
                self._hold(id, bus, kw, row, side)
            else:
                self._draft.warn("Elements that are out of service are left out", id, kva=[-kw])

    def _load(self, row: Element, bus: str) -> None:
        def share(kind: str, power: str) -> float:
            return row.number(f"const_{kind}_{power}_percent", row.number(f"const_{kind}_percent", 0)) / 100

        real, reactive = (Shares(share("z", power), share("i", power)) for power in "pq")
        if not self._options.flag("voltage_depend_loads", True):
            real = reactive = CONSTANT_POWER
        self._add_balanced(row, bus, _scaled_kva(row), real, reactive)
        self._costs.offer(row, bus)

    def _add_balanced(self, row: Element, bus: str, kva: complex, real: Shares, reactive: Shares) -> None:
        connections = _connections(row) if self._draft.has_phases and row.text("type") == "delta" else [""]
        for connection in connections:
            self._draft.add_load(row.id, bus, kva / len(connections), real, reactive, phases=connection)
        for phase in self._kw_by_phase:
            self._kw_by_phase[phase] += kva.real / 3

    def _sgen(self, row: Element, bus: str) -> None:
        mvar = row.number("q_mvar", 0)
        if self._options.flag("enforce_q_lims"):
            mvar = min(max(mvar, row.number("min_q_mvar", -math.inf)), row.number("max_q_mvar", math.inf))
        drawn = -complex(row.number("p_mw"), mvar) * 1000 * row.number("scaling", 1)
        self._add_balanced(row, bus, drawn, CONSTANT_POWER, CONSTANT_POWER)
        may_fall = self._with_bids and drawn.real < 0
        if may_fall and devices.is_solar(row) and not self._costs.has(row):
            devices.add_pv(self._draft, row, bus, -drawn)
        elif not self._costs.offer(row, bus, -drawn / 1000 if may_fall else None):
            self._draft.warn(_FIXED_GENERATION, row.id, kva=[drawn])

    def _storage(self, row: Element, bus: str) -> None:
        self._draft.add_load(row.id, bus, _scaled_kva(row))
        is_battery = self._with_bids and devices.add_battery(self._draft, row, bus, _scaled_kva(row))
        if is_battery and self._costs.has(row):
            self._draft.warn("The costs of storage that becomes a battery are left out", row.id)
        if not (is_battery or self._costs.offer(row, bus)):
            self._draft.warn("Storage units become loads, fixed at their present power", row.id, kva=[_scaled_kva(row)])

    def _motor(self, row: Element, bus: str) -> None:
        share = row.number("loading_percent", 100) / row.number("efficiency_percent", 100) * row.number("scaling", 1)
        kw = row.number("pn_mech_mw") * 1000 * share
        self._draft.add_load(row.id, bus, complex(kw, kw * math.sqrt(max(row.number("cos_phi") ** -2 - 1, 0))))

    def _shunt(self, row: Element, bus: str) -> None:
        kva = _kva(row, "p_mw", "q_mvar") * row.number("step", 1)
        if row.flag("step_dependency_table"):
            wanted = (row.optional("id_characteristic_table"), row.optional("step"))
            steps = self._net.rows("shunt_characteristic_table")
            step = next((s for s in steps if (s.optional("id_characteristic"), s.optional("step")) == wanted), None)
            if step is None:
                raise fault(row.place, "its step is not in shunt_characteristic_table. Add it there.")
            kva = _kva(step, "p_mw", "q_mvar")
        kv = self._draft.buses[bus].kv
        self._draft.buses[bus].shunt_kva += kva * (kv / row.number("vn_kv", kv)) ** 2

    def _ward(self, row: Element, bus: str) -> None:
        self._draft.add_load(row.id, bus, _kva(row, "ps_mw", "qs_mvar"))
        self._draft.add_load(f"{row.id} impedance", bus, _kva(row, "pz_mw", "qz_mvar"), CONSTANT_IMPEDANCE)
        if "vm_pu" in row.cells:
            inner = f"{row.id} source"
            self._draft.buses[inner] = Bus(self._draft.buses[bus].kv, 0.0, 2.0)
            self._draft.branches.append(Branch(row.id, bus, inner, complex(row.number("r_ohm"), row.number("x_ohm"))))
            self._draft.holders.append(VoltageHolder(row.id, inner, 0.0, row.number("vm_pu")))

    def _asymmetric(self, row: Element, bus: str) -> None:
        draft, scale = self._draft, row.number("scaling", 1) * (-1 if "sgen" in row.id else 1)
        parts = dict(zip(_connections(row), (_kva(row, f"p_{p}_mw", f"q_{p}_mvar") for p in "abc"), strict=True))
        if draft.has_phases:
            for connection, kva in parts.items():
                draft.add_load(row.id, bus, kva * scale, phases=connection)
            if "sgen" in row.id:
                draft.warn(_FIXED_GENERATION, row.id, kva=[sum(parts.values()) * scale])
            return
        draft.add_load(row.id, bus, sum(parts.values()) * scale)
        draft.warn(
            "Unbalanced loads and generators are spread evenly over the phases, unless --phases is given",
            row.id,
            kva=[sum(parts.values()) * scale],
        )
        for connection, kva in parts.items():
            for phase in connection:
                self._kw_by_phase[phase] += kva.real * scale / len(connection)


def _connections(row: Element) -> list[str]:
    """Those of a row's phases a, b and c."""
    return ["ab", "bc", "ca"] if row.text("type") == "delta" else ["a", "b", "c"]


def _kva(row: Element, real: str, reactive: str) -> complex:
    return complex(row.number(real), row.number(reactive, 0)) * 1000


def _stated_kva(row: Element) -> complex:
    """Roughly what a device of any table would draw."""
    real = ("p_mw", "p_a_mw", "p_b_mw", "p_c_mw", "ps_mw", "pz_mw", "pn_mech_mw", "p_dc_mw")
    mw, mvar = (
        sum(cell for name in names if isinstance(cell := row.cells.get(name), (int, float)) and abs(cell) < 1e100)
        for names in (real, ("q_mvar",))
    )
    return complex(mw, mvar) * (-1000 if "gen " in row.id else 1000)


def _scaled_kva(row: Element) -> complex:
    return _kva(row, "p_mw", "q_mvar") * row.number("scaling", 1)
