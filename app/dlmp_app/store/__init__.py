"""The database: its tables, transactions and schema."""
