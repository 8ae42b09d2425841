"""Tables of bids and of loads."""
