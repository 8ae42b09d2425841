"""The service: REST API, storage, dashboard and command line."""

import gc

# Only our own processes import this. At the usual threshold, they would spend much of their start collecting.
gc.set_threshold(50_000)
