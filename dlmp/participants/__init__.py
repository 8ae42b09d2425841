"""What answers prices: the exchange, a fleet of bids in this process, and replayed curves."""
