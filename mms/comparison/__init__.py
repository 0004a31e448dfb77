"""Several solvers on the same problem and grids: their errors, rates and CPU seconds."""
