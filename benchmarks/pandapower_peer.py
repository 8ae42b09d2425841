"""pandapower's `runopp`, hour by hour, against pda-opt on the part of a case that both can express.

That leaves out EVs, batteries and HVAC, which couple the hours; inverters' circles, fixed power factors,
voltage-sensitive loads, the compensator and ratings. The load is halved, since the rest could not carry it.
"""

import time

import numpy as np

import dlmp
from dlmp.horizon import Timeline
from tests.cases import as_document

LEAST_REACTANCE = 1e-5
"""In pu on 1 MVA. An admittance matrix cannot hold a branch of no impedance."""


def expressible(case):
    document, values = as_document(case), Timeline(case.horizon, case.profiles).values
    document["wholesale"] = {"price": document["wholesale"]["price"]}
    document["loads"] = [
        {"id": load.id, "bus": load.bus, "kw": (values(load.kw) / 2).tolist(), "kvar": (values(load.kvar) / 2).tolist()}
        for load in case.loads
    ]
    plain = {"flexible_load": {"power_factor": 1}, "pv": {"reactive": False}}
    document["bids"] = [bid | plain[bid["type"]] for bid in document["bids"] if bid["type"] in plain]
    kv = {bus.id: bus.kv for bus in case.network.buses}
    for branch in document["network"]["branches"]:
        branch["x_ohm"] = max(branch["x_ohm"], LEAST_REACTANCE * kv[branch["to_bus"]] ** 2)
        branch.pop("rating_kva", None)
    return dlmp.parse_case(document)


def network_at(case, hour):
    import pandapower as pp

    timeline, net = Timeline(case.horizon, case.profiles), pp.create_empty_network(sn_mva=1)
    buses, substation = case.network.buses, case.network.substation

    def now(series):
        return float(timeline.values(series)[hour])

    # One voltage level, with every impedance referred to it, is the same network in per unit.
    limits = {"min_vm_pu": [bus.v_min_pu for bus in buses], "max_vm_pu": [bus.v_max_pu for bus in buses]}
    at = dict(zip((bus.id for bus in buses), pp.create_buses(net, len(buses), 1.0, **limits), strict=True))
    net.bus.loc[at[substation.bus], ["min_vm_pu", "max_vm_pu"]] = substation.v_min_pu, substation.v_max_pu
    kv, branches = {bus.id: bus.kv for bus in buses}, [branch for branch in case.network.branches if branch.closed]
    assert all(branch.ratio == 1 for branch in branches)
    ends = [at[branch.from_bus] for branch in branches], [at[branch.to_bus] for branch in branches]
    z = np.array([complex(branch.r_ohm, branch.x_ohm) / kv[branch.to_bus] ** 2 for branch in branches])
    pp.create_lines_from_parameters(net, *ends, 1, z.real, z.imag, 0, 1e3)
    for bus in buses:
        if bus.shunt_kw or bus.shunt_kvar:
            pp.create_shunt(net, at[bus.id], bus.shunt_kvar / 1000, bus.shunt_kw / 1000)
    kw, kvar = ([now(getattr(load, name)) / 1000 for load in case.loads] for name in ("kw", "kvar"))
    pp.create_loads(net, [at[load.bus] for load in case.loads], kw, kvar, controllable=False)
    wide = {"min_p_mw": -100, "max_p_mw": 100, "min_q_mvar": -100, "max_q_mvar": 100}
    grid = pp.create_ext_grid(net, at[substation.bus], substation.v_max_pu, controllable=True, **wide)
    pp.create_poly_cost(net, grid, "ext_grid", now(case.wholesale.price))

    # A flexible load is its full demand, and a generator that sells the curtailment.
    offers = []
    for bid in case.bids:
        if bid.type == "pv":
            offers.append((at[bid.bus], min(now(bid.available_kw), bid.kva) / 1000, now(bid.cost), 0.0))
        else:
            mw, last = now(bid.max_kw) / 1000, now(bid.value if bid.value_at_max is None else bid.value_at_max)
            pp.create_load(net, at[bid.bus], mw, controllable=False)
            offers.append((at[bid.bus], mw - now(bid.min_kw) / 1000, last, (now(bid.value) - last) / mw / 2))
    places, most, linear, quadratic = zip(*(offer for offer in offers if offer[1] > 0), strict=True)
    ranges = {"min_p_mw": 0.0, "max_p_mw": most, "min_q_mvar": 0.0, "max_q_mvar": 0.0}
    sellers = pp.create_sgens(net, places, 0.0, controllable=True, **ranges)
    pp.create_poly_costs(net, sellers, "sgen", linear, cp2_eur_per_mw2=quadratic)
    return net


def compare(whole):
    import pandapower as pp

    case = expressible(whole)
    ours = dlmp.clear(case, "pda-opt")
    assert ours.status == "cleared", ours.message
    seconds, errors = 0.0, []
    for hour in range(case.horizon.periods):
        net, began = network_at(case, hour), time.perf_counter()
        try:
            pp.runopp(net)
            prices = np.array([bus.price[hour] for bus in ours.buses])
            errors.append(np.abs(net.res_bus.lam_p.to_numpy() / prices - 1).max())
        except pp.OPFNotConverged:
            pass
        seconds += time.perf_counter() - began
    return (
        f"On {len(case.bids)} of the {len(whole.bids):,} bids, pandapower's runopp took {seconds:.1f} s and pda-opt "
        f"{ours.seconds:.2f} s: {seconds / ours.seconds:.0f} times. It solved {len(errors)} of "
        f"{case.horizon.periods} hours, where real prices differ by at most {max(errors, default=np.nan):.3%}."
    )
