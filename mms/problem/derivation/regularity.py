"""How smooth the solution is: its powers at the start, its kinks, and its powers at the faces."""

from dataclasses import dataclass
from math import inf

import sympy

from mms.calculus.expressions.expansion import Expansion, ExpansionError, expand
from mms.calculus.expressions.kinks import kink_arguments, linear_root
from mms.calculus.expressions.powers import is_whole
from mms.calculus.expressions.symbols import t
from mms.problem.derivation.derivation import Derivation
from mms.problem.derivation.form import Form
from mms.problem.derivation.numeric import reduced_forcing
from schemes import Power

_HIGHEST = 3.0  # no scheme notices a power of t above this
_MOST = 40
_S = sympy.Dummy("s", positive=True)


@dataclass(frozen=True)
class Regularity:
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
    return expand(
        e.subs(variable, end + inward * _S), _S, up_to, data.setting.witness, numeric=True
    )


def _powers(e: sympy.Expr, data: Derivation) -> tuple[set[Power], float]:
    series = _near(e, data, t, data.statement.domain[t][0], 1, _HIGHEST)
    beyond = {Power(series.reach)} if series.reach < inf else set()
    return {Power(m.size, m.logs) for m in series.terms} | beyond, series.reach


def _ordered(powers: set[Power]) -> tuple[Power, ...]:
    return tuple(sorted(powers - {Power(0.0)}, key=lambda p: (p.exponent, -p.logs))[:_MOST])


def regularity(data: Derivation, form: Form | None) -> Regularity:
    smooth = (Power(1.0), Power(2.0), Power(3.0))
    try:
        if data.exact is None:
            return Regularity(_powers_from_data(data, form) if form else smooth)
        powers, reach = _powers(data.exact, data)
    except ExpansionError:
        return Regularity(smooth, unknown="u has no expansion in powers of t at the start")
    kink, unknown = inf, None
    for variable in data.statement.domain:
        for argument in kink_arguments(data.exact, variable):
            low, high = data.setting.range(argument) or (-1, 1)
            root = linear_root(argument, variable)
            if low >= 0 or high <= 0:
                continue
            if variable == t and root is not None and root.is_number:
                kink = min(kink, _kink_exponent(data, root))
            else:
                unknown = f"u has a kink where {argument} = 0"
    complete = reach == inf and not kink_arguments(data.exact, t)
    return Regularity(_ordered(powers), complete, kink, _faces(data), unknown)


def _kink_exponent(data: Derivation, root: sympy.Expr) -> float:
    """The lowest power in which the two sides are not one polynomial."""
    try:
        after, before = (_near(data.exact, data, t, root, side, _HIGHEST) for side in (1, -1))
    except ExpansionError:
        return 1.0
    left = {m.size: m.coefficient * (-1) ** round(m.size) for m in before.terms}
    right = {m.size: m.coefficient for m in after.terms}
    for size in sorted({*left, *right}):
        a, b = left.get(size, 0), right.get(size, 0)
        if not is_whole(size) or abs(a - b) > 1e-20 * abs(a + b):
            return size
    return inf


def _faces(data: Derivation) -> tuple[tuple[str, float], ...]:
    assert data.exact is not None
    roots = [p.base for p in data.exact.atoms(sympy.Pow) if not p.exp.is_Integer]
    roots += [e.args[-1] for e in data.exact.atoms(sympy.log, sympy.besselj, sympy.besseli)]
    faces = []
    for face in data.statement.conditions:
        axis, end, inward = data.statement.face(face)
        if any(root.has(axis) for root in roots):
            try:
                terms = _near(data.exact, data, axis, end, inward, 5).terms
            except ExpansionError:
                continue
            faces += [(face, m.size) for m in terms if m.logs or not is_whole(m.size)][:1]
    return tuple(faces)


def _powers_from_data(data: Derivation, form: Form) -> tuple[Power, ...]:
    """Without an exact solution: the data's powers, and all that the equation makes of them."""
    orders = [float(term.order.subs(t, data.statement.domain[t][0])) for term in form.terms]
    top = max(orders, default=0.0)
    in_forcing = _powers(reduced_forcing(data, form), data)[0]
    if form.nonlinear != 0:
        in_forcing.add(Power(0.0))
    powers = {Power(round(p.exponent + top, 12), p.logs) for p in in_forcing}
    powers.update(*(_powers(value, data)[0] for value in data.boundary.values()))
    if data.needs_velocity and data.initial_velocity != 0:
        powers.add(Power(1.0))
    gaps = {top - order for order in orders} - {0.0}
    if form.nonlinear != 0 or any((term.coefficient + term.order).has(t) for term in form.terms):
        gaps |= {1.0, *(power.exponent for power in _ordered(powers)[:1])}
    found = _ordered(powers)
    for _ in range(_MOST):
        later = {
            Power(round(p.exponent + g, 12), p.logs)
            for p in found
            if p.exponent < _HIGHEST
            for g in gaps
        }
        found = _ordered({*found, *later})
    return found
