"""Turning whatever a user has into runs on a grid. Nothing here knows of orders or verdicts."""
