"""Solvers behind one interface. Each call gives a record, and nothing is judged."""
