"""Results in the SymPy symbols that the user gave, which differ from ours in their assumptions."""

from collections.abc import Iterator, Mapping
from typing import Any
from warnings import warn

import sympy
from sympy.core.function import AppliedUndef

from mms.errors import ReadingWarning
from mms.problem.text.tokens import canonical_name


def with_own_symbols(result: sympy.Basic, keys: Mapping[str, Any]) -> sympy.Basic:
    """Unless some name was given as several symbols: then there are none to prefer to ours."""
    given, swaps = _by_name(keys), {}
    for ours in _named(result):
        own = [atom for atom in given.get(ours.name, ()) if atom.args or not ours.args]
        if len(set(own)) > 1:
            warn(
                f"the problem was given several symbols named {ours.name}, which SymPy tells "
                "apart; this result has none of yours, but mms.x, mms.t and their like",
                ReadingWarning,
                stacklevel=3,
            )
            return result
        if own:
            swaps[ours] = own[0]
    symbols = {ours: own for ours, own in swaps.items() if own.is_Symbol}
    return result.xreplace({ours: own.xreplace(symbols) for ours, own in swaps.items()})


def _by_name(keys: Mapping[str, Any]) -> dict[str, list[sympy.Expr]]:
    """The user's symbols and calls, with those of the solution and of the equation first."""
    given: dict[str, list[sympy.Expr]] = {}
    for formula in _formulas([keys["exact"], keys["equation"], *keys.values()]):
        for atom in sorted(_named(formula), key=sympy.default_sort_key):
            given.setdefault(canonical_name(atom.name), []).append(atom)
    return given


def with_own_keys(table: Mapping[str, Any], given: Any) -> dict[Any, Any]:
    """With the symbols that `given` holds in place of their names, so that they are not lost."""
    own = {canonical_name(s.name): s for formula in _formulas(given) for s in formula.free_symbols}
    return {own.get(name, name): value for name, value in table.items()}


def _formulas(value: Any) -> Iterator[sympy.Basic]:
    if isinstance(value, sympy.Basic):
        yield value
    elif isinstance(value, Mapping):
        yield from _formulas([*value.values(), *value])
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _formulas(item)


def _named(formula: sympy.Basic) -> set[sympy.Expr]:
    """The free symbols, and calls such as u(x, t), but not u(0, t) or an integral's u(x, s)."""
    free = formula.free_symbols
    return free | {call for call in formula.atoms(AppliedUndef) if free.issuperset(call.args)}
