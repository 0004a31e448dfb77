"""Which problems the space discretisations can take, and at what order."""

import numpy as np

from schemes.grid import sample
from schemes.problem import Array, NumericProblem, Term
from schemes.space.modal import has_modes


def space_order(problem: NumericProblem) -> int:
    return 4 if len(problem.axes) == 1 or has_modes(problem) else 2


def is_steady(problem: NumericProblem) -> bool:
    """Whether no coefficient, in the equation or on a face, can depend on time."""
    weights = [w for c in map(problem.condition, problem.boundary) for w in (c.value, c.slope)]
    return not any(map(callable, weights + [t.coefficient for t in problem.terms if not t.steady]))


def space_obstacle(problem: NumericProblem) -> str | None:
    """Why no scheme applies, whatever it does in time, or None."""
    if not problem.terms or problem.top_order < 0:
        return "the equation has no linear term in u or its time derivatives"
    labelled = [(term.derivative, term.label) for term in problem.terms]
    if problem.nonlinearity:
        labelled += [(d, problem.nonlinearity.label) for d in problem.nonlinearity.arguments]
    for derivative, label in labelled:
        if sum(derivative) > 2:
            return f"{label} has a space derivative above the second"
    for d, axis in enumerate(problem.axes):
        counts = {derivative[d]: label for derivative, label in labelled}
        if 1 in counts and 2 not in counts and not problem.is_periodic(axis):
            return f"{counts[1]} is advection in {axis} with no diffusion, and needs periodic ends"
    return _negative_diffusion(problem)


def _negative_diffusion(problem: NumericProblem) -> str | None:
    def values(term: Term) -> Array:
        if not callable(term.coefficient):
            return np.array(term.coefficient)
        names = (*problem.axes, "t")
        return sample(term.coefficient, [np.linspace(*problem.domain[n], 23)[1:-1] for n in names])

    def highest(term: Term) -> float:
        return problem.order_range(term.order)[1]

    on_u = [term for term in problem.terms if not any(term.derivative) and highest(term) > 0]
    if not on_u:
        return None
    lead = max(on_u, key=highest)
    sign = np.sign(values(lead))
    if sign.min() < 0 < sign.max():
        return f"the coefficient of {lead.label} changes sign"
    for d in range(len(problem.axes)):
        if problem.nonlinearity and any(a[d] == 2 for a in problem.nonlinearity.arguments):
            continue
        diffusion = [term for term in problem.terms if term.derivative[d] == 2]
        if diffusion and (values(top := max(diffusion, key=highest)) * sign > 0).any():
            return f"{top.label} is negative diffusion, which makes the problem ill-posed"
    return None
