"""A problem's statement in LaTeX, line by line, as a paper sets it."""

from collections.abc import Iterable, Iterator
from typing import Any, Protocol

import sympy
from sympy.core.function import AppliedUndef

from mms.calculus.evaluation.compiler import number
from mms.calculus.expressions.nodes import Operator
from mms.calculus.expressions.symbols import f, t
from mms.problem.derivation.derivation import Derivation
from mms.problem.statement.keys import Values
from mms.problem.statement.statement import Datum, Statement, ends_with_f
from mms.problem.text.printing import as_latex

_WIDTH = 46  # printed characters of a line, roughly


class _Case(Protocol):
    @property
    def statement(self) -> Statement: ...
    @property
    def in_symbols(self) -> Derivation: ...
    @property
    def values(self) -> Values: ...


def aligned(lines: list[str] | tuple[str, ...], environment: str = "aligned") -> str:
    return "\n".join(
        [rf"\begin{{{environment}}}", " \\\\\n".join(lines), rf"\end{{{environment}}}"]
    )


def statements(cases: Iterable[_Case]) -> list[list[str]]:
    """One for each set of cases that share their formulas.

    Each is the rows of an `aligned` environment, with one & before the relation.
    """
    alike: dict[tuple[str, ...], list[Values]] = {}
    for case in cases:
        alike.setdefault(tuple(_formulas(case.statement, case.in_symbols)), []).append(case.values)
    return [[*lines, *_parameters(values)] for lines, values in alike.items()]


def _formulas(statement: Statement, data: Derivation) -> list[str]:
    lines = [*_equations(statement), _ranges(statement), *_conditions(statement, data)]
    for unknown, value in zip(statement.unknowns, statement.exact or (), strict=False):
        lines += _rows(f"{as_latex(unknown)}({_point(statement)})", value)
    for name, value in zip(_forcings(statement), data.forcing, strict=True):
        lines += _rows(f"{name}({_point(statement)})", value)
    return lines


def _parameters(cases: list[Values]) -> Iterator[str]:
    """Those that the cases share, and then the set of the others' values."""
    columns = {as_latex(s): [f"{number(case[s]):.10g}" for case in cases] for s in cases[0]}
    varying = {name: values for name, values in columns.items() if len(set(values)) > 1}
    if shared := [f"{name} = {v[0]}" for name, v in columns.items() if name not in varying]:
        yield r",\quad ".join(shared).replace(" = ", " &= ", 1)
    if varying:
        yield from _as_a_set(varying)


def _as_a_set(columns: dict[str, list[str]]) -> list[str]:
    """The lines of (a, b) in {(1, 2), (3, 4), ...}, from each name's values."""
    name, *values = (
        f"({', '.join(entries)})" if len(entries) > 1 else entries[0]
        for entries in (list(columns), *zip(*columns.values(), strict=True))
    )
    count = max(1, _WIDTH // (max(map(len, values)) + 2))
    rows = [", ".join(values[k : k + count]) for k in range(0, len(values), count)]
    return (rf"{name} &\in \{{" + ",\n&\\qquad ".join(rows) + r"\}").splitlines()


def _forcings(statement: Statement) -> list[str]:
    return [f"f_{{{k + 1}}}" if statement.is_system else "f" for k in range(len(statement.sides))]


def _point(statement: Statement, fixed: Any = None, value: Any = None) -> str:
    return ", ".join(as_latex(value if v == fixed else v) for v in statement.coordinates)


def _equations(statement: Statement) -> Iterator[str]:
    for (left, right), name in zip(statement.sides, _forcings(statement), strict=True):
        named = {f: sympy.Symbol(name.replace("{", "").replace("}", ""))}
        head = as_latex(left.xreplace(named))
        if ends_with_f(right):
            *rows, last = _rows(head, right - f)
            yield from (*rows, f"{last} + {name}")
        else:
            yield from _rows(head, right.xreplace(named))


def _ranges(statement: Statement) -> str:
    ranges = [
        " ".join([as_latex(low), "<", as_latex(v), r"\leq" if v == t else "<", as_latex(high)])
        for v, (low, high) in statement.domain.items()
    ]
    if statement.inside is not None:
        ranges.append(f"{as_latex(statement.inside)} > 0")
    return r"&\quad " + r",\quad ".join(ranges)


def _conditions(statement: Statement, data: Derivation) -> Iterator[str]:
    """The initial and boundary conditions whose data are finite, as LaTeX."""
    for datum in data.initial_data:
        if (value := data.derived(datum)) is not None:
            name = _head(statement.unknowns[datum.place].diff(t, datum.order))
            yield from _rows(f"{name}({_point(statement, t, statement.domain[t][0])})", value)
    unknowns = ", ".join(map(as_latex, statement.unknowns))
    for axis in filter(statement.is_periodic, statement.axes):
        yield rf"{unknowns} &\text{{ is periodic in }} {as_latex(axis)}"
    for face, conditions in statement.conditions.items():
        point = _point(statement, *statement.face(face)[:2])
        for place, (condition, value) in enumerate(
            zip(conditions, data.boundary[face], strict=True)
        ):
            if value is not None:
                is_zero = statement.stated.get(Datum(face, place)) == 0 == sympy.expand(value)
                yield from _rows(f"{_head(condition)}({point})", sympy.S.Zero if is_zero else value)


def _head(e: sympy.Expr) -> str:
    return as_latex(e) if e.is_Function or e.is_Derivative else rf"\left({as_latex(e)}\right)"


def _width(e: sympy.Expr) -> float:
    """Roughly, in printed characters."""
    top, bottom = sympy.fraction(e) if e.is_Mul else (e, 1)
    if bottom != 1:
        return max(_width(top), _width(bottom))
    if e.is_Pow:
        return _width(e.base) + 0.6 * _width(e.exp) + (2 if e.base.is_Add else 0)
    if isinstance(e, Operator):
        return _width(e.body) + 8
    if isinstance(e, AppliedUndef):
        return 1.2
    if not e.args:
        return len(str(e)) if e.is_Number else 1.2
    parts = sum(map(_width, e.args))
    if e.is_Add:
        return parts + 2.2 * (len(e.args) - 1)
    return parts if e.is_Mul else parts + 4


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
        sign = " " if text.startswith("-") else " + "
        rows[-1] += sign + text if i else text
        used += _width(term) + 2
    return rows


def _multiplied_out(term: sympy.Expr) -> list[sympy.Expr]:
    sums = [factor for factor in sympy.Mul.make_args(term) if factor.is_Add]
    if not sums:
        return [term]
    longest = max(sums, key=_width)
    others = [factor for factor in sympy.Mul.make_args(term) if factor is not longest]
    return [sympy.Mul(*others, part) for part in longest.as_ordered_terms()]
