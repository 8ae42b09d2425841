"""The worker that `dlmp serve` supervises when there is no broker. It watches the database for runs."""

import os
import signal
import threading
from contextlib import closing

from dlmp_app import logs
from dlmp_app.settings import load_settings
from dlmp_worker.runner import Runner

_POLL_SECONDS = 0.05


def main() -> None:
    settings = load_settings()
    logs.configure(settings.log_level)
    stopping = threading.Event()

    def stop_with_server() -> None:
        os.read(0, 1)
        stopping.set()

    threading.Thread(target=stop_with_server, daemon=True).start()
    for stop in (signal.SIGINT, signal.SIGTERM):
        # Setting an event takes its lock, which the interrupted thread may hold.
        signal.signal(stop, lambda *_: threading.Thread(target=stopping.set).start())
    with closing(Runner(settings, stopping.is_set)) as runner:
        while not stopping.is_set():
            if not runner.clear_next():
                stopping.wait(_POLL_SECONDS)


if __name__ == "__main__":
    main()
