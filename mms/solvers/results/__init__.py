"""From what a solver returns, or a program writes, to a field."""
