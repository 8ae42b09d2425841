"""Published schedules, and the money that they come to."""
