"""What enters an auction's market at its gate: the values of its series, and the standing bids."""
