"""Prices and forecasts over time, which auctions and their bids name."""
