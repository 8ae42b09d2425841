"""Audits a result from its case alone."""
