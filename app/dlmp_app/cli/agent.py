"""`dlmp agent`: takes part in a market's live rounds."""

from pathlib import Path
from typing import Annotated

import typer

UNREACHABLE = 1


def agent(
    bids: Annotated[Path, typer.Argument(help="A JSON file with `bids`. They never leave this process.")],
    url: Annotated[str, typer.Option("--url", metavar="URL", help="The service's address.")],
    market: Annotated[str, typer.Option(metavar="ID", help="The market's id.")],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the schedules here, not print them.")] = None,
    threads: Annotated[int | None, typer.Option(metavar="N", min=1, max=1024, help="By default, one a core.")] = None,
    patience: Annotated[float, typer.Option(metavar="SECONDS", min=0, help="How long an outage may last.")] = 900,
    leave: Annotated[bool, typer.Option("--leave", help="Withdraw from the market instead.")] = False,
) -> None:
    """Answer a market's prices until it is published, and give each device's schedule. The key is in DLMP_KEY."""
    import logging

    import orjson

    from dlmp.agents.agent import Agent, log
    from dlmp.files import check_writable, write_whole

    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%H:%M:%S")
    log.setLevel(logging.INFO)
    if out:
        check_writable(out, besides=bids)
    try:
        with Agent(bids, url=url, market=market, threads=threads, patience=patience) as live:
            if leave:
                live.leave()
                log.info("Left %s.", market)
                return
            schedules = live.run()
    except ConnectionError as error:
        typer.echo(f"{error} Start the agent again when it is back.", err=True)
        raise typer.Exit(UNREACHABLE) from None
    document = orjson.dumps({"market_id": market, "bids": [schedule.model_dump() for schedule in schedules]})
    if out:
        write_whole(out, document + b"\n")
    else:
        typer.echo(document)
    log.info("The market is published. Wrote %s schedules to %s.", f"{len(schedules):,}", out or "standard output")
