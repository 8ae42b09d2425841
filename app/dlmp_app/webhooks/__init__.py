"""Sends events to the addresses that accounts have given, as Standard Webhooks."""
