"""Each schedule against its bid's own fields. None of this shares code with the responses that made the schedules."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import timedelta
from itertools import groupby
from typing import Any

import numpy as np

from dlmp.arrays import TINY, Floats
from dlmp.auditing.findings import ROUNDING, Rows, kw_slack, mismatch
from dlmp.bids.base import numbers, series
from dlmp.bids.ev import plugged_share
from dlmp.errors import Fault
from dlmp.horizon import Timeline

Faults = Iterator[Fault]
HOUR = timedelta(hours=1)
DEGREE_SLACK = 1e-4
"""In °C: about what the slack in a home's kW does to its temperature."""
ENERGY_SLACKS = 10
"""A period's stored energy carries the slack of both powers, through their efficiencies, and of the energy before."""
TURN_SLACK = 100 * ROUNDING
"""As a share of a period. Taking turns is found from a small loss of energy, which magnifies its rounding."""


class Schedules:
    """Bids of one type, with what the result says that they do."""

    def __init__(self, bids: Sequence[Any], rows: Rows, timeline: Timeline) -> None:
        self.bids, self.rows, self.timeline = bids, rows, timeline
        self.kw, self.kvar = rows.table("kw"), rows.table("kvar")

    def number(self, field: str, default: str | None = None) -> Floats:
        return numbers(self.bids, field, default)[:, None]

    def series(self, field: str) -> Floats:
        return series(self.bids, field, self.timeline)

    def within(self, field: str, low: Floats | float, high: Floats | float) -> Faults:
        given = self.kw if field == "kw" else self.kvar if field == "kvar" else self.rows.table(field)
        least, most = np.broadcast_to(low, given.shape) + 0.0, np.broadcast_to(high, given.shape) + 0.0
        slack = kw_slack(np.maximum(np.abs(least), np.abs(most)).max(axis=1, keepdims=True))

        def describe(at: Any) -> str:
            span = f"only {most[at]:.6g}" if least[at] == most[at] else f"{least[at]:.6g} to {most[at]:.6g}"
            return f"`{field}` is {given[at]:.7g}, but its bid allows {span}."

        return self.rows.faults(field, np.maximum(least - given, given - most) - slack, describe)

    def later_state(self, field: str, expected: Floats, slack: Floats, source: str) -> Faults:
        """A total that the results of earlier releases lack, since it was always 0."""
        given = np.array([getattr(item, field) or 0.0 for item in self.rows.items])
        return self.rows.faults(
            field,
            np.abs(given - expected) - slack,
            lambda at: f"`{field}` is {mismatch(given[at], source, expected[at])}.",
        )

    def power_factor(self) -> Faults:
        kvar = self.kw * np.tan(np.arccos(self.number("power_factor")))
        return self.rows.compare("kvar", kvar, kw_slack(kvar), "its power factor gives")

    def inverter(self, share: Floats | float = 1.0) -> Faults:
        size = self.number("kva")
        kva, used = np.broadcast_to(size * share, self.kw.shape), np.hypot(self.kw, self.kvar)
        yield from self.rows.faults(
            "kvar",
            used - kva - kw_slack(size),
            lambda at: f"`kw` and `kvar` make {used[at]:.7g} kVA, but its inverter allows {kva[at]:.6g}.",
        )
        yield from self.rows.faults(
            "kvar",
            np.abs(self.kvar) * (1 - self.number("reactive")) - kw_slack(size),
            lambda at: f"`kvar` is {self.kvar[at]:.6g}, but its bid offers no reactive power.",
        )


def _flexible_load(s: Schedules) -> Faults:
    yield from s.within("kw", s.series("min_kw"), s.series("max_kw"))
    yield from s.power_factor()


def _generator(s: Schedules) -> Faults:
    yield from s.within("kw", -s.series("max_kw"), -s.series("min_kw"))
    yield from s.within("kvar", -s.number("max_kvar"), -s.number("min_kvar"))


def _capacitor(s: Schedules) -> Faults:
    yield from s.within("kw", 0.0, 0.0)
    yield from s.within("kvar", -s.number("max_kvar"), 0.0)


def _pv(s: Schedules) -> Faults:
    yield from s.within("kw", -s.series("available_kw"), 0.0)
    yield from s.inverter()


def _ev(s: Schedules) -> Faults:
    share, start = plugged_share(s.bids, s.timeline), s.timeline.horizon.start
    whole, hours_within = numbers(s.bids, "energy_kwh"), share.sum(axis=1) * s.timeline.hours
    departs, arrives = (np.array([(getattr(bid, at) - start) / HOUR for bid in s.bids]) for at in ("depart", "arrive"))
    stay = np.maximum(departs - np.maximum(arrives, 0), TINY)
    need = whole * np.where(departs > s.timeline.periods * s.timeline.hours + 1e-9, hours_within / stay, 1)
    yield from s.later_state("deferred_kwh", whole - need, kw_slack(whole), "its stay leaves for later")
    yield from s.within("kw", 0.0, share * s.number("max_kw"))
    yield from s.inverter(share)
    got = numbers(s.bids, "efficiency") * s.kw.sum(axis=1) * s.timeline.hours
    yield from s.rows.faults(
        "kw", got - need - kw_slack(need), lambda at: f"it gets {got[at]:.7g} kWh, but needs only {need[at]:.6g}."
    )
    yield from s.rows.compare("shortfall_kwh", np.maximum(need - got, 0), kw_slack(need), "its schedule leaves")


def _battery(s: Schedules) -> Faults:
    charge, discharge, stored = (s.rows.table(name) for name in ("charge_kw", "discharge_kw", "stored_kwh"))
    most_in, most_out, capacity = s.series("charge_kw"), s.series("discharge_kw"), s.number("capacity_kwh")
    least = s.series("min_kwh")
    for row, bid in enumerate(s.bids):
        if isinstance(bid.min_kwh, float):
            least[row] = min(bid.min_kwh, bid.initial_kwh)
    least[:, -1:] = np.maximum(least[:, -1:], s.number("final_kwh", "initial_kwh"))
    yield from s.rows.compare("kw", charge - discharge, kw_slack(most_in + most_out), "charge less discharge is")
    yield from s.within("charge_kw", 0.0, most_in)
    yield from s.within("discharge_kw", 0.0, most_out)
    yield from s.within("stored_kwh", least * np.isnan(s.number("shortfall_cost")), capacity)
    lack = np.maximum(least - stored, 0).max(axis=1) * ~np.isnan(numbers(s.bids, "shortfall_cost"))
    yield from s.later_state("shortfall_kwh", lack, kw_slack(capacity[:, 0]), "the most that it lacks is")
    yield from s.inverter(np.where(most_in + most_out > 0, 1.0, 0.0))

    before = np.hstack([s.number("initial_kwh"), stored[:, :-1]]) * (1 - s.number("self_discharge")) ** s.timeline.hours
    gain = s.number("charge_efficiency") * charge - discharge / s.number("discharge_efficiency") - s.series("use_kw")
    slack = kw_slack(capacity + ENERGY_SLACKS * (most_in + most_out) * s.timeline.hours)
    yield from s.rows.compare("stored_kwh", before + s.timeline.hours * gain, slack, "its charge and discharge leave")
    busy = charge / (most_in + kw_slack(most_in)) + discharge / (most_out + kw_slack(most_out))
    yield from s.rows.faults(
        "charge_kw",
        np.where(most_in * most_out > 0, busy - 1 - TURN_SLACK, 0.0),
        lambda at: f"charging and discharging in turn would take {busy[at]:.2%} of the period.",
    )


def _hvac(s: Schedules) -> Faults:
    yield from s.within("kw", 0.0, s.number("max_kw"))
    yield from s.power_factor()
    resistance, sign = s.number("resistance_c_per_kw"), np.array([[(-1, 1)[bid.mode == "heat"]] for bid in s.bids])
    settled = -np.expm1(-s.timeline.hours / (resistance * s.number("capacitance_kwh_per_c")))
    before = np.hstack([s.number("initial_c"), s.rows.table("indoor_c")[:, :-1]])
    heat_kw = s.series("gain_kw") + sign * s.series("cop") * s.kw
    indoor = before + settled * (s.series("outdoor_c") + resistance * heat_kw - before)
    yield from s.rows.compare("indoor_c", indoor, DEGREE_SLACK + ROUNDING * np.abs(indoor), "its schedule gives")


RULES: dict[str, Callable[[Schedules], Faults]] = {
    "flexible_load": _flexible_load,
    "generator": _generator,
    "capacitor": _capacitor,
    "pv": _pv,
    "ev": _ev,
    "battery": _battery,
    "hvac": _hvac,
}


def capability_faults(s: Schedules, sites: Mapping[str, Any]) -> Faults:
    """Of bids of one type, or of whole sites with the bids of each type next to each other."""
    first = 0
    for type, run in groupby(bid.type for bid in s.bids):
        rows = slice(first, first := first + len(list(run)))
        is_whole = rows == slice(0, len(s.bids))
        yield from RULES[type](s if is_whole else Schedules(s.bids[rows], s.rows.only(rows), s.timeline))
    if s.bids[0].site is not None:
        yield from _site_limit(s, sites, "max_import_kw", 1)
        yield from _site_limit(s, sites, "max_export_kw", -1)


def _site_limit(s: Schedules, sites: Mapping[str, Any], field: str, sign: int) -> Faults:
    """A fault is placed at the site's first bid."""
    ids, firsts, site = np.unique(
        np.array([bid.site for bid in s.bids], object), return_index=True, return_inverse=True
    )
    total, size, limit = np.zeros((3, *s.kw.shape))
    np.add.at(total, firsts[site], sign * s.kw)
    np.add.at(size, firsts[site], np.abs(s.kw))
    limit[firsts] = s.timeline.table([np.inf if (kw := getattr(sites[id], field)) is None else kw for id in ids])

    def describe(at: Any) -> str:
        together = f'the bids of its site "{s.bids[at[0]].site}" {"draw" if sign > 0 else "give"} {total[at]:.7g} kW'
        return f"{together}, but its `{field}` is {limit[at]:.6g}."

    return s.rows.faults("kw", total - limit - kw_slack(size), describe)
