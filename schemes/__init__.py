"""Compact difference schemes for time-fractional equations, on NumPy and SciPy alone."""

from schemes.grid import GridSolution
from schemes.problem import (
    Condition,
    Delay,
    Equation,
    Fractional,
    Kernel,
    Nonlinearity,
    NumericProblem,
    Power,
    SchemeError,
    SolveError,
    Term,
)
from schemes.solver import solve
from schemes.time import SCHEMES
from schemes.weights import wsgd_operator, wsgd_weights

__all__ = [
    "SCHEMES",
    "Condition",
    "Delay",
    "Equation",
    "Fractional",
    "GridSolution",
    "Kernel",
    "Nonlinearity",
    "NumericProblem",
    "Power",
    "SchemeError",
    "SolveError",
    "Term",
    "solve",
    "wsgd_operator",
    "wsgd_weights",
]
