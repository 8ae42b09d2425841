"""Profiles: shapes over time, from tables, weather files and meters."""
