"""What each account owes for a stretch of time: its payments in the markets, and what its meters add to those."""
