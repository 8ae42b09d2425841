"""What all routes share: errors, bodies, paging and idempotency."""
