"""From a recipe to a problem that has its solution."""
