"""Values of expressions: vectorised in float64, and from the definitions in high precision."""
