"""The case: its models and their checks."""
