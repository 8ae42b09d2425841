"""Writes a draft as a case."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from dlmp.connections import own_connections
from dlmp.errors import Fault, InputError
from dlmp.files import parse_case
from dlmp.importers.feeders.draft import CONSTANT_POWER, Branch, Draft, Load
from dlmp.importers.feeders.phasing import Wired
from dlmp.schema.case import Case

HORIZON = {"start": "2026-07-15T00:00:00+00:00", "period_minutes": 60, "periods": 1}
PRICE = 50.0
FAULTS_LISTED = 20
NOISE = 1e-10
"""The share of a matrix's largest entry that its inversion may leave in the others."""


def case_of(draft: Draft, name: str, root: str, v_pu: float, *, with_taps: bool = False) -> Case:
    """With taps, each regulator must have its tapped winding at `from_bus`."""
    buses = [
        _stated(id=id, kv=bus.kv, phases=bus.phases or None, three_wire=bus.three_wire or None)
        | _stated(v_min_pu=bus.v_min_pu, v_max_pu=bus.v_max_pu, x=bus.x, y=bus.y)
        | _stated(shunt_kw=bus.shunt_kva.real or None, shunt_kvar=bus.shunt_kva.imag or None)
        for id, bus in draft.buses.items()
    ]
    branches = [_branch(branch) | (_tap_range(branch) if with_taps else {}) for branch in draft.branches]
    shunts = (Load(id, bus, kva, CONSTANT_POWER, phases) for (id, bus, phases), kva in draft.shunts.items() if kva)
    network = {"substation": _stated(bus=root, v_min_pu=v_pu, v_max_pu=v_pu), "buses": buses}
    network |= {"branches": _numbered(branches)} | _stated(shunts=_devices(draft, shunts) or None)
    document = {
        "name": name,
        "horizon": HORIZON,
        "wholesale": {"price": PRICE},
        "network": network,
        "loads": _devices(draft, draft.loads),
        "bids": _numbered([_stated(**bid) for bid in draft.bids]),
    }
    try:
        return parse_case(document)
    except InputError as error:
        faults = [_about_the_source(fault) for fault in error.faults[:FAULTS_LISTED]]
        if more := len(error.faults) - len(faults):
            faults.append(Fault("", f"There are {more:,} more faults."))
        raise InputError(faults) from None


def _about_the_source(fault: Fault) -> Fault:
    """The user has no JSON to point into yet."""
    detail = fault.detail.replace(' with "closed": false', "")
    return Fault("the substation's voltage" if fault.pointer.startswith("/network/substation") else "", detail)


def _branch(branch: Branch) -> dict[str, Any]:
    fields = _stated(id=branch.id, from_bus=branch.from_bus, to_bus=branch.to_bus)
    if isinstance(branch, Wired):
        starts, ends = map(list, zip(*branch.windings, strict=True))
        is_line = starts == ends and len(set(ends)) == len("".join(ends)) == len(ends) and not branch.turns
        fields |= {"phases": "".join(ends)} if is_line else {"from_phases": starts, "to_phases": ends}
        noise = NOISE * np.abs(branch.ohms).max()
        fields |= {"r_ohm": _matrix(branch.ohms.real, noise), "x_ohm": _matrix(branch.ohms.imag, noise)}
        if branch.siemens is not None:
            fields |= _stated(b_us=_matrix(branch.siemens * 1e6, 1e-9) or None)
        ratios = [tidy(ratio) for ratio in branch.ratios]
    else:
        fields |= _stated(r_ohm=branch.ohm.real, x_ohm=branch.ohm.imag)
        ratios = [tidy(branch.ratio)]
    ratio = ratios if len(set(ratios)) > 1 else None if ratios[0] == 1 else ratios[0]
    return fields | _stated(ratio=ratio, rating_kva=branch.rating_kva, closed=branch.closed and None)


def _matrix(entries: Any, noise: float) -> float | list[list[float]]:
    """One number, if that says it all."""
    rows = [
        [tidy(entry) if abs(entry) > noise else 0.0 for entry in row] for row in ((entries + entries.T) / 2).tolist()
    ]
    is_plain = all(entry == rows[0][0] * (i == j) for i, row in enumerate(rows) for j, entry in enumerate(row))
    return rows[0][0] if is_plain else rows


def _tap_range(branch: Branch) -> dict[str, Any]:
    if not (ends := branch.ratio_range()):
        return {}
    ganged = branch.taps.ganged if branch.taps else branch.ganged
    limits = _stated(ratio_min=ends[0], ratio_max=ends[1])
    limits |= _stated(ganged=(ganged and isinstance(branch, Wired) and len(branch.windings) > 1) or None)
    if taps := branch.taps:
        return limits | _stated(ratio_step=taps.step * branch.first_ratio() / taps.now or None)
    return {"regulator": limits} if 0.1 <= ends[0] < ends[1] <= 10 else {}


def _devices(draft: Draft, parts: Iterable[Load]) -> list[dict[str, Any]]:
    return _numbered(
        [
            _stated(id=id, bus=bus, phases=phases or None, kw=kva.real, kvar=kva.imag)
            | _stated(impedance_share=shares.impedance or None, current_share=shares.current or None)
            for id, bus, kva, shares, phases in (_gathered(draft, parts) if draft.has_phases else parts)
        ]
    )


def _gathered(draft: Draft, parts: Iterable[Load]) -> Iterator[Load]:
    """A device stays whole if its parts are equal shares on its bus's own connections. Otherwise each gets an id."""
    devices = defaultdict(list)
    for part in parts:
        devices[part.id, part.bus].append(part)
    for (id, at), (first, *others) in devices.items():
        own = own_connections(draft.buses[at].phases, draft.buses[at].three_wire)
        alike = (
            abs(part.kva - first.kva) <= 1e-9 * abs(first.kva) and np.allclose(part.shares, first.shares, 0, 1e-9)
            for part in others
        )
        if not others:
            yield first
        elif sorted(part.phases for part in (first, *others)) == sorted(own) and all(alike):
            yield first._replace(kva=first.kva * len(own), phases="")
        else:
            yield from (part._replace(id=f"{id} {part.phases}".strip()) for part in (first, *others))


def _stated(**fields: Any) -> dict[str, Any]:
    return {name: tidy(v) if isinstance(v, float) else v for name, v in fields.items() if v is not None}


def tidy(number: float) -> float:
    """Without the noise that a change of units leaves in the last digits."""
    return float(f"{number:.12g}") + 0.0


def _numbered(items: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Other tools let names repeat."""
    taken, repeats = {item["id"] for item in items}, Counter[str]()
    for item in items:
        name = item["id"]
        repeats[name] += 1
        while repeats[name] > 1 and item["id"] in taken:
            item["id"] = f"{name} ({repeats[name]})"
            repeats[name] += item["id"] in taken
        taken.add(item["id"])
    return items
