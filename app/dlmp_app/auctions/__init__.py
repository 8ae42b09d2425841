"""Auctions open, fill, clear and publish markets on a calendar."""
