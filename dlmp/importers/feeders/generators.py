"""Gives a draft's generators the form that they have in a case, by way of its power flow."""

from dlmp.importers.feeders.document import tidy
from dlmp.importers.feeders.draft import Draft, Solution, VoltageHolder, figure, quoted
from dlmp.importers.feeders.flow import flow_of

ROUNDING_KVAR = 1e-3


def fix_generators(draft: Draft, root: str, v_pu: float) -> Solution | None:
    """Returns the power flow at the file's own loads and generation, which bids then replace."""
    solution, outputs = _within_ranges(draft, root, v_pu)
    if solution is None:
        hint = ", once its generators' kvar are fixed, so they get none" if outputs else ""
        hint += "" if draft.offered else ". Check the units of its loads and impedances"
        draft.warn(f"The feeder's power flow has no solution at the file's own loads and voltage settings{hint}")
    stand_ins = draft.offered | {f"{id} reactive" for id in draft.offered} | {_stand_in(it) for it, _ in outputs}
    draft.loads = [load for load in draft.loads if load.id not in stand_ins]
    beyond = {}
    for holder, kvar in outputs:
        if holder.id not in draft.offered:
            _add_fixed(draft, holder, tidy(kvar))
            beyond[holder.id] = _excess(holder, kvar)
    if names := [id for id, kvar in beyond.items() if kvar]:
        draft.warn(
            f"To hold their voltages, generators pass their kvar limits by {figure(sum(beyond.values()))} kvar, as in "
            f"a power flow that does not enforce those: {quoted(*names)}"
        )
    return solution


def _within_ranges(draft: Draft, root: str, v_pu: float) -> tuple[Solution | None, list[tuple[VoltageHolder, float]]]:
    """With each holder's kvar. All that pass a range which they keep stay at its end, as in pandapower."""
    stopped: list[tuple[VoltageHolder, float]] = []
    while True:
        flow = flow_of(draft, root, v_pu)
        solution = flow.solve()
        outputs = [
            (holder, kvar if solution else 0.0) for holder, kvar in zip(draft.holders, flow.held_kvar, strict=True)
        ]
        passing = [(holder, kvar) for holder, kvar in outputs if holder.keeps_range and _excess(holder, kvar)]
        if solution is None or not passing:
            return solution, stopped + outputs
        for holder, kvar in passing:
            end = min(max(kvar, holder.kvar_range[0]), holder.kvar_range[1])
            stopped.append((holder, end))
            draft.holders.remove(holder)
            draft.add_load(_stand_in(holder), holder.bus, -complex(holder.kw, end))
            draft.warn("Generators at a kvar limit do not reach the voltage that they are set to", holder.id)


def _stand_in(holder: VoltageHolder) -> str:
    """The id of the load that takes its place at a limit. Its own may be that of a real load, as an xward's is."""
    return f"{holder.id} at its kvar limit"


def _excess(holder: VoltageHolder, kvar: float) -> float:
    excess = max(holder.kvar_range[0] - kvar, kvar - holder.kvar_range[1])
    return excess if excess > ROUNDING_KVAR else 0.0


def _add_fixed(draft: Draft, holder: VoltageHolder, kvar: float) -> None:
    kw = max(holder.kw, 0.0)
    draft.add_load(holder.id, holder.bus, kw - holder.kw)
    output = {"min_kw": kw, "max_kw": kw, "min_kvar": kvar, "max_kvar": kvar}
    draft.bids.append({"id": holder.id, "type": "generator", "bus": holder.bus, "cost": 0.0, **output})
    draft.warn(
        "Voltage-controlled generators become bids that are fixed at their output in a power flow, and no "
        "longer hold a voltage. Give them a range and a cost to let the market dispatch them",
        holder.id,
        kva=[-complex(holder.kw, kvar)],
    )
