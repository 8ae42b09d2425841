"""Seeded cases with phases, loops and tap changers that are meant to be awkward."""

import numpy as np

import dlmp
from dlmp.connections import possible_connections
from tests.random_cases import BID_TYPES, START, random_bid, random_load, random_wholesale

WYE, DELTA = ["a", "b", "c"], ["ab", "bc", "ca"]


def random_network_case(seed):
    return dlmp.parse_case(random_network_document(seed))


def random_network_document(seed):
    rng = np.random.default_rng([seed, 3])
    feeder = _Feeder(rng, int(rng.choice([3, 6, 12, 25, 40])))
    periods, minutes, level = int(rng.choice([1, 2, 4, 8])), int(rng.choice([15, 60])), rng.choice([50, 50, 5, 5000])
    kw, count = feeder.peak_loads(), len(feeder.buses)
    places = rng.integers(0, count, int(rng.choice([0, 3, 10, 20])))
    share = rng.uniform(0.2, 1.2) * min(count / max(len(places), 1), 2)
    bids = [
        random_bid(rng, str(rng.choice(BID_TYPES)), float(kw[bus] * share), periods, minutes, float(level))
        | {"id": f"bid-{number}", "bus": str(bus), **feeder.connection(bus)}
        for number, bus in enumerate(places)
    ]
    shunts = [
        {"id": f"bank-{bus}", "bus": str(bus), "kvar": -kw[bus] / 2, **feeder.connection(bus)}
        for bus in range(count)
        if rng.random() < 0.1
    ]
    low, high = [(1.0, 1.0), (0.98, 1.03), (1.04, 1.04), (0.95, 1.05)][rng.integers(4)]
    substation = {"bus": "0", "v_min_pu": low, "v_max_pu": high}
    return {
        "name": f"seed {seed}",
        "horizon": {"start": START.isoformat(), "period_minutes": minutes, "periods": periods},
        "profiles": {"load": rng.uniform(0.2, 1, periods).tolist()},
        "wholesale": random_wholesale(rng, periods, float(level), float(kw.sum())),
        "network": {"substation": substation, "buses": feeder.buses, "branches": feeder.branches, "shunts": shunts},
        "loads": [
            random_load(rng, bus, kw[bus]) | feeder.connection(bus) for bus in range(count) if rng.random() < 0.8
        ],
        "bids": bids,
    }


class _Feeder:
    """A tree of lines, regulators and transformers, and then ties between buses that the same transformer feeds."""

    def __init__(self, rng, count):
        self.rng, self.has_phases, self.decades = rng, rng.random() < 0.8, rng.choice([1, 3, 5])
        self.buses = [{"id": "0", "kv": float(rng.choice([33, 12.47, 4.16]))} | self._phases("abc")]
        self.branches, self.zones, self.paths, self.z = [], [0], np.eye(count), np.zeros(count, dtype=complex)
        self.tap_share, self.has_steps = rng.choice([0, 0.1, 0.25]), rng.random() < 0.4
        for bus in range(1, count):
            parent = int(rng.integers(max(bus - 4, 0), bus))
            self.paths[bus] += self.paths[parent]
            self._grow(parent, bus)
        for tie in range(rng.choice([0, 1, 3]) + (not self.has_phases)):
            self._tie(tie)

    def peak_loads(self):
        """Sized so that a balanced voltage would fall by 1% to 8%. Some branches get ratings near their flows."""
        rng = self.rng
        mw = rng.uniform(0.2, 1, len(self.buses)) * [len(bus.get("phases", "abc")) for bus in self.buses]
        drop = self.paths @ ((self.z.real + 0.4 * self.z.imag) * (self.paths.T @ mw))
        kw = 1000 * mw * min(rng.choice([0.01, 0.02, 0.04, 0.06, 0.08]) / drop.max(), 20 / mw.sum())
        for branch, carried in zip(self.branches, (self.paths.T @ kw)[1:], strict=False):
            if rng.random() < 0.08:
                branch["rating_kva"] = float(carried * rng.uniform(0.9, 2.5))
        return kw

    def connection(self, bus):
        if not self.has_phases or self.rng.random() < 0.3:
            return {}
        own = self.buses[bus]
        return {"phases": str(self.rng.choice(possible_connections(own["phases"], own.get("three_wire", False))))}

    def _phases(self, conductors, three_wire=False):
        return {"phases": conductors, "three_wire": three_wire} if self.has_phases else {}

    def _grow(self, parent, bus):
        rng, above = self.rng, self.buses[parent]
        conductors, floats, kv = above.get("phases", "abc"), above.get("three_wire", False), above["kv"]
        fields, kind, size, zone = {}, rng.random(), 10 ** -rng.uniform(0, self.decades) * 0.02, self.zones[parent]
        if kind < 0.15 and self.has_phases and conductors != "12":
            (fields, conductors, floats, kv), zone = self._transformer(conductors, floats), bus
            size, fields["ratio"] = max(size, 1e-3), float(rng.uniform(0.98, 1.02))
        elif kind > 1 - self.tap_share:
            fields = {"ratio_min": 0.9, "ratio_max": 1.1, "ganged": bool(floats or rng.random() < 0.3)}
            fields |= {"ratio_step": 0.00625} if self.has_steps else {}
            size *= rng.choice([1, 1e-3])
        elif bus > 1 and rng.random() < 0.07:
            size = 0.0
        elif self.has_phases and not floats and conductors != "12" and rng.random() < 0.25:
            conductors = "".join(rng.permutation(list(conductors))[: rng.integers(1, len(conductors) + 1)])
        self.buses.append({"id": str(bus), "kv": kv} | self._phases(conductors, floats))
        self.zones.append(zone)
        self.z[bus] = size * np.exp(1j * rng.uniform(0.2, 1.4)) * 3 / len(conductors)
        is_reversed = zone != bus and rng.random() < 0.2
        ends = {"from_bus": str(bus if is_reversed else parent), "to_bus": str(parent if is_reversed else bus)}
        ohms = self._ohms(self.z[bus] * kv**2 * len(conductors) / 3, len(conductors), is_line=not fields)
        self.branches.append({"id": f"to-{bus}", **ends, **ohms, **fields})

    def _transformer(self, conductors, floats):
        """Its windings, and the conductors, the lack of a neutral and the voltage beyond it."""
        kind = self.rng.integers(4) if len(conductors) == 3 else 0
        if kind == 0:
            primary = conductors[:2] if floats else conductors[0]
            return {"from_phases": [primary] * 2, "to_phases": ["1", "n2"]}, "12", False, 0.208
        start, end = [(["ac", "ba", "cb"], WYE), (DELTA, DELTA), (DELTA, DELTA) if floats else (WYE, WYE)][kind - 1]
        return {"from_phases": start, "to_phases": end}, "abc", end == DELTA, float(self.rng.choice([4.16, 0.48]))

    def _ohms(self, z, size, is_line):
        rng, ohms = self.rng, {"r_ohm": float(z.real), "x_ohm": float(z.imag)}
        charging = (
            {"b_us": float(rng.uniform(0, 1e-4 / max(abs(z), 1)) * 1e6)} if is_line and rng.random() < 0.3 else {}
        )
        if not (self.has_phases and is_line) or rng.random() < 0.2:
            return ohms | charging
        if rng.random() < 0.4:
            return ohms | charging | {"r0_ohm": 2.5 * float(z.real), "x0_ohm": 3 * float(z.imag)}
        mutual = np.triu(rng.uniform(0.2, 0.45, (size, size)), 1)
        shape = mutual + mutual.T + np.diag(rng.uniform(1, 1.1, size))
        return {name: (value * shape).tolist() for name, value in ohms.items()} | charging

    def _tie(self, number):
        """Its ends may be neighbours, which makes parallel branches."""
        one, other = (self.buses[bus] for bus in self.rng.choice(len(self.buses), 2, replace=False))
        shared = set(one.get("phases", "abc")) & set(other.get("phases", "abc"))
        if shared and self.zones[int(one["id"])] == self.zones[int(other["id"])]:
            z = 0.02 * 10 ** -self.rng.uniform(0, 1) * np.exp(1j * self.rng.uniform(0.2, 1.4)) * one["kv"] ** 2
            ends = {"from_bus": one["id"], "to_bus": other["id"]}
            self.branches.append({"id": f"tie-{number}", **ends, **self._ohms(z, len(shared), is_line=True)})
