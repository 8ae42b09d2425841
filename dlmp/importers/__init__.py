"""Readers of the files that users already have: one module per outside format."""
