"""`dlmp agent`: takes part in a market's live rounds."""

from pathlib import Path
from typing import Annotated, Any

import typer

UNREACHABLE = 1


def agent(
    bids: Annotated[Path, typer.Argument(help="A JSON file with `bids`. They never leave this process.")],
    url: Annotated[str, typer.Option("--url", metavar="URL", help="The service's address.")],
    market: Annotated[str | None, typer.Option(metavar="ID", help="The market's id.")] = None,
    auction: Annotated[
        str | None, typer.Option(metavar="ID", help="Follow this auction instead. --out is then a folder.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the schedules here, not print them.")] = None,
    threads: Annotated[int | None, typer.Option(metavar="N", min=1, max=1024, help="By default, one a core.")] = None,
    patience: Annotated[float, typer.Option(metavar="SECONDS", min=0, help="How long an outage may last.")] = 900,
    leave: Annotated[bool, typer.Option("--leave", help="Withdraw from the market instead.")] = False,
) -> None:
    """Answer a market's prices until it is published, and give each device's schedule. The key is in DLMP_KEY."""
    import logging

    from dlmp.agents.agent import log
    from dlmp.errors import InputError

    if (market is None) == (auction is None) or (auction and leave):
        raise InputError("Give either --market or --auction. An auction's agent leaves when it is stopped.")
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%H:%M:%S")
    log.setLevel(logging.INFO)
    options: dict[str, Any] = {"url": url, "threads": threads, "patience": patience}
    try:
        if market is None:
            _follow(bids, out, auction=auction, **options)
        else:
            _take_part(bids, out, leave, market, **options)
    except ConnectionError as error:
        typer.echo(f"{error} Start the agent again when it is back.", err=True)
        raise typer.Exit(UNREACHABLE) from None


def _follow(bids: Path, folder: Path | None, **options: Any) -> None:
    import signal
    import sys
    from contextlib import closing, suppress

    from dlmp.agents.agent import log
    from dlmp.agents.auction import follow_auction

    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with suppress(KeyboardInterrupt), closing(follow_auction(bids, folder=folder, **options)) as markets:
        for market, schedules in markets:
            if folder is None:
                typer.echo(_document(market, schedules))
            log.info("%s is published.", market)


def _document(market: str, schedules: list[Any]) -> bytes:
    import orjson

    return orjson.dumps({"market_id": market, "bids": [schedule.model_dump() for schedule in schedules]})


def _take_part(bids: Path, out: Path | None, leave: bool, market: str, **options: Any) -> None:
    from dlmp.agents.agent import Agent, log
    from dlmp.files import check_writable, write_whole

    if out:
        check_writable(out, besides=bids)
    with Agent(bids, market=market, **options) as live:
        if leave:
            live.leave()
            log.info("Left %s.", market)
            return
        schedules = live.run()
    document = _document(market, schedules)
    if out:
        write_whole(out, document + b"\n")
    else:
        typer.echo(document)
    log.info("The market is published. Wrote %s schedules to %s.", f"{len(schedules):,}", out or "standard output")
