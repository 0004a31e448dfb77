"""The derived forcing, as solvers will evaluate it, against the definitions in high precision."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import cycle

import sympy

from mms.calculus.closed_forms.integrals import split_at_whole_orders
from mms.calculus.closed_forms.laplacians import eigenfunctions
from mms.calculus.closed_forms.operators import realise
from mms.calculus.evaluation.compiler import number
from mms.calculus.evaluation.function import NumericFunction
from mms.calculus.evaluation.reference import as_written, reference_value
from mms.calculus.evaluation.setting import Setting
from mms.calculus.expressions.kernels import Defined, SpectralLaplacian
from mms.calculus.expressions.nodes import Integral, Operator
from mms.calculus.expressions.substitution import substitute
from mms.calculus.expressions.symbols import t
from mms.errors import CertificationError
from mms.problem.derivation.derivation import Derivation
from mms.problem.statement.statement import Datum, unknown_terms
from mms.problem.text.printing import as_text

Point = Mapping[sympy.Symbol, sympy.Expr]

TOLERANCE = 1e-10
_TIMES = (sympy.Rational(9871, 10007), sympy.Rational(4613, 10007), sympy.Rational(1187, 10007))


@dataclass(frozen=True)
class Certificate:
    """That the forcing has been checked, and how well it agreed."""

    discrepancy: float
    """The largest, relative to the size of the equation's terms."""
    points: int

    def __str__(self) -> str:
        return (
            f"agrees with high-precision quadrature of the definitions at {self.points} points "
            f"(discrepancy {self.discrepancy:.1e})"
        )


def sample_points(data: Derivation) -> list[Point]:
    points = [data.setting.point(i) for i in range(len(_TIMES))]
    if t not in data.statement.domain:
        return list(points)
    start, end = (e.xreplace(data.setting.values) for e in data.statement.domain[t])
    return [
        {**point, t: start + (end - start) * f} for point, f in zip(points, _TIMES, strict=True)
    ]


def certify(data: Derivation, extra: Sequence[Point] = ()) -> Certificate:
    points, statement, worst = [*sample_points(data), *extra], data.statement, 0.0
    for place, forcing in enumerate(data.forcing):
        written = (
            statement.operators[place] if data.exact else statement.stated[Datum("forcing", place)]
        )
        what = f"the forcing of equation {place + 1}" if statement.is_system else "the forcing"
        worst = max(worst, _compare(what, written, forcing, data, points))
    for face, conditions in statement.conditions.items():
        for condition in conditions:
            if data.exact is not None and condition.has(Operator):
                worst = max(
                    worst, _compare(face, condition, data.applied(condition), data, points[:1])
                )
    return Certificate(worst, len(points))


def _depth(e: sympy.Expr) -> int:
    return isinstance(e, Operator) + max(map(_depth, e.args), default=0)


def _compare(
    what: str, written: sympy.Expr, derived: sympy.Expr, data: Derivation, points: Sequence[Point]
) -> float:
    """The largest |derived - sum of the written terms| / sum |terms|. Raises if it is too large."""
    statement = data.statement
    terms = [_by_the_definitions(term, data, points) for term in unknown_terms(written)]
    symbols = list(points[0])
    function = NumericFunction(symbols, derived, statement.domain)
    references = [[reference_value(term, point) for term in terms] for point in points]
    sizes = [float(sum(map(abs, values))) for values in references]
    # The floor keeps a point where every term is all but zero from asking for the impossible.
    may_vanish = derived == 0 or what in statement.conditions
    floor = max(1e-2 * max(sizes), 1e-4 * _solution_size(data, points) if may_vanish else 0, 1e-300)
    worst = 0.0
    for point, values, size in zip(points, references, sizes, strict=True):
        value, wanted = function(*(number(point[v]) for v in symbols)), complex(sum(values))
        discrepancy = float(abs(value - sum(values))) / max(size, floor)
        if not discrepancy <= TOLERANCE:
            raise _refusal(what, derived, point, value, wanted)
        worst = max(worst, discrepancy)
    return worst


def _refusal(
    what: str, derived: sympy.Expr, point: Point, value: complex, wanted: complex
) -> CertificationError:
    place = ", ".join(f"{v} = {number(own):.6g}" for v, own in point.items())
    return CertificationError(
        f"{what} cannot be certified, so nothing was run: at {place} it evaluates to "
        f"{value:.15g}, but the definitions give "
        f"{wanted if wanted.imag else wanted.real:.15g}.\n"
        f"    {as_text(derived)[:400]}"
    )


def _by_the_definitions(term: sympy.Expr, data: Derivation, points: Sequence[Point]) -> sympy.Expr:
    """With the solution put in, and its operators left for quadrature."""
    solution = zip(data.statement.unknowns, data.statement.exact or (), strict=False)
    unknowns = {unknown: as_written(e, data.setting, {}) for unknown, e in solution}
    is_composite = term.has(Integral, Defined)
    term = term.replace(
        lambda e: isinstance(e, SpectralLaplacian), lambda e: _by_eigenfunctions(e, data)
    )
    term = term.replace(
        lambda e: isinstance(e, Integral),
        lambda e: sympy.Add(*split_at_whole_orders(e, data.setting)),
    )
    return _shallower(as_written(term, data.setting, unknowns), data, points, is_composite)


def _solution_size(data: Derivation, points: Sequence[Point]) -> float:
    """Matters only where a datum is zero, and the reference is its own round-off."""
    columns = [[number(point[v]) for point in points] for v in data.statement.domain]
    return max(
        (float(abs(data.function(e)(*columns)).max()) for e in data.exact or ()), default=0.0
    )


def _by_eigenfunctions(node: SpectralLaplacian, data: Derivation) -> sympy.Expr:
    """Each eigenvalue is taken from the Laplacian itself, and what the modes leave out is added."""
    total = node.body
    for mode, _ in eigenfunctions(node.replaced(body=data.applied(node.body)), data.setting):
        eigenvalue = -sympy.Add(*(mode.diff(axis, 2) for axis in node.axes)) / mode
        total += mode * (eigenvalue**node.order - 1)
    return total


def _shallower(
    term: sympy.Expr, data: Derivation, points: Sequence[Point], is_composite: bool
) -> sympy.Expr:
    """Quadratures three deep take hours, so the innermost are certified alone and then trusted.

    So are those under an ordinary integral, or in the definition of another operator.
    """
    if _depth(term) <= (1 if is_composite else 2):
        return term
    integrals, closed = term.atoms(Integral), {}
    for node in (n for n in term.atoms(Operator) if _depth(n) == 1):
        setting, own = _under_the_integrals(node, integrals, data.setting, points)
        value = realise(node, setting)
        if not value.has(Operator):
            _compare(as_text(node), node, value, replace(data, setting=setting), own)
            closed[node] = value
        elif _depth(term) > 2:
            raise CertificationError(
                f"operators nested three deep can be certified only if {as_text(node)} has a "
                "closed form"
            )
    return _shallower(term.xreplace(closed), data, points, is_composite) if closed else term


def _under_the_integrals(
    node: Operator, integrals: set[Integral], setting: Setting, points: Sequence[Point]
) -> tuple[Setting, Sequence[Point]]:
    """The setting and the points, with the variable of each integral that the node is under."""
    for outer in integrals:
        if outer != node and outer.has(node):
            setting = setting.with_variable(outer.variable, *outer.interval)
            points = [
                {**p, outer.variable: substitute(outer.terminal + k * outer.length, p)}
                for p, k in zip(points, cycle(_TIMES))
            ]
    return setting, points
