"""Prices that a limit's penalty has set, which are no prices to bill: where they are, why, and how they are capped."""
