"""Seeded feeders and fleets that are meant to be awkward, and the verdict on clearing one."""

from collections import defaultdict
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np

import dlmp
from dlmp.horizon import Timeline
from dlmp.schema.result import by_point
from tests.cases import price_error

START = datetime.fromisoformat("2026-03-01T00:00:00+01:00")
BID_TYPES = ("flexible_load", "generator", "capacitor", "pv", "ev", "battery", "hvac")


def random_case(seed):
    rng = np.random.default_rng(seed)
    buses, periods = int(rng.choice([2, 5, 10, 20, 40])), int(rng.choice([1, 2, 4, 8, 12, 24]))
    minutes = int(rng.choice([5, 15, 30, 60]))
    network, paths, impedance = _feeder(rng, buses)
    kw = _peak_loads(rng, paths, impedance)
    for branch, carried in zip(network["branches"], (paths.T @ kw)[1:], strict=True):
        if rng.random() < 0.1:
            branch["rating_kva"] = float(carried * rng.uniform(0.8, 1.5))
    level = float(rng.choice([50, 50, 50, 5, 5000]))
    places = rng.integers(0, buses, int(rng.choice([0, 1, 3, 10, 20, 40])))
    share = rng.uniform(0.2, 1.2) * min(buses / max(len(places), 1), 3)
    bids = [
        random_bid(rng, str(rng.choice(BID_TYPES)), float(kw[bus] * share), periods, minutes, level)
        | {"id": f"bid-{number}", "bus": str(bus)}
        for number, bus in enumerate(places)
    ]
    bids += [bid | {"id": bid["id"] + "-twin"} for bid in bids if rng.random() < 0.1]
    return dlmp.parse_case(
        {
            "name": f"seed {seed}",
            "horizon": {"start": START.isoformat(), "period_minutes": minutes, "periods": periods},
            "profiles": {"load": rng.uniform(0.2, 1, periods).tolist()},
            "wholesale": random_wholesale(rng, periods, level, float(kw.sum())),
            "network": network,
            "loads": [random_load(rng, bus, float(kw[bus])) for bus in range(buses)],
            "bids": bids,
        }
    )


def with_sites(case, seed):
    """The bids at each point behind one meter, if they can keep its limits."""
    rng, at = np.random.default_rng([seed, 5]), defaultdict(list)
    timeline = Timeline(case.horizon, case.profiles)
    for bid in case.bids:
        at[bid.point].append(bid)
    for number, bids in enumerate(at.values()):
        kva = sum(float(bid.size_kva([bid], timeline)[0]) for bid in bids)
        limits = {"max_import_kw": kva * rng.uniform(0.1, 0.7), "max_export_kw": kva * rng.choice([0, 0.2, 0.5])}
        members = [bid.model_copy(update={"site": f"site-{number}"}) for bid in bids]
        with suppress(dlmp.InputError):
            case = case.with_sites({"id": f"site-{number}", **limits}, bids=members)
    return case


def random_bid(rng, type, kw, periods, minutes, level=50.0):
    """Its fields but for `id` and `bus`. Prices come from a short list, so that many are tied."""
    kw, hours = kw * rng.uniform(0.3, 1.5), minutes / 60

    def price():
        return float(level * rng.choice([0, 0.6, 1, 1, 2, 4, rng.uniform(0, 6)]))

    def maybe(value, otherwise=0.0):
        return value if rng.random() < 0.5 else otherwise

    def shape():
        return (kw * np.clip(rng.uniform(-0.3, 1.3, periods), 0, 1)).tolist()

    inverter = {"kva": kw * float(rng.choice([0.8, 1, 1.1, 1.5])), "reactive": bool(rng.random() < 0.6)}
    factor = {"power_factor": maybe(rng.uniform(0.8, 1), 1.0)}
    if type == "flexible_load":
        value = price()
        limits = maybe({"max_kw": shape()}, {"max_kw": kw, "min_kw": maybe(kw / 4)})
        fields = {**limits, "value": value, "value_at_max": value - maybe(price()), **factor}
    elif type == "generator":
        cost = price()
        reactive = {"min_kvar": maybe(-kw / 3), "max_kvar": maybe(kw / 2)}
        fields = {"max_kw": kw, "min_kw": maybe(kw / 5), "cost": cost, "cost_at_max": cost + maybe(price()), **reactive}
    elif type == "capacitor":
        fields = {"max_kvar": kw}
    elif type == "pv":
        fields = {"available_kw": [2 * available for available in shape()], "cost": maybe(-price() / 5), **inverter}
        fields["kva"] *= 2
    elif type == "ev":
        arrive, depart = np.sort(rng.uniform(-0.3, 1.3, 2)) * periods * minutes
        stay = {"arrive": START + timedelta(minutes=round(arrive)), "depart": START + timedelta(minutes=round(depart))}
        need = {
            "energy_kwh": kw * (depart - arrive) / 60 * rng.uniform(0, 1),
            "shortfall_cost": maybe(price(), 20 * level),
        }
        fields = {**stay, **need, "max_kw": kw, "efficiency": maybe(0.9, 1.0), **inverter}
    elif type == "battery":
        size = kw * hours * rng.uniform(0.5, 6)
        energy = {
            "capacity_kwh": size,
            "min_kwh": maybe(size / 10),
            "initial_kwh": size * float(rng.choice([0.1, 0.5, 1])),
        }
        energy["initial_kwh"] = max(energy["initial_kwh"], energy["min_kwh"])
        losses = {"charge_efficiency": maybe(0.9, 1.0), "discharge_efficiency": maybe(0.93, 1.0)}
        power = {"charge_kw": kw, "discharge_kw": kw * maybe(0.7, 1.0), "wear_cost": maybe(price() / 5)}
        fields = {**energy, **losses, **power, **inverter, **maybe({"final_kwh": 0.0}, {})}
    else:
        mode, resistance = str(rng.choice(["cool", "heat"])), rng.uniform(4, 12) / kw
        outdoor = 22 + rng.uniform(2, 15, periods) * (1 if mode == "cool" else -1)
        building = {"resistance_c_per_kw": resistance, "capacitance_kwh_per_c": rng.uniform(0.5, 10) / resistance}
        band = {"initial_c": rng.uniform(20, 24), "min_c": 21.0, "max_c": maybe(23.0, 24.0)}
        comfort = {"outdoor_c": outdoor.tolist(), "discomfort_cost": kw * level / 50 * rng.uniform(0.01, 0.5)}
        fields = {"mode": mode, "max_kw": kw, "cop": 3.0, **building, **band, **comfort, **factor}
    return {"type": type, **fields}


def with_real_fields(rng, bid, periods, minutes, level=50.0):
    """A `random_bid` that leaves and returns, is used, leaks or feels the weather. It can meet its hard limits."""
    if bid["type"] == "hvac":
        gain = bid["max_kw"] * rng.uniform(0, 1, periods) * (rng.random() < 0.7)
        return bid | {"cop": rng.uniform(1.5, 4.5, periods).tolist(), "gain_kw": gain.tolist()}
    if bid["type"] != "battery":
        return bid
    hours, size, is_home = minutes / 60, bid["capacity_kwh"], rng.random(periods) < rng.choice([0.6, 1])
    charge = bid["charge_kw"] * is_home * rng.choice([0, 0.5, 1, 1, 1, 1], periods)
    discharge = bid["discharge_kw"] * is_home * rng.choice([0, 1, 1, 1], periods) * (rng.random() < 0.7)
    leak, level_kwh, use, fullest = float(rng.choice([0, 0.002, 0.1])), bid["initial_kwh"], [], []
    for most in np.minimum(charge, bid["kva"]):
        level_kwh = (1 - leak) ** hours * level_kwh + hours * bid["charge_efficiency"] * most
        use.append(level_kwh / hours * float(rng.choice([0, 0, 0.1, 0.4])))
        fullest.append(level_kwh := min(level_kwh - hours * use[-1], size))
    fields = {"charge_kw": charge.tolist(), "discharge_kw": discharge.tolist(), "use_kw": use, "self_discharge": leak}
    if rng.random() < 0.5:
        floor = np.array(fullest) * rng.choice([0, 0.1, 0.1, 0.9], periods)
        return bid | fields | {"min_kwh": floor.tolist(), "final_kwh": fullest[-1] * float(rng.choice([0, 0.7]))}
    floor = (size * rng.choice([0, 0.1, 0.1, 0.9, 1], periods)).tolist() if rng.random() < 0.7 else 0.6 * size
    return bid | fields | {"min_kwh": floor, "shortfall_cost": level * float(rng.choice([0, 0.2, 1, 20]))}


def verdict(case, result):
    """A cleared result passes the audit and `agrees` with IPOPT, is only `audited`, or is `wrong`.

    It may differ from IPOPT only where prices need not be unique: if some are negative, if hard limits can tie, or
    if the two chose other steps for their taps.
    """
    central = dlmp.clear(case, "c-" + result.method[-3:])
    if result.status != "cleared":
        return "agrees" if result.status == central.status == "infeasible" else result.status
    if dlmp.audit(case, result).findings:
        return "wrong"
    if central.status != "cleared":
        return "audited"
    if price_error(result, central) <= 1e-3:
        return "agrees"
    is_unique = result.method == "pda-svc" and _is_convex(result) and _is_convex(central)
    return "wrong" if is_unique and _steps(case, result) == _steps(case, central) else "audited"


def audit_verdict(case, result):
    if result.status != "cleared":
        return result.status
    return "wrong" if dlmp.audit(case, result).findings else "audited"


def _steps(case, result):
    return [
        found.ratio for branch, found in zip(case.network.branches, result.branches, strict=True) if branch.ratio_step
    ]


def _is_convex(result):
    """Where a price is negative, losses can earn money and there may be several local optima."""
    return min(min(at.price) for at in by_point(result).values()) >= 0


def _feeder(rng, count):
    """The network, which buses' paths use which branch, and each branch's impedance in pu on 1 MVA."""
    layout, decades = rng.choice(["chain", "star", "tree", "tree"]), rng.choice([1, 3, 6])
    kv, paths = [float(rng.choice([33, 12.47, 0.4]))], np.eye(count)
    impedance, branches = np.zeros(count, dtype=complex), []
    for bus in range(1, count):
        parent = {"chain": bus - 1, "star": min(bus - 1, 1), "tree": int(rng.integers(max(bus - 6, 0), bus))}[layout]
        paths[bus] += paths[parent]
        is_transformer = kv[parent] > 0.4 and rng.random() < 0.1
        kv.append(float(rng.choice([4.16, 0.4])) if is_transformer else kv[parent])
        size = 0.0 if bus > 1 and rng.random() < 0.05 else 10 ** -rng.uniform(0, decades) * (2 if kv[0] < 1 else 0.02)
        impedance[bus] = size * np.exp(1j * rng.uniform(0.2, 1.4))
        ends = (parent, bus) if rng.random() < 0.8 else (bus, parent)
        ohms = impedance[bus] * kv[ends[1]] ** 2
        ratio = float(rng.uniform(0.98, 1.02)) if is_transformer else 1.0
        branch = {"id": f"to-{bus}", "from_bus": str(ends[0]), "to_bus": str(ends[1]), "ratio": ratio}
        branches.append(branch | {"r_ohm": float(ohms.real), "x_ohm": float(ohms.imag)})
    low, high = [(1.0, 1.0), (0.98, 1.03), (1.04, 1.04), (0.95, 1.05)][rng.integers(4)]
    substation = {"bus": "0", "v_min_pu": low, "v_max_pu": high}
    buses = [{"id": str(bus), "kv": kv[bus]} for bus in range(count)]
    return {"substation": substation, "buses": buses, "branches": branches}, paths, impedance


def _peak_loads(rng, paths, impedance):
    """Sized so that the voltage falls by 1% to 12%, which is from light to overloaded, but by no more than 20 MW."""
    mw = rng.uniform(0.2, 1, len(paths))
    drop = paths @ ((impedance.real + 0.4 * impedance.imag) * (paths.T @ mw))
    return 1000 * mw * min(rng.choice([0.01, 0.04, 0.05, 0.06, 0.08, 0.12]) / drop.max(), 20 / mw.sum())


def random_load(rng, bus, kw):
    shares = {"impedance_share": 0.3, "current_share": 0.3} if rng.random() < 0.3 else {}
    power = {"kw": {"profile": "load", "scale": kw}, "kvar": {"profile": "load", "scale": 0.4 * kw}}
    return {"id": f"load-{bus}", "bus": str(bus), **power, **shares}


def random_wholesale(rng, periods, level, kw):
    price, kind = level * rng.uniform(0.4, 1.8, periods), rng.choice(["varied"] * 3 + ["flat", "zero", "negative"])
    if kind == "flat":
        price[:] = level
    elif kind != "varied":
        price[rng.random(periods) < 0.4] *= 0 if kind == "zero" else -0.4
    wholesale = {"price": price.tolist(), "reactive_price": float(rng.choice([0, 0, level / 10]))}
    if rng.random() < 0.4:
        wholesale |= {"compensator_kva": kw * rng.uniform(1.5, 4), "opportunity_price": np.abs(price).tolist()}
    return wholesale
