"""`dlmp demo`: some days of an auction over HTTP, on a service of its own."""

from typing import Annotated

import typer


def demo(
    once: Annotated[bool, typer.Option("--once", help="Exit after printing the prices.")] = False,
    port: Annotated[int | None, typer.Option(metavar="P", min=0, max=65535, help="By default 8000, if free.")] = None,
) -> None:
    """Start the service on a temporary database, run an auction for some days over HTTP, and show its prices."""
    import signal
    import sys
    from contextlib import suppress

    from dlmp_app.demo import show

    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with suppress(KeyboardInterrupt):
        show.run(once, port)
