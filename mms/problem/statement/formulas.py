"""One key's value, as text or as a user's own SymPy expression."""

from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from mms.calculus.expressions.nodes import Integral
from mms.calculus.expressions.symbols import coordinate, exact_numbers
from mms.errors import ProblemError
from mms.problem.text import held
from mms.problem.text.parser import parse_sides
from mms.problem.text.scope import Scope, Written
from mms.problem.text.vocabulary import FUNCTIONS, where

_OURS = {
    sympy.Max: "max",
    sympy.Min: "min",
    sympy.conjugate: "conj",
    sympy.Abs: "Abs",
    sympy.re: "re",
    sympy.im: "im",
}


def read_sides(value: Any, scope: Scope, equation: bool) -> list[sympy.Expr]:
    if isinstance(value, str):
        return parse_sides(value, scope, equation)
    is_truth = isinstance(value, bool | sympy.logic.boolalg.BooleanAtom)
    if is_truth or not isinstance(value, int | float | complex | sympy.Basic):
        raise ProblemError(f"expected a formula in quotes, not {value!r}")
    parts = value.args if equation and isinstance(value, sympy.Eq) else (value,)
    return [_adopted(exact_numbers(part), scope, equation) for part in parts]


def _adopted(expression: sympy.Expr, scope: Scope, equation: bool) -> sympy.Expr:
    """A user's own SymPy symbols and functions are ours if they have the same names."""
    if not isinstance(expression, sympy.Expr) or expression.has(
        sympy.nan, sympy.oo, -sympy.oo, sympy.zoo
    ):
        raise ProblemError(f"{expression} is not a finite expression")
    expression = expression.replace(sympy.Sum, lambda term, limits: held.Sum(term, *limits))
    expression = expression.replace(sympy.Integral, _as_integral)
    bound = {node.variable for node in expression.atoms(Integral)}
    bound |= {node.args[1] for node in expression.atoms(held.Sum)}

    calls = expression.atoms(AppliedUndef)
    symbols = outside_the_unknowns(expression)
    expression = expression.xreplace(
        {atom: _ours(atom, bound, scope, equation) for atom in (*calls, *symbols)}
    )
    for kind, name in _OURS.items():
        expression = expression.replace(kind, FUNCTIONS[name].make)
    return expression.replace(sympy.Piecewise, _as_steps)


def _ours(atom: Any, bound: set[sympy.Symbol], scope: Scope, equation: bool) -> sympy.Expr:
    """For a symbol, or a call such as u(x, 0). `bound` are the variables of sums and integrals."""
    name = atom.name
    if not scope.declares(name):
        if atom in bound:
            return coordinate(name)
        if name not in ("f", "I", "pi") and scope.unknown(name) is None:
            raise ProblemError(f"{name!r} has no value; give it one under parameters")
    named = parse_sides(name, scope, equation)[0]
    if any(not part.is_Symbol or part in bound for part in atom.args):
        return held.called(
            named, *(_with_our_symbols(k, bound, scope, equation) for k in atom.args)
        )
    if atom.args and name in scope.unknowns and atom != named:
        scope.notes.written.add(Written(name, tuple(coordinate(k.name) for k in atom.args)))
    return named


def _with_our_symbols(
    e: sympy.Expr, bound: set[sympy.Symbol], scope: Scope, equation: bool
) -> sympy.Expr:
    return e.xreplace({s: _ours(s, bound, scope, equation) for s in e.free_symbols})


def outside_the_unknowns(expression: sympy.Basic) -> set[sympy.Symbol]:
    """The symbols that a formula names. An unknown's own arguments say nothing."""
    if isinstance(expression, AppliedUndef):
        return set()
    if expression.is_Symbol:
        return {expression}
    return {symbol for part in expression.args for symbol in outside_the_unknowns(part)}


def _as_integral(body: sympy.Expr, *limits: sympy.Tuple) -> sympy.Expr:
    for limit in limits:
        if len(limit) != 3:
            raise ProblemError("an integral needs both of its limits")
        body = Integral.over(body, *limit)
    return body


def _as_steps(*pieces: Any) -> sympy.Expr:
    (value, condition), *others = pieces
    if condition == sympy.true:
        return value
    if not others or not hasattr(condition, "gts"):
        raise ProblemError("each piece of a Piecewise needs one inequality, and the last True")
    step = sympy.Heaviside(condition.gts - condition.lts, int("=" in condition.rel_op))
    return where(step, value, _as_steps(*others))
