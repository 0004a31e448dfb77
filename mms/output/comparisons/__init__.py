"""A comparison as tables and figures for a paper."""
