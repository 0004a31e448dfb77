"""A problem's mathematics, read from its keys."""
