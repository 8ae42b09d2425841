"""The audit's own physics against OpenDSS, with no engine in between."""

import numpy as np
import pytest
from opendssdirect import dss
from scipy import sparse

import dlmp
from dlmp.auditing.circuit import Adjoint, Circuit
from dlmp.connections import Point
from tests.support import ROOT

PEAK, RATIOS = 9, (0.95, 0.975, 1.0125)
NODES = {"a": 1, "b": 2, "c": 3, "1": 1, "2": 2}


def terminal(bus, conductors):
    return ".".join([bus, *(str(NODES[name]) for name in conductors)])


def triangle(given, zero, size):
    matrix = np.array(given) if isinstance(given, list) else given * np.eye(size) + ((zero or given) - given) / 3
    return "[" + " | ".join(" ".join(map(str, row[: i + 1])) for i, row in enumerate(matrix.tolist())) + "]"


def solved_in_opendss(case, extra=None, ratios=RATIOS):
    """The valley at its peak. Returns what the substation supplies, in MVA."""
    buses, percent, leg = {bus.id: bus for bus in case.network.buses}, 100 * 50 / 1000 / (0.208**2 / 3), 0.208 / 3**0.5
    phase, ideal = 12.47 / 3**0.5, "ppm=0"
    base, tap_base = 12.47**2 / 6 / 100, phase**2 / 100
    script = [
        "clear",
        "new circuit.valley bus1=grid basekv=69 pu=1 r1=0 x1=1e-5 r0=0 x0=1e-5",
        f"new transformer.main buses=[grid yard] conns=[delta wye] kvs=[69 12.47] kvas=[6000 6000] {ideal}"
        f" %rs=[{0.15 / base} 0] xhl={1.8 / base}",
        f"new transformer.pole phases=1 windings=3 buses=[summit.1 cabin.1.0 cabin.0.2] kvs=[{phase} {leg} {leg}]"
        f" kvas=[50 50 50] %rs=[{0.002 * percent} {0.003 * percent} {0.003 * percent}] {ideal}"
        f" xhl={0.007 * percent} xht={0.007 * percent} xlt={0.006 * percent}",
        "new capacitor.bank bus1=market kv=12.47 kvar=300",
    ]
    for node, ratio in enumerate(ratios, start=1):
        script.append(
            f"new transformer.tap{node} phases=1 buses=[yard.{node} regulator.{node}] kvs=[{phase * ratio} {phase}]"
            f" kvas=[1000 1000] %rs=[{0.002 / tap_base} 0] xhl={0.02 / tap_base} {ideal}"
        )
    for line in case.network.branches[2:-1]:
        names = [name for name in buses[line.to_bus].phases if name in buses[line.from_bus].phases]
        size, start, end = len(names), terminal(line.from_bus, names), terminal(line.to_bus, names)
        script.append(
            f"new line.{line.id} phases={size} bus1={start} bus2={end}"
            f" rmatrix={triangle(line.r_ohm, line.r0_ohm, size)} xmatrix={triangle(line.x_ohm, line.x0_ohm, size)}"
            f" cmatrix={triangle((line.b_us or 0) * 1e3 / (120 * np.pi), None, size)}"
        )
    loads = [
        (
            load.point,
            complex(load.kw.scale, load.kvar.scale) * case.profiles[load.kw.profile][PEAK],
            load.impedance_share,
        )
        for load in case.loads
    ]
    for number, ((bus, connection), kva, z) in enumerate([*loads, *([(*extra, 0)] if extra else [])]):
        names = connection or "abc"
        kv = buses[bus].kv * {1: 3**-0.5, 2: 2 * 3**-0.5 if names == "12" else 1, 3: 1}[len(names)]
        script.append(
            f"new load.{number} bus1={terminal(bus, names)} phases={1 if connection else 3} kv={kv} kw={kva.real}"
            f" kvar={kva.imag} model=8 zipv=[{z} 0 {1 - z} {z} 0 {1 - z} 0] vminpu=0.5 vmaxpu=1.5"
        )
    dss("\n".join([*script, "set tolerance=1e-11 maxiterations=200", "solve"]))
    dss.Circuit.SetActiveElement("transformer.main")
    return np.array(dss.CktElement.Powers()).view(complex)[:3].sum() / 1000


def v_pu_in_opendss(case, point):
    dss.Circuit.SetActiveBus(point.bus)
    volts = dict(zip(dss.Bus.Nodes(), np.array(dss.Bus.Voltages()).view(complex), strict=True))
    across = volts[NODES[point.connection[0]]] - volts.get(NODES.get(point.connection[1:]), 0)
    nominal = 1 if len(point.connection) == 1 else 2 if point.connection == "12" else 3**0.5
    return abs(across) / nominal / next(bus.kv for bus in case.network.buses if bus.id == point.bus) * 3**0.5 / 1000


@pytest.fixture(scope="module")
def valley():
    case = dlmp.read_case(ROOT / "examples/valley.json")
    circuit = Circuit(case)
    ratios = circuit.wiring.ratio.copy()
    ratios[circuit.wiring.pairs_of[1]] = RATIOS
    state = circuit.power_flow(circuit.loads.during([PEAK]), np.ones(1), ratios[None])[0]
    return case, circuit, ratios, state


def test_the_voltage_on_every_connection_is_that_of_opendss(valley):
    case, circuit, _, state = valley
    assert circuit.supply(state) == pytest.approx(solved_in_opendss(case), abs=1e-6)
    expected = [v_pu_in_opendss(case, point) for point in circuit.wiring.connections]
    assert np.ptp(expected) > 0.05
    assert np.abs(circuit.across(state)) == pytest.approx(expected, abs=1e-7)


def test_marginal_costs_are_the_finite_differences_of_opendss(valley):
    case, circuit, ratios, state = valley
    price, wiring = 100 + 30j, circuit.wiring
    taps = sparse.identity(len(ratios), format="csr")[list(wiring.pairs_of[1])]
    adjoint = Adjoint(circuit, circuit.loads.during(PEAK), state, ratios, taps)
    (by_demand,), (by_control,) = adjoint.marginal_costs(adjoint.supply_gradient(price)[None])

    def slope(step, change):
        more, less = (solved_in_opendss(case, **change(sign * step)) for sign in (1, -1))
        return ((more - less) * price.conjugate()).real / (2 * step)

    for point in (Point("summit", "a"), Point("mill", "ab"), Point("cabin", "2"), Point("cabin", "12")):
        found = by_demand[wiring.connections.index(point)]
        for unit, part in ((1000, found.real), (1000j, found.imag)):
            assert part == pytest.approx(slope(5e-4, lambda mw, p=point, u=unit: {"extra": (p, mw * u)}), abs=0.01)
    for tap, own in enumerate(np.eye(3)):
        expected = slope(1e-3, lambda rise, own=own: {"ratios": RATIOS * np.exp(-rise * own / 2)})
        assert by_control[1 + tap] == pytest.approx(expected, abs=1e-3)
