"""Runs: from a snapshot of a market to its published result."""
