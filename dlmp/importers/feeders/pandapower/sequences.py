"""pandapower's branches in three phases, from their zero-sequence data and vector groups as `runpp_3ph` reads them."""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from dlmp.importers.feeders.draft import Branch, Draft, fault
from dlmp.importers.feeders.pandapower.tables import Element
from dlmp.importers.feeders.pandapower.transformers import Transformer
from dlmp.importers.feeders.phasing import UNEARTHED, Wired, add_admittances, from_sequences, line
from dlmp.text import shown

_CLOCK = ("a", "ac", "nc", "bc", "b", "ba", "na", "ca", "c", "cb", "nb", "ab")
"""The winding whose voltage lags that of phase a by each multiple of 30°."""
_GROUP = re.compile(r"(yn|y|d|zn|z)(yn|y|d|zn|z)([0-9]{0,2})")
_NO_ZERO_SEQUENCE = "Where the zero sequence is not given, it is taken to equal the positive one"


class _ZeroSequence(NamedTuple):
    """A transformer's, as a T in pu: the leakage on each side, and the magnetising branch as an admittance."""

    high: complex
    low: complex
    core: complex

    def seen_from(self, near: complex, far: complex | None) -> complex:
        """With the far side shorted by a delta, or else open. With no core to go by, it is the whole leakage."""
        if not self.core:
            return self.high + self.low
        return near + (1 / self.core if far is None else far / (1 + far * self.core))


def spread_over_phases(draft: Draft) -> None:
    """Gives every bus three phases, and so too the branches that have no data of their own for it."""
    for bus in draft.buses.values():
        bus.phases = "abc"
    for place, branch in enumerate(draft.branches):
        if not isinstance(branch, Wired):
            draft.branches[place] = _wired(branch, branch.ohm * np.eye(3))
            if branch.id.startswith("impedance"):
                draft.warn("The zero sequence of an `impedance` is taken to equal the positive one", branch.id)


def _wired(branch: Branch, ohms: Any) -> Wired:
    wired = line(branch.id, branch.from_bus, branch.to_bus, "abc", ohms)
    wired.ohm, wired.ratio, wired.ratios = branch.ohm, branch.ratio, np.full(3, branch.ratio)
    wired.rating_kva, wired.closed, wired.taps = branch.rating_kva, branch.closed, branch.taps
    return wired


def wired_line(draft: Draft, row: Element, branch: Branch, km: float, siemens_per_farad_km: float) -> Wired:
    """`km` is the length that gives its ohms, with parallel lines counted."""
    zero = complex(row.number("r0_ohm_per_km", 0), row.number("x0_ohm_per_km", 0)) * km
    if not zero:
        draft.warn(_NO_ZERO_SEQUENCE, row.id)
    wired = _wired(branch, from_sequences(branch.ohm, zero or branch.ohm))
    nanofarads = row.number("c_nf_per_km", 0)
    wired.siemens = from_sequences(nanofarads, row.number("c0_nf_per_km", nanofarads)) * 1e-9 * siemens_per_farad_km
    return wired


def wired_transformer(draft: Draft, row: Element, transformer: Transformer, branch: Branch) -> Wired:
    """The phase shift decides which windings face each other, and the vector group where zero sequence can flow."""
    clock = round(branch.shift_degrees / 30)
    if abs(branch.shift_degrees - 30 * clock) > 1e-6:
        draft.warn("Phase shifts are rounded to the 30° that windings can give", branch.id)
    high, low = _vector_group(draft, row, transformer, is_odd=bool(clock % 2))
    ohm_per_pu, zero = (
        transformer.lv_kv**2 * 1000 / transformer.kva,
        _zero_sequence(draft, row, transformer, high + low),
    )
    is_high_earthed, is_low_earthed = high.endswith("n"), low.endswith("n")
    # A wye faces a delta where the shift is odd. What the windings cannot carry to earth, a shunt does.
    series, to_earth = None, {}
    if is_high_earthed and is_low_earthed and not clock % 2:
        series = zero.high + zero.low + zero.high * zero.low * zero.core
        to_earth = {branch.from_bus: zero.low * zero.core / series, branch.to_bus: zero.high * zero.core / series}
    else:
        sides = ((branch.from_bus, high, zero.high, low, zero.low), (branch.to_bus, low, zero.low, high, zero.high))
        for bus, kind, near, other, far in sides:
            if kind.endswith("n"):
                impedance = zero.seen_from(near, far if other == "d" else None) * (
                    math.sqrt(3) / 2 if kind == "zn" else 1
                )
                to_earth[bus] = 1 / impedance
        if clock % 2 and to_earth:
            series = 1 / to_earth.pop(branch.to_bus if is_low_earthed else branch.from_bus)
    ends, scale = ([0, 4, 8], 1) if is_low_earthed else ([11, 3, 7], 3)
    is_delta_delta = not is_low_earthed and not clock % 2
    floating = branch.ohm if is_delta_delta else UNEARTHED * abs(branch.ohm)
    wired = _wired(branch, scale * from_sequences(branch.ohm, floating if series is None else series * ohm_per_pu))
    wired.windings = [(_CLOCK[(end + clock) % 12], _CLOCK[end]) for end in ends]
    wired.shift_degrees, wired.turns = branch.shift_degrees, transformer.hv_kv / transformer.lv_kv
    wired.is_earthed = series is not None
    for bus, pu in to_earth.items() if branch.closed else ():
        draft.buses[bus].is_earthed |= bool(pu)
        kv = transformer.lv_kv if bus == branch.to_bus else transformer.hv_kv
        siemens = pu * transformer.kva / 1000 / kv**2
        add_admittances(draft, f"{branch.id} earthing", bus, "abc", from_sequences(0, siemens))
    return wired


def _vector_group(draft: Draft, row: Element, transformer: Transformer, is_odd: bool) -> tuple[str, str]:
    stated = row.text("vector_group") if transformer.id == row.id else ""
    if stated.lower() in ("", "nan", "none"):
        draft.warn("Transformers with no vector group are Dyn where their shift is an odd 30°, else YNyn", row.id)
        return ("d" if is_odd else "yn"), "yn"
    if not (group := _GROUP.fullmatch(stated.lower())):
        raise fault(row.place, f"`vector_group` is {shown(stated)}, but should be such as Dyn, YNyn, Yzn or YNd.")
    if group[3] and (30 * int(group[3]) - row.number("shift_degree", 0)) % 360:
        draft.warn("Where a vector group's number and `shift_degree` differ, the second holds", row.id)
    return group[1], group[2]


def _zero_sequence(draft: Draft, row: Element, transformer: Transformer, group: str) -> _ZeroSequence:
    whole, size = transformer.impedance, row.number("vk0_percent", 0) / 100
    if size:
        real = row.number("vkr0_percent", 0) / 100 or whole.real
        if abs(real) > abs(size):
            raise fault(row.place, "`vkr0_percent` is above `vk0_percent`, of which it is a part.")
        whole = complex(real, math.sqrt(size**2 - real**2))
    elif "n" in group:
        draft.warn(_NO_ZERO_SEQUENCE, row.id)
    if row.number("xn_ohm", 0) or row.number("rn_ohm", 0):
        kv = transformer.hv_kv if group.startswith(("yn", "zn")) else transformer.lv_kv
        earthing = 3 * complex(row.number("rn_ohm", 0), row.number("xn_ohm", 0)) * transformer.kva / 1000 / kv**2
    else:
        earthing = 0j
    slope = complex(row.number("mag0_rx", 0), 1)
    core = abs(whole) * row.number("mag0_percent", 0) / 100 * slope / abs(slope)
    share = row.number("si0_hv_partial", 0.5)
    return _ZeroSequence(share * (whole + earthing), (1 - share) * (whole + earthing), 1 / core if core else 0j)
