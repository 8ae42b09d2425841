"""Cases that ship with the package.

The 47-bus feeder's lines, peak loads, capacitors and PV sizes are Southern California Edison's, as published by
M. Farivar, C. R. Clarke, S. H. Low and K. M. Chandy, "Inverter VAR control for distribution systems with
renewables", IEEE SmartGridComm 2011. The day's shapes, its prices and all other bids are made up.
"""

from math import cos, exp, pi
from typing import Any

from dlmp.bids import BID_TYPES
from dlmp.files import parse_case
from dlmp.schema.case import Case

# fmt: off
SCE47_LINES = {  # The bus that it feeds: the bus that it leaves, and its resistance and reactance in ohms.
    2: (1, .259, .808), 3: (2, .031, .092), 4: (3, .046, .092), 5: (4, .107, .183), 6: (5, .015, .031),
    7: (6, .031, .046), 8: (7, .015, .015), 9: (8, .031, .031), 10: (9, .015, .015), 11: (10, .107, .076),
    12: (11, .076, .046), 13: (2, 0, 0), 14: (3, .092, .031), 15: (3, .214, .046), 16: (15, .107, .015),
    17: (16, 0, 0), 18: (15, .046, .015), 19: (18, 0, 0), 20: (4, .336, .061), 21: (20, .122, .092),
    22: (21, .198, .046), 23: (22, 0, 0), 24: (21, 0, 0), 25: (20, .214, .046), 26: (5, .061, .015),
    27: (6, .168, .061), 28: (27, .107, .031), 29: (28, .107, .031), 30: (29, .061, .015), 31: (27, .046, .015),
    32: (7, .076, .015), 33: (32, .046, .015), 34: (33, .031, .015), 35: (8, .076, .015), 36: (35, .076, .015),
    37: (35, .076, .046), 38: (35, .107, .015), 39: (8, .244, .046), 40: (8, .046, .015), 41: (8, .107, .031),
    42: (9, .153, .046), 43: (42, .061, .015), 44: (43, .061, .015), 45: (43, .061, .015), 46: (10, .229, .122),
    47: (11, .031, .015),
}
SCE47_PEAK_KVA = {  # The 30 MVA at bus 1 is left out, with its capacitor: it never enters the feeder.
    11: 670, 12: 450, 14: 890, 16: 70, 18: 670, 21: 450, 22: 2230, 25: 450, 26: 200, 28: 130, 29: 130, 30: 200,
    31: 70, 32: 130, 33: 270, 34: 200, 36: 270, 38: 450, 39: 1340, 40: 130, 41: 670, 42: 130, 44: 450, 45: 200,
    46: 450,
}
# fmt: on
SCE47_CAPACITOR_KVAR = {3: 1200, 37: 1800, 47: 1800}
SCE47_PV_KW = {13: 1500, 17: 400, 19: 1500, 23: 1000, 24: 2000}


def sce47_network() -> dict[str, Any]:
    """The feeder, as a case's `network`."""
    return {
        "substation": {"bus": "1"},
        "buses": [{"id": str(bus), "kv": 12.35} for bus in range(1, 48)],
        "branches": [
            {"id": f"{start}-{end}", "from_bus": str(start), "to_bus": str(end), "r_ohm": r, "x_ohm": x}
            for end, (start, r, x) in SCE47_LINES.items()
        ],
    }


def sce47_day() -> Case:
    """A hot day with every bid type, on which the lower voltage limit and one rating bind in the evening."""
    network = sce47_network()
    next(branch for branch in network["branches"] if branch["id"] == "4-20")["rating_kva"] = 3500
    price = _day(28, (8, 2, 9), (18.5, 3, 58))
    return parse_case(
        {
            "name": "A summer day on the SCE 47-bus feeder",
            "horizon": {
                "start": "2026-08-12T00:00:00-07:00",
                "period_minutes": 60,
                "periods": 24,
                "time_zone": "America/Los_Angeles",
            },
            "profiles": {
                "demand": _day(0.45, (9, 3, 0.17), (18.5, 4.5, 0.6)),
                "sun": [round(max(cos((hour - 12.5) * pi / 13), 0) ** 1.5, 3) for hour in range(24)],
                "outdoor": _day(21, (15.5, 5.5, 15)),
            },
            "wholesale": {"price": price, "compensator_kva": 30000, "opportunity_price": price},
            "network": network,
            "loads": [
                {
                    "id": f"load-{bus}",
                    "bus": bus,
                    "kw": _shaped("demand", 0.9 * kva),
                    "kvar": _shaped("demand", 0.43 * kva),
                }
                for bus, kva in SCE47_PEAK_KVA.items()
            ],
            "bids": _sce47_bids(),
        }
    )


def one_of_each() -> Case:
    """Two buses and two hours, with each bid type's own example."""
    examples: list[Any] = [kind.model_config["json_schema_extra"] for kind in BID_TYPES.values()]
    return parse_case(
        {
            "horizon": {"start": "2026-07-15T00:00:00-07:00", "period_minutes": 60, "periods": 2},
            "profiles": {"sun": [0, 1]},
            "wholesale": {"price": [40, 60]},
            "network": {
                "substation": {"bus": "1"},
                "buses": [{"id": "1", "kv": 11}, {"id": "2", "kv": 11}],
                "branches": [{"id": "1-2", "from_bus": "1", "to_bus": "2", "r_ohm": 1, "x_ohm": 1}],
            },
            "bids": [schema["examples"][0] for schema in examples],
        }
    )


def _sce47_bids() -> list[dict[str, Any]]:
    bids: list[dict[str, Any]] = []

    def add(name: str, type: str, bus: int, **fields: Any) -> None:
        bids.append({"id": f"{name}-{bus}", "type": type, "bus": bus, **fields})

    for bus, kvar in SCE47_CAPACITOR_KVAR.items():
        add("capacitor", "capacitor", bus, max_kvar=kvar / 2)
    for bus, kw in SCE47_PV_KW.items():
        add("solar", "pv", bus, available_kw=_shaped("sun", kw), kva=kw, reactive=bus == 17)
    for bus in (12, 22, 39):
        add(
            "battery",
            "battery",
            bus,
            capacity_kwh=600,
            initial_kwh=200,
            charge_kw=200,
            discharge_kw=200,
            kva=220,
            wear_cost=12,
        )
    add("engine", "generator", 46, max_kw=400, cost=140, cost_at_max=220, min_kvar=-100, max_kvar=150)
    for bus, kva in SCE47_PEAK_KVA.items():
        if kva < 450:
            continue
        add(
            "process",
            "flexible_load",
            bus,
            max_kw=_shaped("demand", kva / 6),
            value=420 + 3 * bus,
            value_at_max=70,
            power_factor=0.9,
        )
        stay = {"arrive": f"2026-08-12T{15 + bus % 4}:30:00-07:00", "depart": "2026-08-13T00:00:00-07:00"}
        add(
            "vans",
            "ev",
            bus,
            **stay,
            energy_kwh=round(kva / 3),
            max_kw=round(kva / 9),
            kva=round(kva / 9),
            efficiency=0.92,
            reactive=False,
        )
        building = {"resistance_c_per_kw": round(50 / kva, 4), "capacitance_kwh_per_c": round(kva / 7), "cop": 3.2}
        comfort = {"initial_c": 23, "min_c": 20.5, "max_c": 24.5, "discomfort_cost": kva / 40}
        add(
            "cooling",
            "hvac",
            bus,
            mode="cool",
            max_kw=round(kva / 8),
            power_factor=0.95,
            outdoor_c=_shaped("outdoor", 1),
            **building,
            **comfort,
        )
    return bids


def _day(base: float, *bumps: tuple[float, float, float]) -> list[float]:
    """A base with bell-shaped bumps, each given by its hour, its width in hours and its height."""
    return [
        round(base + sum(height * exp(-(((hour + 0.5 - peak) / width) ** 2)) for peak, width, height in bumps), 3)
        for hour in range(24)
    ]


def _shaped(profile: str, scale: float) -> dict[str, Any]:
    return {"profile": profile, "scale": round(scale, 1)}
