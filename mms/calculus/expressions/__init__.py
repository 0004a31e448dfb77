"""Operators and special functions as SymPy expressions, and their algebra."""
