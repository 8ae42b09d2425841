"""Counts the rounds until pda-svc's worst price stays within 1% and 0.1%, cold and warm-started.

python -m benchmarks.rounds
"""

import numpy as np

import dlmp
from dlmp.clearing import first_prices
from dlmp.compiled import Threads
from dlmp.connections import Point
from dlmp.methods.pda import ProximalRounds
from dlmp.network.choice import model_of
from dlmp.participants.fleet import Fleet
from dlmp.schema.options import Options
from tests.cases import as_document, expected, reference, with_bids_changed

REFERENCES = ["sce47", "sce47-day", "sce47-overloaded", "village-spring", "village-inverters", "pnnl832-day"]


def count(case, true_buses=None, warm_start=None):
    """Without `true_buses`, the errors are against a run to a hundredth of the usual tolerance."""
    model = model_of(case)
    if true_buses is None:
        exact = dlmp.clear(case, tolerance=1e-5)
        assert exact.status == "cleared", exact.message
        true_buses = exact.model_dump(include={"buses"})["buses"]
    true = model.wholesale_prices()
    for bus in true_buses:
        true[:, model.column_of[Point(bus["id"])]] = np.array(bus["price"]) + 1j * np.array(bus["reactive_price"])
    with Threads() as threads:
        fleet, errors = Fleet(case.bids, model.timeline, threads), []
        if warm_start:
            fleet.warm_start(warm_start)
        rounds = ProximalRounds(model, Options(), [fleet], first_prices(model, warm_start))
        rounds.run(lambda _: errors.append(model.price_error(rounds.prices, true).max()))
    worst_to_come = np.maximum.accumulate(errors[::-1])
    within = (int((worst_to_come > bound).sum() + 1) for bound in (1e-2, 1e-3))
    return round(100 * errors[0]), *within, len(errors)


def shuffled(case, seed):
    """The same feeder and fleet, with the bids at other buses and up to 3% more or less load."""
    rng, document = np.random.default_rng(seed), as_document(case)
    for bid, bus in zip(document["bids"], rng.permutation([bid.bus for bid in case.bids]).tolist(), strict=True):
        bid["bus"] = bus
    scale = rng.uniform(0.97, 1.03)
    for load in document["loads"]:
        load["kw"]["scale"] *= scale
        load["kvar"]["scale"] *= scale
    return dlmp.parse_case(document)


def window(day, first, periods, before):
    """Part of a day, whose devices start from where the market `before`, one period earlier, has left them."""
    document, done = as_document(day), {bid.id: bid for bid in before.bids} if before else {}
    document["horizon"] |= {"start": day.horizon.start_of(first).isoformat(), "periods": periods}
    document["profiles"] = {name: values[first : first + periods] for name, values in day.profiles.items()}
    for part in (document["wholesale"], *document["loads"], *document["bids"]):
        part.update({name: it[first : first + periods] for name, it in part.items() if isinstance(it, list)})
    for bid in document["bids"] if before else ():
        result = done[bid["id"]]
        if bid["type"] == "battery":
            bid["final_kwh"], bid["initial_kwh"] = bid.get("final_kwh", bid["initial_kwh"]), result.stored_kwh[0]
        elif bid["type"] == "hvac":
            bid["initial_c"] = result.indoor_c[0]
        elif bid["type"] == "ev":
            bid["energy_kwh"] = max(bid["energy_kwh"] - result.kw[0] * day.horizon.hours * bid.get("efficiency", 1), 0)
    return dlmp.parse_case(document)


def rolling(seed):
    """Cold and warm counts for two hours at the evening peak, a quarter of an hour after the market before."""
    day = dlmp.generate(bids=1500, buses=800, seed=seed, period_minutes=15)
    before = dlmp.clear(window(day, 4 * 17, 8, None))
    case = window(day, 4 * 17 + 1, 8, before)
    true = dlmp.clear(case, tolerance=1e-5).model_dump(include={"buses"})["buses"]
    return count(case, true), count(case, true, before)


def row(label, counts):
    cells = [f"{np.median(column):.0f} ({min(column)} to {max(column)})" for column in zip(*counts, strict=True)]
    print(f"| {label} | " + " | ".join(cells if len(counts) > 1 else map(str, counts[0])) + " |", flush=True)


def main():
    print("| Case | First error, % | Within 1% | Within 0.1% | Run ends |\n" + "| --- " * 5 + "|")
    for name in REFERENCES:
        row(f"`{name}`", [count(reference(name), expected(name, "svc")["buses"])])
    day, seeds = reference("pnnl832-day"), range(100, 106)
    row("`pnnl832-day`, bids shuffled", [count(shuffled(day, seed)) for seed in seeds])
    many = range(100, 130)  # Their counts differ by over ten rounds, so six would not settle a median.
    row("Generated: 800 buses, 1,500 bids", [count(dlmp.generate(bids=1500, buses=800, seed=seed)) for seed in many])
    for label, counts in zip(("cold", "warm-started"), zip(*map(rolling, many), strict=True), strict=True):
        row(f"The same, a rolling window of two hours, {label}", counts)
    earlier = dlmp.clear(day)
    changed = [dlmp.parse_case(with_bids_changed(as_document(day), 0.05, seed)) for seed in seeds]
    truths = [dlmp.clear(case, tolerance=1e-5).model_dump(include={"buses"})["buses"] for case in changed]
    for label, start in (("cold", None), ("warm-started", earlier)):
        counts = [count(case, true, start) for case, true in zip(changed, truths, strict=True)]
        row(f"`pnnl832-day`, 5% of the bids replaced, {label}", counts)


if __name__ == "__main__":
    main()
