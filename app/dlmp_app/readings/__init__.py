"""What meters have read."""
