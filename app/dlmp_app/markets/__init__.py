"""Markets: a horizon on a network, open for bids until gate closure."""
