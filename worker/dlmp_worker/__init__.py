"""Claims runs, clears them and stores their results."""
