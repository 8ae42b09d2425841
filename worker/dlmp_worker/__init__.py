"""Claims runs, clears them and stores their results."""

import dlmp_app  # noqa: F401  First, since it sets the collector for all the imports that follow.
