"""A script as the solver: it runs unedited, in a copy in which some assignments are replaced."""
