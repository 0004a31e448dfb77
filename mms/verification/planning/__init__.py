"""What to expect, and which grids to run next. Nothing here decides a verdict or sees a clock."""
