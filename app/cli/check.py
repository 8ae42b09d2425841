"""`dlmp check`: validates a case."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer


def check(case: Annotated[Path, typer.Argument(help="The case, as JSON.")]) -> None:
    """Validate a case."""
    from dlmp.files import read_case

    document = read_case(case)
    kinds = Counter(bid.type for bid in document.bids)
    horizon, by_type = document.horizon, ", ".join(f"{count:,} {kind}" for kind, count in kinds.most_common())
    typer.echo(
        f"{case} is valid: {len(document.network.buses):,} buses, {len(document.loads):,} loads, "
        f"{len(document.bids):,} bids{f' ({by_type})' if kinds else ''}, "
        f"{horizon.periods} × {horizon.period_minutes} min from {horizon.start_of(0).isoformat()}."
    )
