"""From an equation to problem files, each with an exact solution that can be printed."""
