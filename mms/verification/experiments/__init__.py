"""Runs on other problems than the stated one, for what its own runs cannot decide."""
