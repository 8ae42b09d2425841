"""Live agents: aggregators that keep their bids, and answer each round's prices with demand curves."""
