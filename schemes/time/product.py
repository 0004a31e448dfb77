"""Product integration: the trapezoidal rule, and Adams's predictor and corrector.

With w = D^alpha v, the equation is one in v = I^alpha w, and every lower derivative is an integral
of w too. The rules integrate a broken line, or steps, through the values of w (Diethelm, Ford and
Freed, Numer. Algorithms 36, 2004; Garrappa, Mathematics 6, 2018). Both are exact on a constant, so
w(0) is taken out as the term w(0) t^alpha / Gamma(1 + alpha), and plain convolutions remain.
"""

from dataclasses import replace
from functools import cache
from math import inf

import numpy as np
from scipy.special import rgamma

from schemes.grid import sample, space_nodes, time_mesh
from schemes.memory import LEAF, Convolution, Matrix, TimeOperator, short_convolution
from schemes.pointwise import Pointwise
from schemes.problem import Array, Memory, NumericProblem, Power, Term
from schemes.reduction import Reduced
from schemes.stepping import march
from schemes.time.base import Scheme, TimeRule
from schemes.time.graded import product_weights
from schemes.time.theory import METHODS
from schemes.weights import rectangle_weights, trapezoid_weights


class Trapezoid(Scheme):
    """v_n = I^a of the broken line through w_0, ..., w_n. It is implicit."""

    name = "trapezoid"
    covers = "constant orders (up to 1 with space) and integrals; only when it is asked for"
    order = "2"
    method = METHODS["trapezoid"]
    is_default = False

    @property
    def graded(self) -> bool:
        """Their fast history needs equal steps. On others the weights are stored whole."""
        return False

    def obstacle(self, problem: NumericProblem) -> str | None:
        for term in problem.all_terms:
            if reason := _obstacle_in(term, problem):
                return reason
        reduced = _reduced(problem, space_nodes(problem, 8))
        if min(_orders(problem)) <= 0 or not _is_regular(leading_matrix(reduced, np.zeros(1))):
            return "the equations cannot be solved for a highest derivative of each unknown"
        if not np.isfinite(_first_derivatives(reduced)).all():
            return "the source is not finite at the start, where this scheme samples it"
        return None

    def needs_initial_derivatives(self, problem: NumericProblem) -> bool:
        return True

    def orders_on(self, problem: NumericProblem, power: Power) -> tuple[float, float]:
        return (inf, inf) if problem.is_initial_datum(power) else super().orders_on(problem, power)

    def discretise(
        self, problem: NumericProblem, nodes: tuple[Array, ...], steps: int, grading: float
    ) -> TimeRule:
        elapsed, reduced = time_mesh(problem, steps, grading), _reduced(problem, nodes)
        if problem.axes:
            return _in_values(reduced, elapsed, grading)
        leading = tuple(zip(_orders(problem), _first_derivatives(reduced), strict=True))
        reduced, orders = replace(reduced, leading=leading), _orders(problem)
        made = cache(lambda order: _integral(order, elapsed, grading))
        return TimeRule(
            reduced,
            elapsed,
            elapsed[1:],
            lambda order, column: made(orders[column] - order),  # type: ignore[operator]
            reduced.forcing(elapsed[1:]),
            integrated=tuple(range(len(orders))),
        )


class Adams(Trapezoid):
    """The rectangle rule predicts w_n, and the trapezoidal rule corrects it once."""

    name = "adams"
    covers = "ODEs with any constant orders, and integrals; explicit, and only when it is asked for"
    order = "1 + alpha"
    method = METHODS["adams"]
    is_explicit = True

    def obstacle(self, problem: NumericProblem) -> str | None:
        return "it is explicit, and so for ODEs" if problem.axes else super().obstacle(problem)

    def discretise(
        self, problem: NumericProblem, nodes: tuple[Array, ...], steps: int, grading: float
    ) -> TimeRule:
        rule, orders = super().discretise(problem, nodes, steps, grading), _orders(problem)

        @cache
        def rectangles(order: float) -> TimeOperator:
            if grading != 1:
                return Matrix(product_weights(rule.elapsed, order)[1])
            return Convolution(rectangle_weights(order, steps) * rule.elapsed[1] ** order)

        def predictor(order: Memory, column: int) -> TimeOperator:
            return rectangles(orders[column] - order)  # type: ignore[operator]

        return replace(rule, predictor=predictor, integrated=())


def _obstacle_in(term: Term, problem: NumericProblem) -> str | None:
    """Why product integration cannot take this term, or None."""
    if term.kernel or callable(term.order):
        return f"{term.label} is no derivative or integral of a constant order"
    if term.order > 0 and (any(term.derivative) or term in problem.face_terms):
        return f"{term.label} is a derivative in time of a slope, or on a face"
    if term.order > 1 and problem.axes:
        return f"{term.label} has an order above 1, at which the rule is unstable in space"
    return None


def _orders(problem: NumericProblem) -> list[float]:
    return [problem.order_of(column) for column in range(len(problem.unknowns))]


def _reduced(problem: NumericProblem, nodes: tuple[Array, ...]) -> Reduced:
    return Reduced(problem, nodes, tuple(map(problem.initial_count, range(len(problem.unknowns)))))


def is_leading(term: Term, problem: NumericProblem) -> bool:
    return term.order == problem.order_of(term.column)


def leading_matrix(reduced: Reduced, elapsed: Array) -> Array:
    """[nodes..., time, equation, unknown]: the coefficients of the highest derivatives."""
    problem, grid = reduced.problem, (*reduced.nodes, reduced.times(elapsed))
    matrix = np.zeros((*map(len, grid), *[len(problem.unknowns)] * 2))
    for term in problem.terms:
        if is_leading(term, problem):
            matrix[..., term.row, term.column] += sample(term.coefficient, grid)
    return matrix


def _is_regular(matrix: Array) -> bool:
    return bool(np.isfinite(matrix).all() and np.linalg.det(matrix).all())


def _first_derivatives(reduced: Reduced) -> Array:
    """[unknown, nodes..., 1]: w(0), from the equations at the start."""
    start, problem = np.zeros(1), reduced.problem
    known = reduced.forcing(start).copy()
    rest = Pointwise(reduced, start)
    totals, _ = rest.linearise([np.zeros(known.shape[1:])] * len(problem.inputs), sloped=False)
    for part, total in zip(rest.parts, totals, strict=True):
        known[part.row] -= total
    solved = np.linalg.solve(leading_matrix(reduced, start), np.moveaxis(known, 0, -1)[..., None])
    return np.moveaxis(solved[..., 0], -1, 0)


def _integral(order: float, elapsed: Array, grading: float) -> TimeOperator:
    steps = len(elapsed) - 1
    if order == 0:
        return short_convolution(steps, 1.0)
    if grading != 1:
        return Matrix(product_weights(elapsed, order)[0])
    return Convolution(trapezoid_weights(order, steps) * elapsed[1] ** order)


def _quotient(above: TimeOperator, below: TimeOperator, steps: int) -> TimeOperator:
    """By substitution. Near order 1 it hardly decays, and Newton's inversion would be unstable."""
    if not (isinstance(above, Convolution) and isinstance(below, Convolution)):
        top, bottom = (k.block(range(steps), range(steps)) for k in (above, below))
        return Matrix(np.linalg.solve(bottom.T, top.T).T)

    def advance(n: int, weights: Array, history: Array, states: Array) -> Array:
        return np.linalg.solve(
            weights[0], above.weights[n : n + len(weights[0]), None] - history[0]
        )

    return Convolution(march([below], advance, 1, len(above.weights), together=LEAF)[0])


def _in_values(reduced: Reduced, elapsed: Array, grading: float) -> TimeRule:
    """The same rule with v as the unknown, which the faces prescribe: w = (I^alpha)^-1 v."""
    problem, times, orders = reduced.problem, elapsed[1:], _orders(reduced.problem)

    @cache
    def derivative(order: float, highest: float) -> TimeOperator:
        if order <= 0:
            return _integral(-order, elapsed, grading)
        above, below = (_integral(k, elapsed, grading) for k in (highest - order, highest))
        return _quotient(above, below, len(times))

    source, first = reduced.forcing(times).copy(), _first_derivatives(reduced)
    for term in (term for term in problem.terms if term.order > 0):  # type: ignore[operator]
        highest, order = orders[term.column], problem.order_range(term.order)[0]
        exact = times ** (highest - order) * rgamma(1 + highest - order)
        missed = exact - derivative(order, highest).apply(times**highest * rgamma(1 + highest))
        coefficient = sample(term.coefficient, (*reduced.nodes, reduced.times(times)))
        source[term.row] -= coefficient * first[term.column] * missed
    return TimeRule(
        reduced,
        elapsed,
        times,
        lambda order, column: derivative(order, orders[column]),
        source,
        must_step=True,
    )
