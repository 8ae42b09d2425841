"""The dashboard and the report: one overview of a result, drawn by the same scripts in both."""
