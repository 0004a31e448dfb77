"""The functions of a problem that a script can be given, by their exported names."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

from mms.calculus.evaluation.pointwise import pointwise
from mms.export.wanted import wanted_functions
from mms.problem.derivation.numeric import Functions
from mms.problem.model.problem import Case

OF_A_RIGHT_SIDE = ("rhs", "jacobian", "orders", "y0")


class Offered(NamedTuple):
    """A function or an array, which is made only if a script asks for it."""

    arguments: tuple[str, ...] | None
    """None for an array."""
    made: Callable[[], Any]
    """In Python."""


def offered_functions(case: Case) -> dict[str, Offered]:
    offered = {
        name: Offered(tuple(map(str, wanted.arguments)), cache(partial(_function, case, name)))
        for name, wanted in wanted_functions(case.in_numbers, takes_the_normal=True).items()
    }
    for name in OF_A_RIGHT_SIDE:
        arguments = ("t", "y") if name in ("rhs", "jacobian") else None
        offered[name] = Offered(arguments, partial(getattr, case.for_users, name))
    return offered


def _function(case: Case, name: str) -> Callable[..., Any]:
    problem, (kind, _, which) = case.for_users, name.partition("_")
    if name == "exact":
        return pointwise(
            Functions(case.in_numbers, for_schemes=False).each(case.in_numbers.exact or ())
        )
    if name.startswith("initial_derivative_"):
        return problem.initial_derivatives[int(name.rpartition("_")[2])]
    if name == "boundary_all":
        count, anywhere = len(problem.domain), problem.boundary["all"]
        return lambda *given: anywhere(*given[:count], normal=given[count:] or None)
    if kind in ("boundary", "function"):
        return (problem.boundary if kind == "boundary" else problem.functions)[which]
    return getattr(problem, name)
