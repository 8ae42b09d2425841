"""`dlmp demo`."""
