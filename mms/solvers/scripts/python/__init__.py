"""Python scripts and notebooks: reading one, and running its copy."""
