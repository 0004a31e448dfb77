"""A problem's names, which must be known before its formulas can be read."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import sympy

from mms.calculus.expressions.symbols import COORDINATES, unknown
from mms.errors import ProblemError, UnknownKeyError, did_you_mean, located
from mms.problem.statement import functions
from mms.problem.statement.keys import as_list, table
from mms.problem.statement.search import sources, started_names, the_unknown, tokens_of
from mms.problem.text.latex.rewriting import is_latex
from mms.problem.text.scope import Scope
from mms.problem.text.tokens import canonical_name

MAX_EQUATIONS = 100
_DERIVATIVES = ("caputo", "riemann_liouville")
_FORMULAS = ("equation", "exact", "forcing", "initial", "history", "boundary", "functions")


def scope_of(keys: Mapping[str, Any], parameters: Collection[str]) -> Scope:
    """Its functions have names, but no values yet."""
    equations = as_list(keys["equation"])
    with located("equation"):
        if not 0 < len(equations) <= MAX_EQUATIONS:
            raise ProblemError(f"a system has 1 to {MAX_EQUATIONS} equations, not {len(equations)}")
    with located("functions"):
        defined = functions.definitions(keys["functions"])
    stated, declared = _declared_coordinates(keys)
    scope = Scope(
        parameters,
        [*dict.fromkeys([*declared, *COORDINATES])],
        unknowns={},
        derivative=_derivative(keys["derivative"]),
        is_typeset=any(isinstance(text, str) and is_latex(text) for text in equations),
    )
    scope = functions.declared(scope, defined)
    names = _declared_unknowns(keys, len(equations)) or [the_unknown(keys, scope, declared)]
    if len(names) != len(equations):
        raise ProblemError(
            f"equation: there are {len(equations)} equation(s) for {len(names)} unknown(s), "
            f"{', '.join(names)}"
        )
    _check_one_role_each(names, parameters, declared, defined)
    coordinates = stated or [n for n in scope.coordinates if n not in (*names, *defined)]
    scope = replace(scope, coordinates=coordinates, unknowns=dict.fromkeys(names, sympy.S.One))
    scope = functions.declared(scope, defined)  # again, now that the coordinates are known
    scope = replace(scope, sources=sources(keys, scope))
    return with_unknowns(scope, _holds_the_unit(keys, scope))


def _check_one_role_each(
    unknowns: Collection[str],
    parameters: Collection[str],
    coordinates: Collection[str],
    defined: Collection[str],
) -> None:
    by_role = {
        "an unknown": unknowns,
        "a parameter": parameters,
        "a coordinate": {*coordinates, "t"},
        "a function": defined,
    }
    for name in (*unknowns, *coordinates, *defined):
        roles = [role for role, names in by_role.items() if name in names]
        if len(roles) > 1:
            raise UnknownKeyError(f"{name} is both {' and '.join(roles)}", name)


def with_unknowns(scope: Scope, is_complex: bool) -> Scope:
    unknowns = {name: unknown(name, scope.coordinates, is_complex) for name in scope.unknowns}
    return replace(scope, unknowns=unknowns, is_complex=is_complex)


def _derivative(given: Any) -> str | None:
    if given not in (None, *_DERIVATIVES):
        hint = did_you_mean(str(given), _DERIVATIVES)
        raise ProblemError(
            f'derivative: expected "caputo" or "riemann_liouville", not {given!r}{hint}'
        )
    return given


def _declared_coordinates(keys: Mapping[str, Any]) -> tuple[list[str], list[str]]:
    """Those of `coordinates`, and the same or else those of [domain]."""
    with located("coordinates"):
        stated = _names(as_list(keys["coordinates"] or []), "a coordinate")
    with located("domain"):
        spans = _names((k for k in table(keys["domain"]) if k != "inside"), "a coordinate")
        for name in spans:
            if stated and name not in stated:
                listed = ", ".join(stated)
                raise UnknownKeyError(f"{name} is not among the coordinates, {listed}", name)
    return stated, stated or spans


def _names(given: Iterable[Any], what: str) -> list[str]:
    names: list[str] = []
    for key in given:
        name = canonical_name(str(key))
        if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) or name in ("f", "pi", "all"):
            raise UnknownKeyError(f"{key!r} cannot be the name of {what}", str(key))
        if name in names:
            raise UnknownKeyError(f"{name} is given twice", str(key))
        names.append(name)
    return names


def _declared_unknowns(keys: Mapping[str, Any], count: int) -> list[str]:
    """By `unknowns`, [exact] or [initial]. Empty for one equation, which shows its own."""
    if keys["unknowns"] is not None:
        given = keys["unknowns"]
        with located("unknowns"):
            return _names(given if isinstance(given, Mapping) else as_list(given), "an unknown")
    if isinstance(keys["exact"], Mapping):
        with located("exact"):
            return _names(keys["exact"], "an unknown")
    if count == 1:
        return []
    if keys["exact"] is None and (starts := started_names(keys["initial"])):
        with located("initial"):
            return _names(starts, "an unknown")
    raise ProblemError(
        f"equation: name the unknowns of these {count} equations, under [exact] or [initial], or "
        "with unknowns = [...]"
    )


def _texts(value: Any) -> list[Any]:
    """Every formula in a key, however deep its tables and lists go."""
    parts = list(value.values()) if isinstance(value, Mapping) else value
    if isinstance(parts, list | tuple):
        return [text for part in parts for text in _texts(part)]
    return [value]


def _holds_the_unit(keys: Mapping[str, Any], scope: Scope) -> bool:
    """Whether any formula has the imaginary one."""
    texts = _texts([keys[key] for key in _FORMULAS])
    names = (k.text for text in texts for k in tokens_of(text, scope) if k.kind == "name")
    return any(name in ("I", "i", "j") and not scope.declares(name) for name in names)
