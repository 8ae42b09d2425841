"""Runs a model in OpenDSS itself, as it is or with a cleared market's schedules and taps, to check an import."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import dlmp

NODES = {"a": 1, "b": 2, "c": 3, "1": 1, "2": 2}
NO_CUT_OFF = "batchedit load..* vminpu=0.01 vlowpu=0.001 vmaxpu=9"
"""OpenDSS otherwise turns a load into an impedance outside a band of voltages, which a case's load never does."""
PROBE_KW = 0.01
PENALTY = {"k1": 1.0, "k2": 300, "k3": 300}
"""Gentler than the default, whose slope changes too fast for a finite difference."""


class Gaps(NamedTuple):
    kw_share: float
    v_pu: float
    connections: int


class OpenDSS:
    def __init__(self, model: Path) -> None:
        import opendssdirect

        opendssdirect.Basic.AllowChangeDir(False)
        self.engine = opendssdirect.NewContext()
        self.run(f'redirect "{model}"', "solve maxiterations=200 maxcontroliter=200", "solve controlmode=off tol=1e-10")

    def run(self, *commands: str) -> None:
        for command in commands:
            self.engine.Text.Command(command)

    def kw(self) -> float:
        self.engine.Circuit.SetActiveElement("vsource.source")
        return -float(sum(self.engine.CktElement.Powers()[::2]))

    def voltages(self, case: dlmp.Case) -> dict[tuple[str, str], float]:
        """On the own connections of each bus that the model has too."""
        circuit, found = self.engine.Circuit, {}
        volts = dict(zip(circuit.AllNodeNames(), np.array(circuit.AllBusVolts()).view(complex), strict=True))
        for bus in case.network.buses:
            for connection in () if bus.id.endswith((" source", " star")) else bus.own_connections:
                first, second = (*(volts[f"{bus.id}.{NODES[name]}"] for name in connection), 0)[:2]
                found[bus.id, connection] = abs(first - second) / nominal_kv(bus, connection) / 1000
        return found

    def gaps(self, case: dlmp.Case, result: dlmp.Result) -> Gaps:
        own, expected = {bus.id: bus.phases or {} for bus in result.buses}, self.voltages(case)
        v_pu = max(abs(own[bus][connection].v_pu[0] - v) for (bus, connection), v in expected.items())
        return Gaps(result.substation.kw[0] / self.kw() - 1, v_pu, len(expected))

    def replay(self, case: dlmp.Case, result: dlmp.Result) -> None:
        """Of a one-hour market whose bids each name a connection."""
        buses = {bus.id: bus for bus in case.network.buses}
        for place, (bid, schedule) in enumerate(zip(case.bids, result.bids, strict=True)):
            self._add_load(f"bid{place}", buses[bid.bus], str(bid.phases), schedule.kw[0], schedule.kvar[0])
        transformers = self.engine.Transformers
        for branch, cleared in zip(case.network.branches, result.branches, strict=True):
            if cleared.ratio:
                assert branch.ratio_min
                transformers.Name(branch.id.partition(".")[2])
                transformers.Wdg(2)
                transformers.Tap(transformers.MinTap() * cleared.ratio[0][0] / branch.ratio_min)
        self.run("solve")

    def price(self, case: dlmp.Case, bus: Any, connection: str) -> float:
        """The cost of one more MWh, by a central difference, in a market with no ratings."""
        name, costs = f"probe{self.engine.Loads.Count()}", []
        self._add_load(name, bus, connection, 0, 0)
        for kw in (PROBE_KW, -PROBE_KW):
            self.run(f"edit load.{name} kw={kw} kvar=0", "solve")
            costs.append(self._cost(case))
        self.run(f"edit load.{name} kw=0 kvar=0", "solve")
        return (costs[0] - costs[1]) / (2 * PROBE_KW / 1000)

    def _add_load(self, name: str, bus: Any, connection: str, kw: float, kvar: float) -> None:
        place = ".".join([bus.id, *(str(NODES[each]) for each in connection)])
        size = f"kv={nominal_kv(bus, connection)} kw={kw} kvar={kvar} vminpu=0.01 vlowpu=0.001 vmaxpu=9"
        self.run(f"new load.{name} phases=1 bus1={place} status=fixed {size}")

    def _cost(self, case: dlmp.Case) -> float:
        """Of an hour: what is bought behind the source's impedance, and the penalty on voltages."""
        self.engine.Circuit.SetActiveElement("vsource.source")
        amps = np.array(self.engine.CktElement.Currents()).view(complex)[:3]
        ohms = np.linalg.inv(np.array(self.engine.CktElement.YPrim()).view(complex).reshape(6, 6)[:3, :3])
        kw = self.kw() + (amps.conj() @ ohms @ amps).real / 1000
        rule, buses, penalty = case.penalty, {bus.id: bus for bus in case.network.buses}, 0.0
        for (id, _), v_pu in self.voltages(case).items():
            for z in (rule.k2 * (v_pu**2 - buses[id].v_max_pu ** 2), rule.k3 * (buses[id].v_min_pu ** 2 - v_pu**2)):
                penalty += rule.k1 / 3 * math.exp(min(z, rule.max_exponent)) * (1 + max(z - rule.max_exponent, 0))
        assert isinstance(case.wholesale.price, float)
        return float(case.wholesale.price * kw / 1000 + penalty)


def nominal_kv(bus: Any, connection: str) -> float:
    return float(bus.kv / 3**0.5 * (1 if len(connection) == 1 else 2 if connection == "12" else 3**0.5))


def with_bids(case: dlmp.Case, count: int) -> dlmp.Case:
    """Generators and flexible loads on single connections beside the case's loads, each about as large as its load."""
    buses, bids = {bus.id: bus for bus in case.network.buses}, []
    for place, load in enumerate(case.loads[:: max(len(case.loads) // count, 1)]):
        own = buses[load.bus].own_connections
        connection = load.phases or own[place % len(own)]
        assert isinstance(load.kw, float)
        kw = min(max(abs(load.kw) / 2, 1.0), 100.0)
        offer = {"type": "generator", "cost": 30, "cost_at_max": 80, "min_kvar": -kw / 4, "max_kvar": kw / 4}
        fields = offer if place % 2 else {"type": "flexible_load", "value": 80, "value_at_max": 30}
        bids.append({"id": f"bid {place}", "bus": load.bus, "phases": connection, "max_kw": kw, **fields})
    return case.model_copy(update={"bids": bids, "penalty": PENALTY})


def replayed(model: Path, *, bids: int, prices: int, **limits: Any) -> tuple[Gaps, float]:
    """Clears a model with taps and bids. Gives the gaps to OpenDSS at those schedules, and the largest price error."""
    case = with_bids(dlmp.import_feeder(model, taps=True, ratings=False, **limits).case, bids)
    result = dlmp.clear(case, tolerance=1e-5)
    if result.status != "cleared":
        raise RuntimeError(f"{model}: {result.message}")
    reference = OpenDSS(model)
    reference.replay(case, result)
    gaps, errors = reference.gaps(case, result), []
    buses, found = {bus.id: bus for bus in case.network.buses}, {bus.id: bus.phases or {} for bus in result.buses}
    for bid in case.bids[:: max(len(case.bids) // prices, 1)]:
        expected = reference.price(case, buses[bid.bus], str(bid.phases))
        errors.append(abs(found[bid.bus][str(bid.phases)].price[0] - expected) / max(abs(expected), 50))
    return gaps, max(errors)
