"""Finding a problem's unknowns and coordinates, before its formulas can be read."""

import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import sympy

from mms.calculus.expressions.kernels import OPERATORS
from mms.calculus.expressions.symbols import COORDINATES, unknown
from mms.errors import ProblemError, UnknownKeyError, did_you_mean, located
from mms.problem.statement.keys import as_list, table
from mms.problem.text.latex.operators import BARE, STARTING
from mms.problem.text.parser import read_tokens
from mms.problem.text.printing import as_text
from mms.problem.text.scope import Scope
from mms.problem.text.tokens import CLOSERS, Token, canonical_name
from mms.problem.text.vocabulary import BINDING, CONSTANTS, FUNCTIONS

MAX_EQUATIONS = 100
_ACTING = {*OPERATORS, BARE, "diff", "Derivative", "laplacian", "grad", "div"}
_DERIVATIVES = ("caputo", "riemann_liouville")


def scope_of(keys: Mapping[str, Any], parameters: Collection[str]) -> Scope:
    """Its functions have names, but no values yet."""
    equations = as_list(keys["equation"])
    with located("equation"):
        if not 0 < len(equations) <= MAX_EQUATIONS:
            raise ProblemError(f"a system has 1 to {MAX_EQUATIONS} equations, not {len(equations)}")
    with located("derivative"):
        if keys["derivative"] not in (None, *_DERIVATIVES):
            hint = did_you_mean(str(keys["derivative"]), _DERIVATIVES)
            raise ProblemError(
                f'expected "caputo" or "riemann_liouville", not {keys["derivative"]!r}{hint}'
            )
    with located("functions"):
        functions = _names(table(keys["functions"]), "a function")
    with located("coordinates"):
        stated = _names(as_list(keys["coordinates"] or []), "a coordinate")
    with located("domain"):
        spans = _names((k for k in table(keys["domain"]) if k != "inside"), "a coordinate")
        for name in set(spans) - set(stated) if stated else ():
            raise UnknownKeyError(f"{name} is not among the coordinates, {', '.join(stated)}", name)
    declared = stated or spans
    scope = Scope(
        parameters,
        [*dict.fromkeys([*declared, *COORDINATES])],
        {},
        dict.fromkeys(functions, sympy.S.One),
        keys["derivative"],
    )
    names = _declared_unknowns(keys, len(equations)) or [_the_unknown(keys, scope, declared)]
    if len(names) != len(equations):
        raise ProblemError(
            f"equation: there are {len(equations)} equation(s) for {len(names)} unknown(s), "
            f"{', '.join(names)}"
        )
    kinds = {
        "an unknown": names,
        "a parameter": parameters,
        "a coordinate": {*declared, "t"},
        "a function": functions,
    }
    for name in {*names, *declared, *functions}:
        if len(roles := [kind for kind, group in kinds.items() if name in group]) > 1:
            raise UnknownKeyError(f"{name} is both {' and '.join(roles)}", name)
    coordinates = stated or [n for n in scope.coordinates if n not in (*names, *functions)]
    scope = replace(scope, coordinates=coordinates, unknowns=dict.fromkeys(names, sympy.S.One))
    formulas = [
        keys[key] for key in ("equation", "exact", "forcing", "initial", "boundary", "functions")
    ]
    return with_unknowns(
        scope, any(_holds_the_unit(_tokens(text, scope), scope) for text in _texts(formulas))
    )


def with_unknowns(scope: Scope, is_complex: bool) -> Scope:
    unknowns = {name: unknown(name, scope.coordinates, is_complex) for name in scope.unknowns}
    return replace(scope, unknowns=unknowns, is_complex=is_complex)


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
    for key in ("unknowns", "exact"):
        if keys[key] is not None and (key == "unknowns" or isinstance(keys[key], Mapping)):
            with located(key):
                return _names(
                    keys[key] if isinstance(keys[key], Mapping) else as_list(keys[key]),
                    "an unknown",
                )
    if count == 1:
        return []
    with located("initial"):
        starts = (re.sub("(_t+|'+)$", "", key) for key in table(keys["initial"]))
        if keys["exact"] is None and (names := _names(dict.fromkeys(starts), "an unknown")):
            return names
    raise ProblemError(
        f"equation: name the unknowns of these {count} equations, under [exact] or [initial], or "
        "with unknowns = [...]"
    )


def _the_unknown(keys: Mapping[str, Any], scope: Scope, declared: Collection[str]) -> str:
    """u if that occurs, or else the one undeclared name under a derivative or an operator."""
    equation = as_list(keys["equation"])[0]
    with located("initial"):
        starts = [canonical_name(re.sub("(_t+|'+)$", "", key)) for key in table(keys["initial"])]
    guess = replace(scope, unknowns=dict.fromkeys(["u", *starts], sympy.S.One))
    with located("equation"):
        tokens = _tokens(equation, guess, is_lenient=False)
    bases = [_base(token.text, scope) if token.kind == "name" else "" for token in tokens]
    if "u" in bases or not tokens:
        return "u"
    acted_on, variables, open_calls = {}, set(), []
    for k, (token, name) in enumerate(zip(tokens, bases, strict=True)):
        before, after = tokens[k - 1], tokens[min(k + 1, len(tokens) - 1)]
        if token.kind in CLOSERS:
            open_calls.append(
                "body" if before.text in _ACTING or before.kind in ("Δ", "∇", "∇·") else ""
            )
        elif open_calls and token.kind in (*CLOSERS.values(), ","):
            was = open_calls.pop()
            open_calls += ["rest" * bool(was)] * (token.kind == ",")
        is_called = token.text in (*FUNCTIONS, *BINDING, BARE, STARTING) and after.kind == "("
        if name and not is_called and name not in ("f", "t", "pi", *declared, *scope.functions):
            if open_calls[-1:] == ["rest"]:
                variables.add(name)
            elif (
                name != token.text
                or after.kind == "'"
                or before.kind in ("Δ", "∇")
                or "body" in open_calls
            ):
                acted_on[name] = name != token.text or after.kind == "'"
    in_exact = {token.text for token in _tokens(keys["exact"], guess)[2:]} | variables
    found = [name for name in acted_on if name not in (scope.parameters or ())]
    for keep in (
        lambda n: n not in in_exact,
        acted_on.get,
        lambda n: n in starts,
        lambda n: n not in (*COORDINATES, *CONSTANTS, "I"),
    ):
        found = list(filter(keep, found)) or found
    if len(found) == 1:
        return found[0]
    if len(set(starts)) == 1:
        return starts[0]
    if found:
        raise ProblemError(
            f"equation: {' and '.join(found)} could each be the unknown; declare the others, or "
            "say unknowns = [...]"
        )
    if acted_on:
        raise ProblemError(f"equation: {next(iter(acted_on))} is both an unknown and a parameter")
    return "u"


def _base(name: str, scope: Scope) -> str:
    base, _, letters = name.rpartition("_")
    return base if base and scope.variables(letters) and not scope.declares(name) else name


def _texts(value: Any) -> list[Any]:
    parts = list(value.values()) if isinstance(value, Mapping) else value
    return (
        [text for part in parts for text in _texts(part)]
        if isinstance(parts, list | tuple)
        else [value]
    )


def _tokens(value: Any, scope: Scope, is_lenient: bool = True) -> list[Token]:
    """What cannot be read is reported when it is parsed, under its own key."""
    if isinstance(value, sympy.Basic):
        sides = value.args if isinstance(value, sympy.Eq) else [value]
        value, is_lenient = " = ".join(map(as_text, sides)), True
    with suppress(*[ProblemError] * is_lenient):
        if isinstance(value, str | complex):
            return read_tokens(str(value), replace(scope, notes=Scope().notes), equation=True)
    return []


def _holds_the_unit(tokens: list[Token], scope: Scope) -> bool:
    return any(
        k.kind == "name" and k.text in ("I", "i", "j") and not scope.declares(k.text)
        for k in tokens
    )
