"""Which problems the space discretisations can take, how, and at what order."""

from typing import Literal

import numpy as np

from schemes.grid import sample
from schemes.problem import SIDES, Array, Fractional, NumericProblem, Term, degree
from schemes.space.modal import has_modes


def fractional_parts(problem: NumericProblem) -> list[tuple[str, Fractional, Term]]:
    """(axis, derivative, term) for all that is fractional in space."""
    return [
        (axis, part, term)
        for term in problem.all_terms
        for axis, part in zip(problem.axes, term.derivative, strict=False)
        if isinstance(part, Fractional)
    ]


def space_order(problem: NumericProblem) -> int:
    return 2 if any(part.side != "spectral" for _, part, _ in fractional_parts(problem)) else 4


def linear_solver(
    problem: NumericProblem, cells: int, levels: int = 1
) -> Literal["dense", "sparse", "krylov"]:
    """What is the fastest for a step's system, without modes."""
    dimensions = len(problem.axes)
    size = (cells + 1) ** dimensions * len(problem.unknowns) * levels
    if fractional_parts(problem):
        return "dense" if size <= 600 else "krylov"
    if size <= 200 or not dimensions:
        return "dense"
    has_every_condition = all(
        len(problem.conditions_on(f)) == len(problem.unknowns) for f in problem.boundary
    )
    return "sparse" if dimensions == 1 or size <= 1500 or not has_every_condition else "krylov"


def is_steady(problem: NumericProblem) -> bool:
    """Whether no coefficient, in the equation or on a face, can depend on time."""
    conditions = [c for face in problem.boundary for c in problem.conditions_on(face)]
    weights = [w for c in conditions for w in (c.value, c.slope)]
    return not any(map(callable, weights + [t.coefficient for t in problem.terms if not t.steady]))


def space_obstacle(problem: NumericProblem) -> str | None:
    """Why no scheme applies, whatever it does in time, or None."""
    is_pointwise = "t" not in problem.domain and problem.nonlinearities
    if not (problem.terms or is_pointwise) or problem.top_order < 0:
        return "the equation has no linear term in u or its time derivatives"
    for term in problem.all_terms:
        if degree(term.derivative) > 2:
            return f"{term.label} has a space derivative above the second"
    for axis, part, term in fractional_parts(problem):
        faces = [problem.conditions_on(f"{axis}_{side}") for side in SIDES]
        if part.side == "spectral":
            if not has_modes(problem):
                return f"{term.label} needs constant coefficients, and no Robin face"
        elif problem.is_periodic(axis) or any(c.slope for face in faces for c in face):
            return f"{term.label} needs the value prescribed at both ends"
        elif part.side != "riesz" and part.order < 1:
            return f"{term.label} is fractional in space, of an order below 1"
    for d, axis in enumerate(problem.axes):
        if not problem.is_periodic(axis) and (reason := _wrong_conditions(problem, d)):
            return reason
    return next(
        filter(None, (_negative_diffusion(problem, row) for row in range(len(problem.unknowns)))),
        None,
    )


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
    def values(term: Term) -> Array:
        if not callable(term.coefficient):
            return np.array(term.coefficient)
        names = (*problem.axes, "t")
        return sample(term.coefficient, [np.linspace(*problem.domain[n], 23)[1:-1] for n in names])

    def highest(term: Term) -> float:
        return problem.order_range(term.order)[1]

    own = [term for term in problem.terms if term.row == term.column == row]
    on_u = [term for term in own if not any(term.derivative) and highest(term) > 0]
    if not on_u:
        return None
    lead = max(on_u, key=highest)
    sign = np.sign(values(lead))
    if sign.min() < 0 < sign.max():
        return f"the coefficient of {lead.label} changes sign"
    for d in range(len(problem.axes)):
        if any(_diffuses(term, d) for term in problem.all_terms[len(problem.terms) :]):
            continue
        diffusion = [term for term in own if _diffuses(term, d)]
        top = [term for term in diffusion if highest(term) == max(map(highest, diffusion))]
        if top and all((values(term) * sign > 0).any() for term in top):
            return f"{top[0].label} is negative diffusion, which makes the problem ill-posed"
    return None
