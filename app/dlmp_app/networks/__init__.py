"""Feeders, which never change once stored."""
