"""pandapower's transformers, as its power flow models them: a T circuit behind an ideal tap."""

import cmath
import json
import math
from contextlib import suppress
from dataclasses import dataclass

from dlmp.importers.feeders.draft import Branch, Draft, Taps, fault, passive, star
from dlmp.importers.feeders.pandapower.tables import Element, Net, whole_text

SIDES = ("hv", "mv", "lv")


@dataclass
class Transformer:
    """Two windings. Impedances and admittances are in pu of its own size and of its tapped voltages."""

    id: str
    hv_bus: str
    lv_bus: str
    kva: float
    hv_kv: float
    lv_kv: float
    impedance: complex
    magnetising: complex
    rating_kva: float
    shift_degrees: float = 0.0
    hv_leakage: complex = 0.5 + 0.5j
    """The shares of the resistance and of the reactance that lie on the high side."""
    taps: Taps | None = None
    is_pi: bool = False

    def as_pi(self, draft: Draft) -> tuple[Branch, complex, complex]:
        """The branch, and the admittance in siemens at each end of its impedance."""
        ohm_per_pu = self.lv_kv**2 * 1000 / self.kva
        high = complex(self.impedance.real * self.hv_leakage.real, self.impedance.imag * self.hv_leakage.imag)
        low = self.impedance - high
        series = self.impedance + high * low * self.magnetising
        if self.is_pi:
            series, high, low = self.impedance, self.impedance / 2, self.impedance / 2
        ratio = self.hv_kv / self.lv_kv * draft.buses[self.lv_bus].kv / draft.buses[self.hv_bus].kv
        rating = self.rating_kva * draft.buses[self.lv_bus].kv / self.lv_kv
        branch = Branch(self.id, self.hv_bus, self.lv_bus, series * ohm_per_pu, ratio, rating or None)
        branch.shift_degrees, branch.taps = self.shift_degrees, self.taps
        core = self.magnetising / series / ohm_per_pu
        return branch, low * core, high * core


class Transformers:
    def __init__(self, net: Net, draft: Draft, *, with_taps: bool) -> None:
        self._draft, self._with_taps = draft, with_taps
        self._on_load = _on_load(net)
        self._is_pi = net.options.get("trafo_model") == "pi"
        self._steps = {
            (row.optional("id_characteristic"), row.optional("step")): row
            for row in net.rows("trafo_characteristic_table")
        }

    def two_winding(self, row: Element, hv_bus: str, lv_bus: str) -> Transformer:
        kva = row.number("sn_mva") * 1000
        count = row.number("parallel", 1)
        kv = {"hv": row.number("vn_hv_kv"), "lv": row.number("vn_lv_kv")}
        for tap in ("tap", "tap2"):
            if (side := row.text(f"{tap}_side")) in kv:
                kv[side] *= self._tap_factor(row, tap)
        return Transformer(
            row.id,
            hv_bus,
            lv_bus,
            kva * count,
            kv["hv"],
            kv["lv"],
            self._short_circuit(row, ""),
            _magnetising(row, kva),
            kva * count * loading_allowed(row),
            row.number("shift_degree", 0) + self._tap_shift(row),
            complex(row.number("leakage_resistance_ratio_hv", 0.5), row.number("leakage_reactance_ratio_hv", 0.5)),
            self._taps(row, is_at_to_bus=row.text("tap_side") == "lv") if row.text("tap_side") in kv else None,
            self._is_pi,
        )

    def three_winding(self, row: Element, buses: list[str], middle: str) -> list[Transformer]:
        """Three of two windings, which meet at the bus `middle`."""
        kva = [row.number(f"sn_{side}_mva") * 1000 for side in SIDES]
        hv_mv, mv_lv, lv_hv = (
            self._short_circuit(row, f"_{side}") / min(kva[at], kva[(at + 1) % 3]) for at, side in enumerate(SIDES)
        )
        arms = []
        for side, bus, size, per_kva in zip(SIDES, buses, kva, star(hv_mv, lv_hv, mv_lv), strict=True):
            kv = [row.number("vn_hv_kv"), row.number(f"vn_{side}_kv")]
            terminal = 0 if side == "hv" else 1
            if row.text("tap_side") == side and row.flag("tap_at_star_point"):
                kv[1 - terminal] /= self._tap_factor(row, "tap")
            elif row.text("tap_side") == side:
                kv[terminal] *= self._tap_factor(row, "tap")
            start, end = (bus, middle) if side == "hv" else (middle, bus)
            impedance = passive(self._draft, row.id, per_kva * size)
            core = _magnetising(row, size) if side == (row.text("loss_side") or "hv") else 0j
            rating, shift = size * loading_allowed(row), row.number(f"shift_{side}_degree", 0)
            arms.append(Transformer(f"{row.id} {side}", start, end, size, kv[0], kv[1], impedance, core, rating, shift))
            arms[-1].is_pi = self._is_pi
            if row.text("tap_side") == side:
                arms[-1].taps = self._taps(row, is_at_to_bus=side != "hv")
        return arms

    def _taps(self, row: Element, is_at_to_bus: bool) -> Taps | None:
        """Where the network marks some tap changers as moving under load, the others stay fixed."""
        low, high, neutral = (row.optional(f"tap_{name}") for name in ("min", "max", "neutral"))
        step = row.number("tap_step_percent", 0) / 100
        if low is None or high is None or neutral is None or low == high:
            return None
        is_plain = _tap_kind(row, "tap") == "Ratio" and step and not row.number("tap_step_degree", 0)
        is_plain = is_plain and not (row.flag("tap_dependency_table") or row.flag("tap_at_star_point"))
        if not self._with_taps and not (is_plain and row.id in self._on_load):
            return None
        if self._on_load and row.id not in self._on_load:
            self._draft.warn("Taps that have no controller and are not marked `oltc` stay fixed", row.id)
            return None
        if not is_plain:
            self._draft.warn("Taps that are not even steps of a terminal's ratio stay fixed", row.id)
            return None
        if not self._on_load:
            self._draft.warn("No tap has a controller or is marked `oltc`, so all are taken to move under load")
        least, most = sorted(1 + (end - neutral) * step for end in (low, high))
        return Taps(least, most, abs(step), self._tap_factor(row, "tap"), is_at_to_bus)

    def _short_circuit(self, row: Element, side: str) -> complex:
        stated = self._step_of(row) or row
        size, real = stated.number(f"vk{side}_percent") / 100, stated.number(f"vkr{side}_percent") / 100
        if abs(real) > abs(size):
            raise fault(stated.place, f"`vkr{side}_percent` is above `vk{side}_percent`, of which it is a part.")
        return complex(real, math.copysign(math.sqrt(size**2 - real**2), size))

    def _step_of(self, row: Element) -> Element | None:
        if not row.flag("tap_dependency_table"):
            if row.flag("tap_dependent_impedance"):
                self._draft.warn("Impedances that depend on the tap by a spline are taken at the neutral tap", row.id)
            return None
        step = self._steps.get((row.optional("id_characteristic_table"), row.optional("tap_pos")))
        if step is None:
            raise fault(row.place, "its tap position is not in trafo_characteristic_table. Add it there.")
        return step

    def _tap_factor(self, row: Element, tap: str) -> float:
        if tap == "tap" and (step := self._step_of(row)):
            return step.number("voltage_ratio")
        rise = _tap_steps(row, tap) * row.number(f"{tap}_step_percent", 0) / 100
        kind = _tap_kind(row, tap)
        if rise and not kind:
            self._draft.warn("A tap with no tap_changer_type is left at neutral, as pandapower leaves it", row.id)
        if kind not in ("Ratio", "Symmetrical"):
            return 1.0
        return abs(1 + cmath.rect(rise, math.radians(row.number(f"{tap}_step_degree", 0))))

    def _tap_shift(self, row: Element) -> float:
        """Only roughly: it serves to tell whether two transformers shift alike."""
        step = row.number("tap_step_degree", 0)
        if _tap_kind(row, "tap") == "Ideal":
            return _tap_steps(row, "tap") * (step or math.degrees(row.number("tap_step_percent", 0) / 100))
        rise = _tap_steps(row, "tap") * row.number("tap_step_percent", 0) / 100
        return round(math.degrees(rise * math.sin(math.radians(step))), 9)


def _on_load(net: Net) -> set[str]:
    """The transformers that are marked as regulating, or that a controller moves. Its class is never loaded."""
    rows = [*net.rows("trafo"), *net.rows("trafo3w")]
    marked = {row.id for row in rows if any(row.cells.get(column) in (True, 1) for column in ("oltc", "autoTap"))}
    for row in net.rows("controller"):
        with suppress(ValueError, LookupError, TypeError, AttributeError, RecursionError):
            control = json.loads(cell) if isinstance(cell := row.cells["object"], str) else cell
            fields = json.loads(control["_object"]) if isinstance(control["_object"], str) else control["_object"]
            if "TapControl" in control["_class"] and row.flag("in_service", True):
                table, indices = (
                    fields.get("element") or fields["trafotable"],
                    fields.get("element_index", fields.get("tid")),
                )
                indices = indices["_object"] if isinstance(indices, dict) else indices
                for index in indices if isinstance(indices, list) else [indices]:
                    marked.add(f"{table} {whole_text(index['_object'] if isinstance(index, dict) else index)}")
    return marked


def loading_allowed(row: Element) -> float:
    return row.number("df", 1) * row.number("max_loading_percent", 100) / 100


def _tap_steps(row: Element, tap: str) -> float:
    position, neutral = row.optional(f"{tap}_pos"), row.optional(f"{tap}_neutral")
    return 0.0 if position is None or neutral is None else position - neutral


def _tap_kind(row: Element, tap: str) -> str:
    if f"{tap}_changer_type" in row.cells:
        return row.text(f"{tap}_changer_type")
    return "Ideal" if row.flag(f"{tap}_phase_shifter") else "Ratio"  # As before pandapower 3.


def _magnetising(row: Element, kva: float) -> complex:
    iron, size = row.number("pfe_kw", 0) / kva, row.number("i0_percent", 0) / 100
    return complex(iron, -math.sqrt(max(size**2 - iron**2, 0)))
