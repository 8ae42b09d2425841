"""Accounts, their keys, what they may see, and the audit log."""
