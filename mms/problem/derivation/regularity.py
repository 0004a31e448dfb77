"""How smooth the solution is: its powers at the start, its kinks, and its powers at the faces."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from math import inf
from typing import Literal

import numpy as np
import sympy

from mms.calculus.evaluation.compiler import number
from mms.calculus.expressions.expansion import Expansion, ExpansionError, expand
from mms.calculus.expressions.kernels import FractionalLaplacian, Riesz, SpectralLaplacian
from mms.calculus.expressions.kinks import kink_arguments, linear_root
from mms.calculus.expressions.nodes import Caputo, Integral, Operator, RightCaputo
from mms.calculus.expressions.powers import is_whole
from mms.calculus.expressions.symbols import t
from mms.errors import ProblemError
from mms.problem.derivation.derivation import Derivation
from mms.problem.derivation.equation import in_space, reduced_forcing
from mms.problem.derivation.form import Form, LinearTerm
from mms.problem.derivation.numeric import jumps
from mms.problem.derivation.rough_data import RoughData, rough_data
from schemes import Fractional, Moved, Power
from schemes.reach import at

_HIGHEST = 3.0
"""From this power of t on, a start is smooth enough for every built-in scheme."""
_MOST = 40
"""Powers that are kept."""
_CAPUTO = {Caputo, RightCaputo}
_SMOOTH = (Power(1.0), Power(2.0), Power(3.0))
_S = sympy.Dummy("s", positive=True)
_AT_A_FACE = 5
"""Powers of the distance from this one on cost differences of order 4 nothing."""


@dataclass(frozen=True)
class Regularity:
    """What limits the order that a scheme can reach on a solution."""

    powers: tuple[Power, ...]
    """The lowest terms of u - u(start)."""
    complete: bool = False
    """Whether u has no other terms."""
    kink: float = inf
    """The lowest exponent at a kink in time."""
    faces: tuple[tuple[str, float], ...] = ()
    """The lowest exponent that is not smooth, on each face that has one."""
    unknown: str | None = None
    """Why nothing can be predicted, if so."""
    of_each_unknown: tuple[tuple[Power, ...], ...] = ()
    """`powers` by unknown, where an exact solution tells them apart."""
    cut_off: tuple[tuple[str, float], ...] = ()
    """The same where a fractional derivative starts, and takes u to be zero beyond: there any
    power but the constant is rough."""
    curved: tuple[str, ...] = ()
    """The faces where a Caputo derivative starts, and u has a square term."""
    rough_data: RoughData | None = None
    has_initial_derivatives: bool = True
    """Whether the equation's space derivatives of the initial data exist, and can be derived."""

    @property
    def is_rough_at_a_face(self) -> bool:
        return bool(self.faces or self.cut_off)

    @property
    def initial_by(self) -> Literal["derivatives", "values", "averages"]:
        """What a built-in scheme takes of the initial data."""
        if self.has_initial_derivatives:
            return "derivatives"
        return "averages" if self.rough_data and not self.rough_data.has_derivatives else "values"

    @property
    def singular(self) -> Power | None:
        rough = (p for p in self.powers if p.logs or not is_whole(p.exponent))
        return next((power for power in rough if power.exponent < _HIGHEST), None)


def _near(
    e: sympy.Expr,
    data: Derivation,
    variable: sympy.Symbol,
    end: sympy.Expr,
    inward: int,
    up_to: float,
) -> Expansion:
    """The series of e in the distance s from `end`, on its `inward` side."""
    return expand(
        e.subs(variable, end + inward * _S), _S, up_to, data.setting.witness, numeric=True
    )


def _highest(data: Derivation) -> float:
    """No scheme notices a power of t above this."""
    return _HIGHEST if data.statement.axes else 4.0 + max(data.initial_counts)


def _powers(e: sympy.Expr, data: Derivation) -> tuple[set[Power], float]:
    """Those of e at the start, and how far they are all that it has."""
    series = _near(e, data, t, data.statement.domain[t][0], 1, _highest(data))
    beyond = {Power(series.reach)} if series.reach < inf else set()
    return {Power(m.size, m.logs) for m in series.terms} | beyond, series.reach


def _ordered(powers: set[Power]) -> tuple[Power, ...]:
    return tuple(sorted(powers - {Power(0.0)}, key=lambda p: (p.exponent, -p.logs))[:_MOST])


def regularity(data: Derivation, form: Form | None) -> Regularity:
    has_time = t in data.statement.domain
    try:
        if data.exact is None:
            rough = rough_data(data)
            if form and has_time:
                return _from_data(form.data, form, rough)
            return Regularity(_SMOOTH, rough_data=rough)
        expansions = [_by_the_clock(e, data, form) for e in data.exact] if has_time else []
    except ExpansionError:
        return Regularity(_SMOOTH, unknown="u has no expansion in powers of t at the start")
    found = _from_the_solution(data.exact, expansions, data)
    return _with_starts_in_space(found, data.exact, data) if _is_nonlocal(form) else found


def _from_the_solution(
    exact: sympy.Tuple, expansions: list[tuple[set[Power], float]], data: Derivation
) -> Regularity:
    own = tuple(_ordered(powers) for powers, _ in expansions)
    kink, unknown = _kinks(exact, data)
    return Regularity(
        powers=_ordered(set().union(*own)),
        complete=all(reach == inf for _, reach in expansions) and not kink_arguments(exact, t),
        kink=kink,
        faces=tuple(face for e in exact for face in _rough_faces(e, data)),
        unknown=unknown,
        of_each_unknown=own,
    )


def _is_nonlocal(form: Form | None) -> bool:
    terms = form.terms if form else []
    return any(isinstance(part, Fractional) for term in terms for part in term.derivative)


def _by_the_clock(e: sympy.Expr, data: Derivation, form: Form | None) -> tuple[set[Power], float]:
    """`_powers`, of the time in which the equation's orders act."""
    powers, reach = _powers(e, data)
    if not form or form.clock == t:
        return powers, reach
    pace = _ordered(_powers(form.clock, data)[0])[0].exponent
    rising = powers - {Power(0.0)}
    return {Power(round(p.exponent / pace, 12) + k, p.logs) for p in rising for k in range(3)}, 0


def _kinks(exact: sympy.Tuple, data: Derivation) -> tuple[float, str | None]:
    """The lowest exponent at a kink at a fixed time, and a description of any other kink."""
    lowest, other = inf, None
    for component, variable in product(exact, data.statement.domain):
        for argument in kink_arguments(component, variable):
            low, high = data.setting.range(argument) or (-1, 1)
            root = linear_root(argument, variable)
            if low >= 0 or high <= 0:
                continue
            if variable == t and root is not None and root.is_number:
                lowest = min(lowest, _kink_exponent(component, data, root))
            else:
                other = f"u has a kink where {argument} = 0"
    return lowest, other


def _kink_exponent(e: sympy.Expr, data: Derivation, root: sympy.Expr) -> float:
    """The lowest power in which the two sides are not one polynomial."""
    try:
        after, before = (_near(e, data, t, root, side, _HIGHEST) for side in (1, -1))
    except ExpansionError:
        return 1.0
    left = {m.size: m.coefficient * (-1) ** round(m.size) for m in before.terms}
    right = {m.size: m.coefficient for m in after.terms}
    for size in sorted({*left, *right}):
        a, b = left.get(size, 0), right.get(size, 0)
        if not is_whole(size) or abs(a - b) > 1e-20 * abs(a + b):
            return size
    return inf


def _rough_faces(e: sympy.Expr, data: Derivation) -> Iterator[tuple[str, float]]:
    roots = [p.base for p in e.atoms(sympy.Pow) if not p.exp.is_Integer]
    roots += [call.args[-1] for call in e.atoms(sympy.log, sympy.besselj, sympy.besseli)]
    for face in data.statement.conditions:
        axis, end, inward = data.statement.face(face)
        if any(root.has(axis) for root in roots):
            with suppress(ExpansionError):
                terms = _near(e, data, axis, end, inward, _AT_A_FACE).terms
                yield from [(face, m.size) for m in terms if m.logs or not is_whole(m.size)][:1]


def _with_starts_in_space(found: Regularity, exact: sympy.Tuple, data: Derivation) -> Regularity:
    cut_off, curved = [], []
    for e, face in product(exact, data.statement.conditions):
        axis, end, inward = data.statement.face(face)
        kinds = set(map(type, _starting_on(data, axis, inward)))
        if not kinds:
            continue
        with suppress(ExpansionError):
            powers = [m.size for m in _near(e, data, axis, end, inward, _AT_A_FACE).terms]
            if kinds - _CAPUTO:
                cut_off += [(face, power) for power in powers if power][:1]
            if kinds & _CAPUTO and 2 in powers:
                curved.append(face)
    return replace(found, cut_off=tuple(cut_off), curved=tuple(curved))


def _starting_on(data: Derivation, axis: sympy.Symbol, inward: int) -> list[Operator]:
    return [
        node
        for node in data.statement.operators.atoms(Operator)
        if node.variable == axis and not isinstance(node, SpectralLaplacian | Integral)
        if node.direction == inward or isinstance(node, Riesz | FractionalLaplacian)
    ]


def _from_data(data: Derivation, form: Form, rough: RoughData | None) -> Regularity:
    """Without an exact solution: the data's powers, and all that the equations make of them.

    In D^a u + c D^b u = f, a power t^p of f gives u the power t^(p + a). The lower term then turns
    each t^q of u into a further t^(q + a - b), and so on: the series of Mittag-Leffler's function.
    """
    rows = range(len(form.nonlinear))
    orders = [_orders_at_the_start(data, [k for k in form.terms if k.row == row]) for row in rows]
    tops = [max(own, default=0.0) for own in orders]
    has_derivatives = (rough is None or rough.has_derivatives) and _can_be_derived(data, form)
    is_generic = rough is not None or not has_derivatives
    powers = _of_the_conditions(data).union(
        *(_of_the_forcing(data, form, row, tops[row], is_generic) for row in rows)
    )
    first = _ordered(powers)
    found = _continued(first, _gaps(form, orders, lowest=first[:1]), _highest(data))
    kink = _lowest_kink(data, form, found, min(tops))
    return Regularity(found, kink=kink, rough_data=rough, has_initial_derivatives=has_derivatives)


def _continued(powers: tuple[Power, ...], gaps: set[float], highest: float) -> tuple[Power, ...]:
    """With all that the gaps make of those below the highest exponent."""
    for _ in range(_MOST):
        low = [power for power in powers if power.exponent < highest]
        powers = _ordered({*powers, *(_raised(power, gap) for power in low for gap in gaps)})
    return powers


def _can_be_derived(data: Derivation, form: Form) -> bool:
    """Whether each term's space derivative of the initial value can. A spectral one seldom can."""
    try:
        for term in form.terms:
            in_space(data.initial()[term.column], term.derivative, data)
    except ProblemError:
        return False
    return True


def _raised(power: Power, by: float) -> Power:
    return Power(round(power.exponent + by, 12), power.logs)


def _orders_at_the_start(data: Derivation, terms: Sequence[LinearTerm]) -> list[float]:
    """Of each term; the least, of one that varies in space."""
    start = data.statement.domain[t][0]
    orders = (term.order.subs(t, start) for term in terms)
    return [(data.setting.range(order) or (0.0,))[0] for order in orders]


def _of_the_conditions(data: Derivation) -> set[Power]:
    """The powers of the boundary data, and t^k for each initial derivative that is not zero."""
    on_faces = (_powers(value, data)[0] for values in data.boundary.values() for value in values)
    starts = {Power(float(d.order)) for d in data.initial_data if d.order and data.derived(d) != 0}
    return starts.union(*on_faces)


def _of_the_forcing(
    data: Derivation, form: Form, row: int, top: float, is_generic: bool
) -> set[Power]:
    """Nonlinear terms, kernels and delays act on the initial value as a constant forcing would.

    If that value `is_generic`, no term is taken to vanish on it.
    """
    if is_generic:
        seeing = [term for term in form.terms if term.row == row and not term.ignores]
        powers = _powers(data.forcing[row] - form.known[row], data)[0]
        powers |= {Power(-order) for order in _orders_at_the_start(data, seeing)}
    else:
        powers = _powers(reduced_forcing(data, form, row), data)[0]
    if form.nonlinear[row] != 0 or not all(term.is_a_power_law for term in form.terms):
        powers.add(Power(0.0))
    return {_raised(power, top) for power in powers}


def _gaps(form: Form, orders: list[list[float]], lowest: Sequence[Power]) -> set[float]:
    """By how much the equations raise a power of u. `orders` are those of each one's terms."""
    gaps: set[float] = set()
    for own, nonlinear in zip(orders, form.nonlinear, strict=True):
        top = max(own, default=0.0)
        gaps |= {top - order for order in own}
        if nonlinear != 0:
            gaps.add(top)
    varies = any(map(_varies_in_time, form.terms))
    if varies or form.nonlinear.xreplace(dict.fromkeys(form.arguments, sympy.Dummy())).has(t):
        gaps.add(1.0)
    if varies or any(e != 0 for e in form.nonlinear):  # products of u with itself
        gaps |= {power.exponent for power in lowest}
    return gaps


def _varies_in_time(term: LinearTerm) -> bool:
    return bool((term.coefficient + term.order).has(t) or term.kernel or term.reach)


def _lowest_kink(data: Derivation, form: Form, powers: Sequence[Power], order: float) -> float:
    """A jump of the forcing leaves a kink, and so does the start when a delay brings it back."""
    kinks = [order] if jumps(data, data.forcing) else []
    if powers and any(term.delay or _reaches_the_history(term, data) for term in form.all_terms):
        kinks.append(powers[0].exponent + order)
    return min(kinks, default=inf)


def _reaches_the_history(term: LinearTerm, data: Derivation) -> bool:
    if not isinstance(term.reach, Moved):
        return False
    start, end = map(number, data.statement.domain[t])
    times = np.linspace(start, end, 65)
    return bool(at(term.reach.to, times).min() < start)
