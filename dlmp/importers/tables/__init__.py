"""Any table, in CSV or xlsx: its cells, numbers and times."""
