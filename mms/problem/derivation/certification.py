"""The derived forcing, as solvers will evaluate it, against the definitions in high precision."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy

from mms.calculus.closed_forms.operators import realise
from mms.calculus.evaluation.compiler import number
from mms.calculus.evaluation.reference import as_written, reference_value
from mms.calculus.expressions.nodes import Operator
from mms.calculus.expressions.symbols import t, u
from mms.errors import CertificationError
from mms.problem.derivation.derivation import Derivation
from mms.problem.statement.statement import unknown_terms
from mms.problem.text.printing import as_text

Point = Mapping[sympy.Symbol, sympy.Expr]

TOLERANCE = 1e-10
_TIMES = (sympy.Rational(9871, 10007), sympy.Rational(4613, 10007), sympy.Rational(1187, 10007))


@dataclass(frozen=True)
class Certificate:
    discrepancy: float
    """The largest, relative to the size of the equation's terms."""
    points: int

    def __str__(self) -> str:
        return (
            f"agrees with high-precision quadrature of the definitions at {self.points} points "
            f"(discrepancy {self.discrepancy:.1e})"
        )


def sample_points(data: Derivation) -> list[Point]:
    start, end = (e.xreplace(data.setting.values) for e in data.statement.domain[t])
    return [{**data.setting.point(i), t: start + (end - start) * f} for i, f in enumerate(_TIMES)]


def certify(data: Derivation, extra: Sequence[Point] = ()) -> Certificate:
    points = [*sample_points(data), *extra]
    written = data.statement.stated["forcing"] if data.exact is None else data.statement.operator
    worst = _compare("the forcing", written, data.forcing, data, points)
    for face, condition in data.statement.conditions.items():
        if data.exact is not None and condition.has(Operator):
            worst = max(worst, _compare(face, condition, data.applied(condition), data, points[:1]))
    return Certificate(worst, len(points))


def _depth(e: sympy.Expr) -> int:
    return isinstance(e, Operator) + max(map(_depth, e.args), default=0)


def _compare(
    what: str, written: sympy.Expr, derived: sympy.Expr, data: Derivation, points: Sequence[Point]
) -> float:
    exact = data.statement.exact
    unknown = u if exact is None else as_written(exact, data.setting, u)
    terms = [as_written(term, data.setting, unknown) for term in unknown_terms(written)]
    terms = [_shallower(term, data, points) for term in terms]
    function = data.function(derived)
    references = [[reference_value(term, point) for term in terms] for point in points]
    sizes = [float(sum(map(abs, values))) for values in references]
    worst = 0.0
    for point, values, size in zip(points, references, sizes, strict=True):
        value = function(*(number(point[v]) for v in data.statement.domain))
        # The floor keeps a point where every term is all but zero from asking for the impossible.
        scale = max(size, 1e-2 * max(sizes), 1e-4 * _solution_size(data, points), 1e-300)
        discrepancy = float(abs(value - sum(values))) / scale
        if not discrepancy <= TOLERANCE:
            place = ", ".join(f"{v} = {number(point[v]):.6g}" for v in data.statement.domain)
            raise CertificationError(
                f"{what} cannot be certified, so nothing was run: at {place} it evaluates to "
                f"{value:.15g}, but the definitions give {complex(sum(values)).real:.15g}"
                f"{' and an imaginary part' if complex(sum(values)).imag else ''}.\n"
                f"    {as_text(derived)[:400]}"
            )
        worst = max(worst, discrepancy)
    return worst


def _solution_size(data: Derivation, points: Sequence[Point]) -> float:
    """Matters only when the forcing is zero, and the reference is its own round-off."""
    if data.exact is None or data.forcing != 0:
        return 0.0
    exact = data.function(data.exact)
    return max(abs(exact(*(number(p[v]) for v in data.statement.domain))) for p in points)


def _shallower(term: sympy.Expr, data: Derivation, points: Sequence[Point]) -> sympy.Expr:
    """Quadratures three deep take hours, so the innermost are certified alone and then trusted."""
    if _depth(term) <= 2:
        return term
    closed = {n: realise(n, data.setting) for n in term.atoms(Operator) if _depth(n) == 1}
    for node, value in closed.items():
        if value.has(Operator):
            raise CertificationError(
                f"operators nested three deep can be certified only if {as_text(node)} has a "
                "closed form"
            )
        _compare(as_text(node), node, value, data, points)
    return _shallower(term.xreplace(closed), data, points)
