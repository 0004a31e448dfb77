"""Stepping an ODE by a predictor and one corrector, with no equations to solve."""

import numpy as np

from schemes.grid import sample
from schemes.problem import Array, NumericProblem, Term
from schemes.stepping import march
from schemes.time.base import TimeRule
from schemes.time.product import is_leading, leading_matrix


def solve_by_prediction(problem: NumericProblem, rule: TimeRule) -> Array:
    """v[unknown, level]. The states that are remembered are its highest derivatives, w."""
    assert rule.predictor is not None
    count, steps = len(problem.unknowns), len(rule.centres)
    lower = [term for term in problem.terms if not is_leading(term, problem)]
    values = [Term(1.0, column=column) for column in range(count)]
    terms = [*lower, *problem.inputs, *values]
    own = [op(t.memory, t.column) for op in (rule.predictor, rule.operator) for t in terms]
    operators = list(dict.fromkeys(own))
    places = np.reshape([operators.index(op) for op in own], (2, -1)) * count
    predicted, corrected = places + [term.column for term in terms]
    columns = np.array([term.column for term in terms])
    correctors = places[1] // count
    highest_derivatives = _RightSide(problem, rule, lower)
    solution = np.zeros((steps + 1, count))

    def advance(n: int, weights: Array, history: Array, states: Array) -> Array:
        known = history.ravel()
        guess = highest_derivatives(n, known[predicted])
        operated = known[corrected] + weights[correctors, 0, 0] * guess[columns]
        solution[n + 1] = operated[-count:]
        return highest_derivatives(n, operated)

    march(operators, advance, count, steps)
    return solution.T


class _RightSide:
    """w at a level, from the values of the lower terms and of the nonlinearities' arguments."""

    def __init__(self, problem: NumericProblem, rule: TimeRule, lower: list[Term]) -> None:
        reduced, steps = rule.reduced, len(rule.centres)
        self.times = list(reduced.times(rule.centres))
        inverse = np.linalg.inv(leading_matrix(reduced, rule.centres))
        coefficients = np.zeros((steps, len(problem.unknowns), len(lower)))
        for k, term in enumerate(lower):
            coefficients[:, term.row, k] = sample(term.coefficient, [np.array(self.times)])
        rows = [part.row for part in problem.nonlinearities]
        source = inverse @ rule.source.T[..., None]
        self.matrices = np.concatenate([source, -inverse @ coefficients, -inverse[..., rows]], -1)
        """On 1, the lower terms and the nonlinearities."""
        self.lower = len(lower)
        self.bases = np.zeros((steps, len(problem.inputs)))
        for k, term in enumerate(problem.inputs):
            if (base := reduced.on_base(term, rule.centres)) is not None:
                self.bases[:, k] = base
        ends = np.cumsum([0, *(len(part.arguments) for part in problem.nonlinearities)]).tolist()
        self.inputs = slice(self.lower, self.lower + ends[-1])
        self.parts = [
            (part.value, slice(first, last))
            for part, first, last in zip(problem.nonlinearities, ends, ends[1:], strict=False)
        ]

    def __call__(self, n: int, operated: Array) -> Array:
        inputs, time = list(operated[self.inputs] + self.bases[n]), self.times[n]
        nonlinear = [value(time, *inputs[own]) for value, own in self.parts]
        return self.matrices[n].dot([1.0, *operated[: self.lower].tolist(), *nonlinear])
