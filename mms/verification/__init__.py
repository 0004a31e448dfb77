"""Convergence studies: run, measure, judge and plan."""
