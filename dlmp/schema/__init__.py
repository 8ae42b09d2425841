"""What users write and read: the case, the options and the result, with their checks."""
