"""A Python function as the solver, and the process in which a user's Python runs."""
