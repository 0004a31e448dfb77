"""How stiff a step of a given length is: lambda tau^alpha, for D^alpha y = -lambda y.

Such a step divides the error by 1 + lambda tau^alpha. While that is large, the first steps show an
order that is up to alpha too low, and a fault in them is hidden. In general, each lower term of an
equation is weighed against the highest derivative in time, on the waves that the solution has.
A manufactured solution can also have a layer of its own, which the equation knows nothing of.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from math import inf, pi, sqrt
from typing import NamedTuple

import numpy as np
import sympy

from mms.calculus.closed_forms.operators import realise
from mms.calculus.evaluation.compiler import number
from mms.calculus.expressions.kernels import OnTheDomain
from mms.calculus.expressions.nodes import Integral, Operator
from mms.calculus.expressions.substitution import substitute
from mms.calculus.expressions.symbols import has_unknown, t
from mms.errors import ProblemError
from mms.manufacturing.subject import Term
from mms.problem.derivation.derivation import Derivation
from mms.problem.derivation.sanity import sample_grid, sampled
from mms.problem.derivation.time_orders import time_derivatives
from mms.problem.model.problem import Case
from mms.problem.statement.statement import coefficient_and_core, unknown_terms
from mms.verification.judging.thresholds import DISTINCT_ORDERS, STEEP_START
from schemes.problem import Array

_ABOVE_ROUND_OFF = 1e-9
_CELLS_FOR_A_WAVE = 32


class Rate(NamedTuple):
    """One term's part of the stiffness, which is size * tau^power."""

    size: float
    power: float
    factors: frozenset[str]
    """The parameters that it is proportional to, and that are no order and no end of the domain."""

    def over(self, length: float) -> float:
        return float(self.size * length**self.power)


@dataclass(frozen=True)
class Stiffness:
    """That of one case."""

    of_the_terms: tuple[Rate, ...]
    of_the_solution: Rate | None = None

    @property
    def rates(self) -> list[Rate]:
        return [*self.of_the_terms, *filter(None, [self.of_the_solution])]

    def over(self, length: float) -> float:
        """Of a step of this length."""
        return max((rate.over(length) for rate in self.rates), default=0.0)

    def length_with(self, stiffness: float) -> float:
        """The longest step that is no stiffer than this."""
        with np.errstate(all="ignore"):
            lengths = (np.float64(stiffness / k.size) ** (1 / k.power) for k in self.rates)
            return float(min(lengths, default=inf))


class _Weighed(NamedTuple):
    """A term of an equation: its order in time, and the size of all else that it does to u."""

    order: float
    size: float
    is_in_space: bool
    factors: frozenset[str]


@lru_cache(maxsize=16)
def stiffness_of(case: Case) -> Stiffness:
    if t not in case.statement.domain:
        return Stiffness(())
    waves = {axis: _wave_number(case, axis) for axis in case.statement.axes}
    rows = (list(_weighed(case, operator, waves)) for operator in case.statement.operators)
    stiffness = Stiffness(tuple(rate for terms in rows for rate in _rates(terms)))
    layer = _of_a_layer(case)
    if layer is None or stiffness.over(Stiffness((layer,)).length_with(1)) > 1 / 2:
        return stiffness  # any layer is the equation's
    return Stiffness(stiffness.of_the_terms, layer)


def _of_a_layer(case: Case) -> Rate | None:
    """The c of u - u(0) = c t^sigma, over the solution's range, if it soon ceases to grow so."""
    data, powers = case.in_numbers, case.regularity.powers
    if data.exact is None or not powers or case.for_schemes.clock:
        return None
    (start, end), power = case.for_users.domain["t"], powers[0].exponent
    times = start + (end - start) * np.logspace(0, -9, 28) ** (1 / max(power, 0.05))
    grid = [*_few_points(data)[:-1], times := times[times > start]]
    values, starts = (
        np.array([sampled(data, e, grid) for e in k]) for k in (data.exact, data.initial())
    )
    changes = np.abs(values - starts).reshape(-1, len(times)).max(axis=0)
    if not (shows := changes > _ABOVE_ROUND_OFF * np.abs(values).max()).any():
        return None
    rate = Rate(
        (changes / (times - start) ** power)[shows].max() / changes.max(), power, frozenset()
    )
    return rate if rate.over(end - start) > STEEP_START else None


def _rates(terms: list[_Weighed]) -> Iterator[Rate]:
    top = max((term.order for term in terms), default=0.0)

    def is_leading(term: _Weighed) -> bool:
        is_alike = term.order > 0 and not term.is_in_space and top - term.order < DISTINCT_ORDERS
        return term.order == top or is_alike

    leading = sum(term.size for term in terms if is_leading(term))
    factors = frozenset().union(*(term.factors for term in terms if is_leading(term)))
    for term in terms:
        if not is_leading(term):
            yield Rate(term.size / leading, top - term.order, term.factors - factors)


def _weighed(
    case: Case, operator: sympy.Expr, waves: dict[sympy.Symbol, float]
) -> Iterator[_Weighed]:
    """The terms of one equation that are not zero."""
    data, statement = case.in_numbers, case.statement
    orders = (node.order for node in statement.operators.atoms(Operator))
    has_another_job = set(map(str, sympy.Tuple(*orders, *statement.ends.values()).free_symbols))
    for written in filter(has_unknown, unknown_terms(operator)):
        factors = frozenset(Term(written, 0, "").factors & set(case.parameters) - has_another_job)
        for term in filter(has_unknown, unknown_terms(substitute(written, case.values))):
            unknowns = filter(term.has, data.statement.unknowns)
            found = (time_derivatives(sympy.Tuple(term), u, data.setting) for u in unknowns)
            in_space = _in_space(term, data, waves)
            if Term(term, 0, "").is_nonlinear:
                size = _relative_to_the_solution(term, data)
            else:
                size = in_space * _typical_size(coefficient_and_core(term)[0], data)
            if 0 < size < inf:
                yield _Weighed(max(own[-1].order for own in found), size, in_space != 1, factors)


def _in_space(e: sympy.Basic, data: Derivation, waves: dict[sympy.Symbol, float]) -> float:
    """The factor by which the derivatives in space multiply those waves."""
    inner = max((_in_space(k, data, waves) for k in e.args if has_unknown(k)), default=1.0)
    if isinstance(e, sympy.Derivative):
        return inner * float(np.prod([waves.get(v, 1.0) for v in e.variables]))
    if not isinstance(e, Operator) or isinstance(e, Integral) or e.variable == t:
        return inner
    order = (data.setting.range(e.signed_order) or (0.0, 0.0))[1]
    if isinstance(e, OnTheDomain):
        return inner * float(sum(k**2 for k in waves.values()) ** order)
    return inner * float(waves.get(e.variable, 1.0) ** order)


def _few_points(data: Derivation) -> list[Array]:
    return [line[:: max(len(line) // 8, 1)] for line in sample_grid(data, edges=False)]


def _typical_size(e: sympy.Expr, data: Derivation) -> float:
    """The median, which a coefficient such as 1/r does not carry away."""
    if e.is_number:
        return abs(complex(e))
    sizes = np.abs(sampled(data, data.applied(e), _few_points(data)))
    return float(np.median(sizes[sizes > 0])) if (sizes > 0).any() else 0.0


def _relative_to_the_solution(term: sympy.Expr, data: Derivation) -> float:
    """A nonlinear term's size over that of u. With no solution, the initial value stands in."""
    solution = dict(zip(data.statement.unknowns, data.exact or data.initial(), strict=True))
    with suppress(ProblemError):
        grid, own = _few_points(data), [e for u, e in solution.items() if term.has(u)]
        size = max(np.abs(sampled(data, e, grid)).max() for e in own)
        share = np.abs(sampled(data, realise(term, data.setting, solution), grid)).max()
        return float(share / size) if size else 0.0
    return 0.0


def _wave_number(case: Case, axis: sympy.Symbol) -> float:
    """That of the solution's change since the start, and at least that of the longest wave."""
    data = case.in_numbers
    low, high = map(number, data.statement.domain[axis])
    place, found = data.statement.axes.index(axis), pi / (high - low)
    if data.statement.inside is not None or case.regularity.rough_data:
        return found
    grid = _few_points(data)
    grid[place], spacing = np.linspace(low, high, _CELLS_FOR_A_WAVE + 1, retstep=True)
    for k, start in enumerate(data.initial()):
        change = np.moveaxis(
            sampled(data, data.exact[k] - start if data.exact else start, grid), place, 0
        )
        if (size := np.abs(change).max()) > 0:
            found = max(found, sqrt(np.abs(np.diff(change, 2, axis=0)).max() / size) / spacing)
    return float(found)
