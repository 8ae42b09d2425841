"""Published prices."""
