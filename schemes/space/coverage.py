"""Which problems the space discretisations can take, how, and at what order."""

import sys
from math import ceil
from typing import Literal

import numpy as np

from schemes.problem import (
    SIDES,
    Elsewhere,
    Fractional,
    NumericProblem,
    SchemeError,
    Term,
    degree,
)
from schemes.space.general.conditions import (
    imposed_conditions,
    is_pointwise,
    leading_coefficient,
    total_order,
    whole_coefficient,
)
from schemes.space.modal import has_modes


def fractional_parts(problem: NumericProblem) -> list[tuple[str, Fractional, Term]]:
    """(axis, derivative, term) for all that is fractional in space."""
    return [
        (axis, inner, term)
        for term in problem.all_terms
        for axis, part in zip(problem.axes, term.derivative, strict=False)
        if isinstance(inner := part.of if isinstance(part, Elsewhere) else part, Fractional)
    ]


def space_order(problem: NumericProblem) -> int:
    is_nonlocal = any(part.side != "spectral" for _, part, _ in fractional_parts(problem))
    return 2 if is_nonlocal or problem.stencil == "central" else 4


def space_method(problem: NumericProblem) -> str:
    if any(part.side != "spectral" for _, part, _ in fractional_parts(problem)):
        return "product integration" if is_general(problem) else "shifted Grünwald weights"
    if problem.stencil == "central":
        return "central differences"
    return "fourth-order differences" if is_general(problem) else "compact differences"


def left_free(problem: NumericProblem) -> list[str]:
    """The faces whose prescribed value is not imposed, as the equation takes none there."""
    if not is_general(problem):
        return []
    used = {imposed.face for imposed in imposed_conditions(problem)}
    return [face for face in problem.boundary if problem.conditions_on(face) and face not in used]


def is_general(problem: NumericProblem) -> bool:
    """Whether it is on an interval, and beyond the compact and the Toeplitz discretisations."""
    return len(problem.axes) == 1 and _beyond_the_specialised(problem) is not None


def highest_derivative(problem: NumericProblem) -> float:
    return max((degree(term.derivative) for term in problem.all_terms), default=0)


def fewest_cells(problem: NumericProblem) -> int:
    """On which a one-sided difference for its highest derivative fits."""
    highest = ceil(highest_derivative(problem))
    return highest + 3 if highest > 2 else 2


def highest_prescribed(problem: NumericProblem, face: str) -> float:
    places = range(len(problem.conditions_on(face)))
    terms = (term for place in places for term in problem.terms_on(face, place))
    return max((degree(term.derivative) for term in terms), default=0)


def round_off(problem: NumericProblem, cells: int, steps: int) -> float:
    """What the general scheme's differences add, relative to the solution.

    They are taken before they are weighted, and each solve is refined, so they lose next to
    nothing. But an operator in time rounds its result, and where that is differenced, the
    conditions do not see the same rounding.
    """
    prescribed = max((highest_prescribed(problem, face) for face in problem.boundary), default=0)
    timed = (term for term in problem.all_terms if term.memory != 0 and any(term.derivative))
    gains = [steps ** max(problem.order_range(term.order)[1], 0) for term in timed]
    apart = max(gains, default=0) * (3 * cells) ** prescribed / 2
    return sys.float_info.epsilon * (cells / 4 + 4**prescribed + apart)


def linear_solver(
    problem: NumericProblem, cells: int, levels: int = 1
) -> Literal["dense", "sparse", "krylov"]:
    """What is the fastest for a step's system, without modes."""
    dimensions = len(problem.axes)
    size = (cells + 1) ** dimensions * len(problem.unknowns) * levels
    if fractional_parts(problem):
        return "dense" if size <= 600 or is_general(problem) else "krylov"
    if size <= 200 or not dimensions or any(map(_has_full_rank, problem.all_terms)):
        return "dense"
    is_large = dimensions > 1 and size > 1500
    return "krylov" if is_large and _has_every_condition(problem) else "sparse"


def _has_every_condition(problem: NumericProblem) -> bool:
    """Whether each face has as many as there are unknowns."""
    return all(len(problem.conditions_on(f)) == len(problem.unknowns) for f in problem.boundary)


def _has_full_rank(term: Term) -> bool:
    reaches = (part.reach for part in term.derivative if isinstance(part, Elsewhere))
    return any(reach.smooths and not reach.is_uniform for reach in reaches)


def is_steady(problem: NumericProblem) -> bool:
    """Whether no coefficient, in the equation or on a face, can depend on time."""
    conditions = [c for face in problem.boundary for c in problem.conditions_on(face)]
    weights = [w for c in conditions for w in (c.value, c.slope)]
    terms = (*problem.terms, *problem.face_terms)
    return not any(map(callable, weights + [t.coefficient for t in terms if not t.steady]))


def space_obstacle(problem: NumericProblem) -> str | None:
    """Why no scheme applies, whatever it does in time, or None."""
    if reason := _undetermined(problem):
        return reason
    if is_general(problem):
        return _on_an_interval(problem)
    rows = range(len(problem.unknowns))
    ill_posed = (_negative_diffusion(problem, row) for row in rows if "t" in problem.domain)
    return _beyond_the_specialised(problem) or next(filter(None, ill_posed), None)


def _undetermined(problem: NumericProblem) -> str | None:
    if not problem.terms and ("t" in problem.domain or not problem.nonlinearities):
        return "the equation has no linear term in u or its time derivatives"
    smoothed = [term for term in problem.all_terms if not is_pointwise(term)]
    if smoothed and total_order(problem) is None:
        return f"an unknown stands only in {smoothed[0].label}, which makes the problem ill-posed"
    if "t" not in problem.domain:
        for column, name in enumerate(problem.unknowns):
            if _has_a_free_constant(problem, column):
                return f"it fixes {name} only up to a constant; prescribe its value on a face"
    return None


def _has_a_free_constant(problem: NumericProblem, column: int) -> bool:
    conditions = (c for face in problem.boundary for c in problem.conditions_on(face))
    has_a_value = any(c.value and c.column == column for c in conditions)
    terms = (term for term in problem.all_terms if term.column == column)
    return not has_a_value and not any(map(_sees_a_constant, terms))


def _sees_a_constant(term: Term) -> bool:
    parts = (part.of if isinstance(part, Elsewhere) else part for part in term.derivative)
    return all(
        part == 0
        if not isinstance(part, Fractional)
        else not part.is_caputo and part.side != "spectral"
        for part in parts
    )


def _on_an_interval(problem: NumericProblem) -> str | None:
    for axis, part, term in fractional_parts(problem):
        if part.side == "spectral":
            return f"{term.label} needs constant coefficients, and a value or a slope on each face"
        if problem.is_periodic(axis) or (part.side == "riesz" and part.order % 2 == 1):
            return f"{term.label} needs the value prescribed at both ends"
    try:
        imposed_conditions(problem)
    except SchemeError as error:
        return str(error)
    # Imported here because scipy.sparse would slow every start.
    from schemes.space.general.independence import are_independent

    if not are_independent(problem):
        return "one of its conditions follows from the others, so it has no unique solution"
    return None


def _beyond_the_specialised(problem: NumericProblem) -> str | None:
    """Why the compact, modal and Toeplitz discretisations do not apply, or None."""
    for check in (_general_terms, _general_fractions, _constraint, _general_conditions):
        if reason := check(problem):
            return reason
    return None


def _general_terms(problem: NumericProblem) -> str | None:
    for term in problem.all_terms:
        if degree(term.derivative) > 2:
            return f"{term.label} has a space derivative above the second"
        if term in problem.face_terms or any(isinstance(p, Elsewhere) for p in term.derivative):
            return f"{term.label} needs a problem on an interval"
    if problem.auxiliaries and problem.axes:
        return "its nested terms need a problem on an interval"
    return None


def _general_fractions(problem: NumericProblem) -> str | None:
    for axis, part, term in fractional_parts(problem):
        if part.side == "spectral":
            if not has_modes(problem):
                return f"{term.label} needs constant coefficients, and no Robin face"
        elif not _has_values_at_both_ends(problem, axis):
            return f"{term.label} needs the value prescribed at both ends"
        elif part.side != "riesz" and part.order < 1:
            return f"{term.label} is fractional in space, of an order below 1"
    return None


def _has_values_at_both_ends(problem: NumericProblem, axis: str) -> bool:
    conditions = (c for side in SIDES for c in problem.conditions_on(f"{axis}_{side}"))
    return not problem.is_periodic(axis) and not any(c.slope for c in conditions)


def _general_conditions(problem: NumericProblem) -> str | None:
    walled = (d for d, axis in enumerate(problem.axes) if not problem.is_periodic(axis))
    return next(filter(None, (_wrong_conditions(problem, d) for d in walled)), None)


def _constraint(problem: NumericProblem) -> str | None:
    """On nodes that all the unknowns share, such a one would have modes that nothing sees."""
    for column, name in enumerate(problem.unknowns if len(problem.unknowns) > 1 else ()):
        terms = [term for term in problem.all_terms if term.column == column]
        if terms and all(degree(term.derivative) == 1 and term.order == 0 for term in terms):
            return (
                f"{name} enters only through its gradient, as a pressure does, and a saddle-point "
                "problem needs staggered grids or mixed elements"
            )
    return None


def _diffuses(term: Term, axis: int) -> bool:
    return term.derivative[axis] not in (0, 1)


def _wrong_conditions(problem: NumericProblem, axis: int) -> str | None:
    name, terms = problem.axes[axis], problem.all_terms
    diffusing = {term.row for term in terms if _diffuses(term, axis)}
    for term in terms:
        if term.derivative[axis] == 1 and not diffusing & {term.row, term.column}:
            return f"{term.label} is advection in {name} with no diffusion, and needs periodic ends"
    for face in (f"{name}_{side}" for side in SIDES):
        columns = [condition.column for condition in problem.conditions_on(face)]
        if len(set(columns)) < len(columns) or diffusing - set(columns):
            return f"{face} needs one condition for each unknown that diffuses"
    return None


def _negative_diffusion(problem: NumericProblem, row: int) -> str | None:
    if (lead := leading_coefficient(problem, row)) is None:
        return None
    inner = (*[slice(1, -1)] * len(problem.axes), slice(-1))
    own, sign = [t for t in problem.terms if t.row == t.column == row], np.sign(lead[inner])
    if sign.min() < 0 < sign.max():
        return f"the coefficient of {_highest_in_time(problem, own)[0].label} changes sign"
    for d in range(len(problem.axes)):
        if any(_diffuses(term, d) for term in problem.inputs):
            continue  # its sign depends on the solution
        diffusion = [term for term in own if _diffuses(term, d)]
        top = _highest_in_time(problem, diffusion)
        signs = (whole_coefficient(problem, term, diffusion)[inner] * sign for term in top)
        if top and all((own > 0).any() for own in signs):
            return f"{top[0].label} is negative diffusion, which makes the problem ill-posed"
    return None


def _highest_in_time(problem: NumericProblem, terms: list[Term]) -> list[Term]:
    orders = [problem.order_range(term.order)[1] for term in terms]
    return [term for term, order in zip(terms, orders, strict=True) if order == max(orders)]
