"""An aggregator's side of live rounds: its bids stay in its own process."""
