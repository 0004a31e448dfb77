"""The conditions of any equation on an interval: how many it takes, and which rows they get.

An equation of order m in x takes m conditions. Each replaces the equation at one of the nodes
next to its end.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from math import ceil
from typing import NamedTuple

import numpy as np

from schemes.grid import sample, sample_each
from schemes.problem import (
    SIDES,
    Array,
    Elsewhere,
    Fractional,
    Moved,
    NumericProblem,
    SchemeError,
    Term,
)
from schemes.problem import degree as degree_of

_ABSENT = -1000
"""In place of the order of an unknown in an equation that lacks it."""
_SAMPLES = 23


class Imposed(NamedTuple):
    """Where one condition goes in the matrix."""

    face: str
    place: int
    """Among that face's conditions."""
    row: int
    """The equation that it replaces."""
    depth: int = 0
    """At which node, counted from the end."""


def orders_in_space(problem: NumericProblem) -> Array:
    """[equation, unknown]. What is smoothed by an integral, or taken at one point, is absent."""
    orders = np.full([len(problem.unknowns)] * 2, _ABSENT)
    for term in filter(is_pointwise, (*problem.terms, *problem.inputs)):
        own = max(ceil(degree_of(term.derivative)), 0)
        orders[term.row, term.column] = max(orders[term.row, term.column], own)
    return orders


def is_pointwise(term: Term) -> bool:
    reaches = [part.reach for part in term.derivative if isinstance(part, Elsewhere)]
    return not any(reach.smooths for reach in [*reaches, *filter(None, [term.reach])])


def total_order(problem: NumericProblem) -> int | None:
    """The degree in d/dx of the system's determinant; None if that vanishes."""
    orders = orders_in_space(problem)
    if len(orders) == 1:
        total = orders[0, 0]
    else:
        # Imported here because scipy.optimize would slow every start.
        from scipy.optimize import linear_sum_assignment

        total = orders[linear_sum_assignment(orders, maximize=True)].sum()
    return int(total) if total >= 0 else None


def imposed_conditions(problem: NumericProblem) -> list[Imposed]:
    """Raises if they do not make the problem well posed."""
    (axis,), order = problem.axes, total_order(problem) or 0
    faces = [] if problem.is_periodic(axis) else [f"{axis}_{side}" for side in SIDES]
    wanted = _wanted_at_each_end(problem, order, faces)
    counts = zip(faces, wanted or (None, None), strict=False)
    kept = {face: _kept_on(problem, face, count) for face, count in counts}
    if faces:
        _check_counts(problem, order, wanted, kept)
    return [own for face in faces for own in _with_rows(problem, face, kept[face])]


def _kept_on(problem: NumericProblem, face: str, wanted: int | None) -> list[int]:
    """The places of its conditions. Where none is wanted, a value is only the face's default."""
    conditions = problem.conditions_on(face)
    if wanted == 0 and all(c.is_a_value for c in conditions):
        return []
    return list(range(len(conditions)))


def _check_counts(
    problem: NumericProblem, order: int, wanted: Sequence[int] | None, kept: dict[str, list[int]]
) -> None:
    (axis,), given = problem.axes, [len(places) for places in kept.values()]
    parts = 2 if problem.unknowns[0].startswith("re(") else 1
    advice = f'list them under [boundary], as in {axis}_min = ["u", "u_{axis}"], or [] for none'
    if wanted is None and sum(given) != order:
        raise SchemeError(
            f"it has the order {order // parts} in {axis}, and so takes as many conditions, not "
            f"{sum(given) // parts}; {advice}"
        )
    if wanted is None or given == list(wanted):
        return
    if sum(given) != sum(wanted) or not _has_a_nonlocal_condition(problem):
        listed = [len(problem.conditions_on(face)) for face in kept]
        raise SchemeError(
            f"it takes {wanted[0]} condition(s) at {axis}_min and {wanted[1]} at {axis}_max, not "
            f"{listed[0]} and {listed[1]}; {advice}"
        )


def _has_a_nonlocal_condition(problem: NumericProblem) -> bool:
    """Whether one holds an integral or a value at a fixed point, and so may serve either end."""
    return any(
        isinstance(term.derivative[0], Elsewhere) and not is_pointwise(term)
        for term in problem.face_terms
    )


def _wanted_at_each_end(problem: NumericProblem, order: int, faces: list[str]) -> list[int] | None:
    """For a lone unknown; None where only their sum is known."""
    if len(problem.unknowns) - problem.auxiliaries > 1:
        return None
    if order == 0:
        return [0, 0]
    if "t" not in problem.domain or problem.top_order <= 0:
        return [1, 0] if order == 1 and all(map(problem.conditions_on, faces)) else None
    return _wanted_by_an_evolution(problem, order, faces)


def _wanted_by_an_evolution(
    problem: NumericProblem, order: int, faces: list[str]
) -> list[int] | None:
    highest = [t for t in (*problem.terms, *problem.inputs) if _has_order(t, order)]
    lead = leading_coefficient(problem, 0)
    if lead is None or not all(_is_below_the_lead(problem, term) for term in highest):
        return None
    if order % 2 and problem.top_order > 1:
        raise SchemeError(f"{highest[0].label} beside an order above 1 in time makes it ill-posed")
    if order == 1:
        return [_is_inflow(problem, face, highest, lead) for face in faces]
    return _decaying_modes(problem, order, highest, lead)


def _is_below_the_lead(problem: NumericProblem, term: Term) -> bool:
    """Whether it acts on the unknown itself, with a lower order in time than the highest."""
    return not term.column and _time_order(problem, term) < problem.top_order


def _decaying_modes(
    problem: NumericProblem, order: int, highest: list[Term], lead: Array
) -> list[int] | None:
    """Each mode exp(kx) that decays away from an end takes a condition there.

    With a D^alpha u + c d^m u / dx^m as the leading terms, k^m has the sign of -a / c. None if c
    depends on the solution.
    """
    if any(term in problem.inputs for term in highest):
        return None
    signs = np.sign(lead * sum(_signed(problem, term) for term in highest)) * (-1) ** (order // 2)
    if order % 2 == 0 and signs.min() < 0:
        raise SchemeError(f"{highest[0].label} has the sign that makes the problem ill-posed")
    if order % 2 and signs.min() < 0 < signs.max():
        raise SchemeError(f"the coefficient of {highest[0].label} changes sign")
    at_the_start = order // 2 + (1 if order % 2 and signs.max() > 0 else 0)
    return [at_the_start, order - at_the_start]


def _has_order(term: Term, order: int) -> bool:
    return term.row == 0 and is_pointwise(term) and ceil(degree_of(term.derivative)) == order


def _time_order(problem: NumericProblem, term: Term) -> float:
    return problem.order_range(term.order)[1]


def coarse_grid(problem: NumericProblem) -> list[Array]:
    """With the ends of an interval, but not the start."""
    lines = [np.linspace(*problem.domain[name], _SAMPLES) for name in (*problem.axes, "t")]
    return [*lines[:-1], lines[-1][1:]]


def leading_coefficient(problem: NumericProblem, row: int) -> Array | None:
    """Of the highest derivative in time of an equation's own unknown, on a coarse grid."""
    own = [t for t in problem.terms if t.row == t.column == row and not any(t.derivative)]
    timed = [term for term in own if _time_order(problem, term) > 0]
    if not timed:
        return None
    return whole_coefficient(problem, max(timed, key=lambda t: _time_order(problem, t)), timed)


def whole_coefficient(problem: NumericProblem, term: Term, among: list[Term]) -> Array:
    """On a coarse grid. An order that varies in space is a sum of terms with one label."""
    parts = [t for t in among if t is term or (t.label == term.label and callable(t.coefficient))]
    return np.nan_to_num(sum(sample(part.coefficient, coarse_grid(problem)) for part in parts))


def _signed(problem: NumericProblem, term: Term) -> Array:
    """Its coefficient, as that of the whole derivative that it resembles."""
    part, values = term.derivative[0], np.nan_to_num(sample(term.coefficient, coarse_grid(problem)))
    is_mirrored = isinstance(part, Fractional) and part.side == "right" and ceil(part.order) % 2
    return -values if is_mirrored else values


def _is_inflow(problem: NumericProblem, face: str, advection: list[Term], lead: Array) -> int:
    """1 or 0."""
    end, inward = (0, 1) if face.endswith("min") else (-1, -1)
    speeds = [_signed(problem, term)[end] for term in advection if term not in problem.inputs]
    sides = {getattr(term.derivative[0], "side", None) for term in advection}
    if sides == {"left", "right"} or "riesz" in sides:
        return 1
    speed = inward * lead[end] * (sum(speeds) + _nonlinear_speed(problem, face))
    tiny = 1e-12 * np.abs(speed).max()
    if speed.min() < -tiny and speed.max() > tiny:
        raise SchemeError(f"at {face} the flow of {advection[0].label} turns round in time")
    return int(speed.max() > 1e-14)


def _nonlinear_speed(problem: NumericProblem, face: str) -> Array | float:
    """The slope in u_x, at the value that the face prescribes."""
    conditions, times = problem.conditions_on(face), coarse_grid(problem)[-1]
    if len(conditions) != 1 or not conditions[0].is_a_value:
        return 0.0
    data = sample_each(problem.boundary[face], [times], len(problem.unknowns))[0]
    value, end = (
        data / sample(conditions[0].value, [times]),
        problem.domain[face[:-4]][face.endswith("max")],
    )
    speed = np.zeros(len(times))
    for part in (part for part in problem.nonlinearities if part.row == 0):
        arguments = [0 * value if any(d) else value for d in part.arguments]
        for derivative, slope in zip(part.arguments, part.slopes, strict=True):
            if derivative == (1,):
                speed += slope(end + 0 * times, times, *arguments)
    return speed


def at_the_end(problem: NumericProblem, face: str, term: Term) -> Term:
    """A condition's term, with the value that it has on its face in whichever row it stands."""
    (part,), end = term.derivative, problem.domain[face[:-4]][face.endswith("max")]
    is_uniform = isinstance(part, Elsewhere) and part.reach.is_uniform
    return term if is_uniform else replace(term, derivative=(Elsewhere(Moved(end), part),))


def _with_rows(problem: NumericProblem, face: str, places: list[int]) -> list[Imposed]:
    """Each goes to the equation that has the fewest so far, and differentiates its unknown most."""
    orders, conditions = orders_in_space(problem), problem.conditions_on(face)
    own = range(len(problem.unknowns) - problem.auxiliaries)
    rows = [row for row in own if orders[row].max() > 0] or list(own)
    taken: Counter[int] = Counter()
    imposed = []
    for place in sorted(places, key=lambda place: not conditions[place].is_a_value):
        row = min(rows, key=lambda row: (taken[row], -orders[row, conditions[place].column]))
        imposed.append(Imposed(face, place, row, taken[row]))
        taken[row] += 1
    return imposed
