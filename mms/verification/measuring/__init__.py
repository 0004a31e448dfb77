"""From records of runs to evidence. Nothing here runs a solver."""
