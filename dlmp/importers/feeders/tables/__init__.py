"""Feeders in plain tables."""
