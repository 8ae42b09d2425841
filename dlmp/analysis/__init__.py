"""What can be learnt from a result."""
