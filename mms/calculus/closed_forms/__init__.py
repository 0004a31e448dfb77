"""Applying operators by a table of rules."""
