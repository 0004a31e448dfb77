"""MATLAB scripts: reading one, and running its copy."""
