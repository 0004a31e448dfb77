"""A problem's statement in LaTeX, line by line, as a paper sets it."""

import sympy

from mms.calculus.evaluation.compiler import number
from mms.calculus.expressions.symbols import f, t
from mms.problem.derivation.derivation import Derivation
from mms.problem.statement.keys import Values
from mms.problem.statement.statement import Statement
from mms.problem.text.printing import as_latex

_WIDTH = 58  # printed characters of a line, roughly


def aligned(lines: list[str] | tuple[str, ...], environment: str = "aligned") -> str:
    return "\n".join(
        [rf"\begin{{{environment}}}", " \\\\\n".join(lines), rf"\end{{{environment}}}"]
    )


def statement_lines(statement: Statement, data: Derivation, parameters: Values) -> list[str]:
    """Rows of an `aligned` environment: each has one & before its relation."""
    left, right = statement.sides

    def at(fixed: sympy.Symbol | None = None, value: sympy.Expr | None = None) -> str:
        return ", ".join(as_latex(value if v == fixed else v) for v in statement.domain)

    forced = statement.ends_with_f
    lines = _rows(as_latex(left), right - f if forced else right)
    lines[-1] += " + f" * forced
    ranges = [
        " ".join([as_latex(low), "<", v.name, r"\leq" if v == t else "<", as_latex(high)])
        for v, (low, high) in statement.domain.items()
    ]
    lines.append(r"&\quad " + r",\quad ".join(ranges))
    start = at(t, statement.domain[t][0])
    if data.initial is not None:
        lines += _rows(f"u({start})", data.initial)
    if data.needs_velocity and data.initial_velocity is not None:
        lines += _rows(f"u_t({start})", data.initial_velocity)
    for axis in statement.axes:
        if f"{axis}_min" not in statement.conditions:
            lines.append(rf"u &\text{{ is periodic in }} {axis}")
    for face, condition in statement.conditions.items():
        head = as_latex(condition)
        head = head if condition.is_Function or condition.is_Derivative else rf"\left({head}\right)"
        if data.boundary[face] is not None:
            lines += _rows(f"{head}({at(*statement.face(face)[:2])})", data.boundary[face])
    if statement.exact is not None:
        lines += _rows(f"u({at()})", statement.exact)
    lines += _rows(f"f({at()})", data.forcing)
    values = [f"{as_latex(symbol)} = {number(value):.10g}" for symbol, value in parameters.items()]
    if values:
        lines.append(r",\quad ".join(values).replace(" = ", " &= ", 1))
    return lines


def _width(e: sympy.Expr) -> float:
    top, bottom = sympy.fraction(e) if e.is_Mul else (e, 1)
    if bottom != 1:
        return max(_width(top), _width(bottom))
    if e.is_Pow:
        return _width(e.base) + 0.6 * _width(e.exp) + 2 * e.base.is_Add
    if not e.args:
        return len(str(e)) if e.is_Number else 1.2
    return sum(map(_width, e.args)) + (
        2.2 * (len(e.args) - 1) if e.is_Add else 0 if e.is_Mul else 4
    )


def _rows(head: str, e: sympy.Expr) -> list[str]:
    """A long sum is broken between its terms."""
    terms = [e]
    if _width(e) > _WIDTH:
        parts = e.as_ordered_terms()
        terms = [
            t
            for part in parts
            for t in ([part] if _width(part) <= _WIDTH else _multiplied_out(part))
        ]
    rows, used = [f"{head} &= "], 0.0
    for i, term in enumerate(terms):
        if used and used + _width(term) > _WIDTH:
            rows.append(r"&\quad {}")
            used = 0.0
        text = as_latex(term)
        rows[-1] += text if i == 0 else f" {text}" if text.startswith("-") else f" + {text}"
        used += _width(term) + 2
    return rows


def _multiplied_out(term: sympy.Expr) -> list[sympy.Expr]:
    sums = [factor for factor in sympy.Mul.make_args(term) if factor.is_Add]
    if not sums:
        return [term]
    longest = max(sums, key=_width)
    others = [factor for factor in sympy.Mul.make_args(term) if factor is not longest]
    return [sympy.Mul(*others, part) for part in longest.as_ordered_terms()]
