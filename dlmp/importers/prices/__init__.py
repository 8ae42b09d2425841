"""Wholesale prices, from the files that market operators publish."""
