"""Other processes, which are watched, and ended together with their children."""
