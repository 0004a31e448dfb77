"""What follows from a statement: its data, their certificate, its form and smoothness."""
