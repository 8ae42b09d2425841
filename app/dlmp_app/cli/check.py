"""`dlmp check`: validates a case, and audits a result of it."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from dlmp.schema.case import Case
    from dlmp.schema.network import Network

FAILED_AUDIT = 3


def check(
    case: Annotated[Path, typer.Argument(help="The case, as JSON.")],
    result: Annotated[Path | None, typer.Argument(help="A result of that case, to audit.")] = None,
    tolerance: Annotated[float, typer.Option(metavar="X", help="The price error that it was cleared to.")] = 1e-3,
) -> None:
    """Validate a case, and audit a result from the case alone. Exits with 3 if the audit fails."""
    from dlmp.files import read_case_for
    from dlmp.schema.size import AUDITING, LAYING_OUT

    document = read_case_for(AUDITING if result else LAYING_OUT, case)
    kinds = Counter(bid.type for bid in document.bids)
    horizon, by_type = document.horizon, ", ".join(f"{count:,} {kind}" for kind, count in kinds.most_common())
    typer.echo(
        f"{case} is valid: {_feeder(document.network)}, {len(document.loads):,} loads, "
        f"{len(document.bids):,} bids{f' ({by_type})' if kinds else ''}, "
        f"{horizon.periods} × {horizon.period_minutes} min from {horizon.start_of(0).isoformat()}."
    )
    if result is not None:
        _audit(document, result, tolerance)


def _feeder(network: "Network") -> str:
    """Branches in parallel, as in a bank of regulators, are not counted as loops."""
    closed = [branch for branch in network.branches if branch.closed]
    joined = {frozenset((branch.from_bus, branch.to_bus)) for branch in closed}
    counts = {
        "connection": sum(len(bus.own_connections) for bus in network.buses) * network.has_phases,
        "loop": len(joined) - len(network.buses) + 1,
        "tap changer": sum(branch.ratio_min is not None for branch in closed),
    }
    extras = ", ".join(f"{count:,} {noun}{'s' * (count > 1)}" for noun, count in counts.items() if count)
    return f"{len(network.buses):,} buses" + (f" ({extras})" if extras else "")


def _audit(case: "Case", path: Path, tolerance: float) -> None:
    from rich.console import Console

    from dlmp.files import read_result
    from dlmp_app.cli.clear import checked_options

    checked_options(tolerance=tolerance)
    with Console(stderr=True).status("Reading the result") as status:
        result = read_result(path)
        status.update("Auditing (the first run compiles the kernels)")
        from dlmp.auditing.auditor import audit

        outcome = audit(case, result, tolerance=tolerance)
    if outcome.passed:
        typer.echo(
            f"{path} passes the audit, with {'hard' if result.method.endswith('-opt') else 'soft'} limits: its "
            "schedules keep to their bids, and its flows, payments and totals follow from them.\n"
            f"Its prices are within {outcome.price_gap:.4%} of the network's marginal costs, "
            f"and no bid could gain more than {outcome.regret:.2g} {case.currency}."
        )
    else:
        typer.echo("\n".join([f"{path} fails the audit at a tolerance of {tolerance:g}:", *map(str, outcome.findings)]))
    for note in outcome.notes:
        typer.echo(note)
    if not outcome.passed:
        raise typer.Exit(FAILED_AUDIT)
