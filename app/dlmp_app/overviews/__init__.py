"""A result as the dashboard and the report draw it."""
