"""A problem as source code that stands alone, or as LaTeX."""
