"""One period in rectangular voltages and currents, (37) and (38), as a Pyomo block."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from dlmp.arrays import Floats, Pairs
from dlmp.compiled import Records
from dlmp.network.model import Formulation
from dlmp.network.multiphase.circuit import NONE, State
from dlmp.network.multiphase.layout import Layout

Parts = tuple[Any, Any]
"""A complex expression."""
REAL, IMAGINARY = PARTS = 0, 1


def formulate(
    block: Any,
    layout: Layout,
    idle: State,
    level_range: tuple[Floats, Floats],
    loads: Records,
    real: Sequence[Any],
    reactive: Sequence[Any],
) -> Formulation:
    """It starts from the `idle` feeder."""
    circuit, (low, high) = layout.circuit, level_range
    fed, windings = range(circuit.pattern.eliminated), range(len(circuit.windings))
    block.level = pyo.Var(range(len(low)), initialize=dict(enumerate(np.clip(idle.levels, low, high).tolist())))
    for k, level in block.level.items():
        level.bounds = float(low[k]), float(high[k])
    block.U = pyo.Var(fed, PARTS, initialize=_by_part(idle.nodes["u"][fed]))
    block.I = pyo.Var(windings, PARTS, initialize=_by_part(idle.windings["w"]))
    block.supply = pyo.Var(PARTS, initialize=0)
    source = [(e.real * block.level[0], e.imag * block.level[0]) for e in circuit.phasors.tolist()]
    voltages = [*((block.U[node, REAL], block.U[node, IMAGINARY]) for node in fed), *source]
    currents = [(block.I[k, REAL], block.I[k, IMAGINARY]) for k in windings]
    leaving: list[list[tuple[complex, Parts]]] = [[] for _ in voltages]

    def across(plus: int, minus: int) -> Parts:
        return _combination((sign, voltages[node]) for node, sign in ((plus, 1), (minus, -1)) if node != NONE)

    def take(plus: int, minus: int, factor: float, current: Parts) -> None:
        for node, sign in ((plus, factor), (minus, -factor)):
            if node != NONE:
                leaving[node].append((sign, current))

    drops, ohms = [], layout.impedance.data.tolist()
    for current, winding in zip(currents, circuit.windings.tolist(), strict=True):
        turns, _, from_plus, from_minus, to_plus, to_minus, control, _, first, count, row = winding
        start, entering = across(from_plus, from_minus), current
        if control != NONE:
            start, entering = (_times(block.level[control], each) for each in (start, current))
        in_impedance = [(-ohms[row + k], currents[first + k]) for k in range(count)]
        drops.append(_combination([(turns, start), (-1, across(to_plus, to_minus)), *in_impedance]))
        take(from_plus, from_minus, turns, entering)
        take(to_plus, to_minus, -1, current)
    for node, other, y in circuit.shunts.tolist():
        leaving[node].append((y, voltages[other]))

    block.drawn, block.power, squared, shares = pyo.VarList(initialize=0), pyo.ConstraintList(), {}, loads.tolist()
    for j, (per_nominal, share, plus, minus, bus, _) in enumerate(circuit.connections.tolist()):
        if j < len(circuit.buses):
            continue
        e, f = across(plus, minus)
        v = squared[j] = per_nominal * (e**2 + f**2)
        load = [own + share * shared for own, shared in zip(shares[j], shares[bus], strict=True)]
        inflexible = _combination(zip(load, ((1, 0), (pyo.sqrt(v) if load[1] else 0, 0), (v, 0)), strict=True))
        p, q = (part + own[j] + share * own[bus] for part, own in zip(inflexible, (real, reactive), strict=True))
        if not all(isinstance(part, (int, float)) and part == 0 for part in (p, q)):
            a, b = current = block.drawn.add(), block.drawn.add()
            block.power.add(p - e * a - f * b == 0)
            block.power.add(q - f * a + e * b == 0)
            take(plus, minus, 1, current)

    balances = [_combination(terms) for terms in leaving]
    fed_in = _combination(zip(circuit.phasors.conj().tolist(), balances[len(fed) :], strict=True))
    supplied = _times(block.level[0], (fed_in[REAL], -fed_in[IMAGINARY]))
    block.voltage_drop = pyo.Constraint(windings, PARTS, rule=lambda _, k, part: drops[k][part] == 0)
    block.balance = pyo.Constraint(fed, PARTS, rule=lambda _, node, part: balances[node][part] == 0)
    block.supplied = pyo.Constraint(PARTS, rule=lambda m, part: supplied[part] - m.supply[part] == 0)
    quantities = [squared[j] for j in np.repeat(layout.held, 2).tolist()]
    quantities += [currents[k][REAL] ** 2 + currents[k][IMAGINARY] ** 2 for k in layout.rated.tolist()]
    return Formulation(block.supply[REAL], block.supply[IMAGINARY], quantities)


def read_state(block: Any, duals: Any, state: State) -> None:
    """Fills in all but the points and the substation's nodes."""

    def multipliers(constraints: Any) -> Pairs:
        return np.array([duals.get(constraint, 0.0) for constraint in constraints.values()]).view(complex)

    fed = state.nodes[: len(block.U) // 2]
    fed["u"], fed["w"] = values(block.U.values()).view(complex), multipliers(block.balance)
    state.windings["w"], state.windings["u"] = values(block.I.values()).view(complex), multipliers(block.voltage_drop)
    state.supply["power"] = values(block.supply.values()).view(complex)
    state.supply["price"], state.levels[:] = multipliers(block.supplied), values(block.level.values())


def values(expressions: Iterable[Any]) -> Floats:
    return np.array([pyo.value(expression) for expression in expressions], dtype=float)


def _by_part(numbers: Pairs) -> dict[tuple[int, int], float]:
    return {divmod(place, 2): value for place, value in enumerate(numbers.copy().view(float).tolist())}


def _times(factor: Any, parts: Parts) -> Parts:
    return factor * parts[REAL], factor * parts[IMAGINARY]


def _combination(terms: Iterable[tuple[complex, Parts]]) -> Parts:
    """A sum of complex numbers times expressions, without the products that are zero."""
    real, imaginary = [], []
    for factor, (a, b) in terms:
        if factor.real:
            real.append(factor.real * a)
            imaginary.append(factor.real * b)
        if factor.imag:
            real.append(-factor.imag * b)
            imaginary.append(factor.imag * a)
    return sum(real), sum(imaginary)
