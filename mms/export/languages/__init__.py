"""A program as the text of each language."""
