"""Manufactured solutions for fractional equations: derive the forcing, verify the solver."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mms.version import __version__ as __version__

if TYPE_CHECKING:
    from mms.api import Report, audit, compare, generate, verify
    from mms.calculus.closed_forms.public import (
        atangana_baleanu,
        caputo,
        caputo_fabrizio,
        caputo_hadamard,
        fractional_integral,
        hilfer,
        psi_caputo,
        riemann_liouville,
        tempered_caputo,
        tempered_riemann_liouville,
    )
    from mms.calculus.evaluation.function import lambdify
    from mms.calculus.expressions.special import mittag_leffler
    from mms.calculus.expressions.symbols import f, t, u, x, y, z
    from mms.errors import ProblemError
    from mms.problem.model.files import library, load
    from mms.problem.model.problem import Problem
    from mms.problem.text.parser import parse
    from mms.verification.solution import Solution, solve

# Loaded on first use, so that `mms --help` and the pytest plugin start without SymPy.
_HOMES = {
    "api": "Report audit compare generate verify",
    "calculus.evaluation.function": "lambdify",
    "calculus.closed_forms.public": """caputo fractional_integral riemann_liouville hilfer
    atangana_baleanu caputo_fabrizio caputo_hadamard psi_caputo tempered_caputo
    tempered_riemann_liouville""",
    "calculus.expressions.special": "mittag_leffler",
    "calculus.expressions.symbols": "f t u x y z",
    "errors": "ProblemError",
    "problem.model.files": "library load",
    "problem.model.problem": "Problem",
    "problem.text.parser": "parse",
    "verification.solution": "Solution solve",
}

__all__ = [
    "Problem",
    "ProblemError",
    "Report",
    "Solution",
    "atangana_baleanu",
    "audit",
    "caputo",
    "caputo_fabrizio",
    "caputo_hadamard",
    "compare",
    "f",
    "fractional_integral",
    "generate",
    "hilfer",
    "lambdify",
    "library",
    "load",
    "mittag_leffler",
    "parse",
    "psi_caputo",
    "riemann_liouville",
    "solve",
    "t",
    "tempered_caputo",
    "tempered_riemann_liouville",
    "u",
    "verify",
    "x",
    "y",
    "z",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            globals()[name] = getattr(import_module(f"mms.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module 'mms' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
