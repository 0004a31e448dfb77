"""Finding the unknown and the source among an equation's names, before it can be parsed."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Literal

import sympy

from mms.calculus.expressions.kernels import OPERATORS
from mms.calculus.expressions.symbols import COORDINATES
from mms.errors import ProblemError, located
from mms.problem.statement.keys import as_list, table
from mms.problem.text.latex.scripted import BARE, STARTING
from mms.problem.text.parser import heading, read_tokens
from mms.problem.text.printing import as_text
from mms.problem.text.scope import Notes, Scope
from mms.problem.text.tokens import Token, canonical_name
from mms.problem.text.vocabulary import BINDING, CONSTANTS, FUNCTIONS

_ACTING = {*OPERATORS, BARE, "diff", "Derivative", "laplacian", "grad", "div"}
_PREFIXES = ("Δ", "∇", "∇·")
_BUILT_IN = {*FUNCTIONS, *BINDING, BARE, STARTING}
_SIGNS = ("+", "-", "=", "end")
_Inside = Literal["body", "rest", "integral", "plain"]
"""What an open bracket holds: an operator's first argument, its others, an integral, or none."""


def tokens_of(value: Any, scope: Scope, is_lenient: bool = True) -> list[Token]:
    """What cannot be read is reported when it is parsed, under its own key."""
    if isinstance(value, sympy.Basic):
        sides = value.args if isinstance(value, sympy.Eq) else [value]
        value, is_lenient = " = ".join(map(as_text, sides)), True
    if not isinstance(value, str | complex):
        return []
    try:
        return read_tokens(str(value), replace(scope, notes=Notes()), equation=True)
    except ProblemError:
        if is_lenient:
            return []
        raise


def started_names(initial: Any) -> list[str]:
    """The unknowns that the keys of [initial] name."""
    with located("initial"):
        names = (canonical_name(re.sub("(_t+|_x+|'+)$", "", key)) for key in table(initial))
        return list(dict.fromkeys(names))


def the_unknown(keys: Mapping[str, Any], scope: Scope, declared: Collection[str]) -> str:
    """u if that occurs, or else the one undeclared name under a derivative or an operator."""
    starts, solved_for = started_names(keys["initial"]), _heading_of(keys["exact"], scope)
    in_exact = {token.text for token in _after_the_heading(tokens_of(keys["exact"], scope))}
    likely = ["u", *starts, *solved_for, *({"y"} - in_exact - {*declared})]
    guess = replace(scope, unknowns=dict.fromkeys(likely, sympy.S.One))
    with located("equation"):
        tokens = tokens_of(as_list(keys["equation"])[0], guess, is_lenient=False)
    uses = list(_uses(tokens, scope))
    if not tokens or any(use.name == "u" for use in uses):
        return "u"
    taken = {"f", "t", "pi", *declared, *scope.functions, *scope.macros}
    uses = [use for use in uses if use.name not in taken]
    acted_on = list(dict.fromkeys(use.name for use in uses if use.is_acted_on))
    found = [name for name in acted_on if name not in (scope.parameters or ())]
    found = _likeliest(found, uses, in_exact, {*starts, *solved_for})
    if len(found) == 1:
        return found[0]
    if len(starts) == 1:
        return starts[0]
    if acted_on:
        raise _no_single_unknown(found, acted_on[0])
    return _of_an_integral_equation(uses, solved_for)


def _no_single_unknown(candidates: list[str], acted_on: str) -> ProblemError:
    if not candidates:
        return ProblemError(f"equation: {acted_on} is both an unknown and a parameter")
    return ProblemError(
        f"equation: {' and '.join(candidates)} could each be the unknown; declare the others, or "
        "say unknowns = [...]"
    )


def _likeliest(
    names: list[str], uses: list["_Use"], in_exact: set[str], has_data: set[str]
) -> list[str]:
    """Each sign of an unknown, the surest first, narrows them down unless it fits none."""
    variables = in_exact | {use.name for use in uses if use.is_a_variable}
    for preferred in (
        set(names) - variables,
        {use.name for use in uses if use.is_differentiated},
        has_data,
        set(names) - {*COORDINATES, *CONSTANTS, "I"},
        {use.name for use in uses if use.has_arguments},
    ):
        names = [name for name in names if name in preferred] or names
    return names


def _of_an_integral_equation(uses: list["_Use"], solved_for: list[str]) -> str:
    """It has no operator, so its unknown is the one function that is called under the integral."""
    called = {use.name for use in uses if use.has_arguments and use.is_integrated}
    named = [use.name for use in uses if use.name in solved_for or {use.name} == called]
    return next(iter(named), "u")


@dataclass(frozen=True)
class _Use:
    """How a name is used in one place."""

    name: str
    is_differentiated: bool
    """As in w_x and w'."""
    is_acted_on: bool
    is_a_variable: bool
    """Whether it is among an operator's later arguments."""
    has_arguments: bool
    is_integrated: bool


def _uses(tokens: list[Token], scope: Scope) -> Iterator[_Use]:
    brackets: list[_Inside] = []
    for before, token, after in zip([*tokens[-1:], *tokens], tokens, tokens[1:], strict=False):
        if token.nesting > 0:
            brackets.append(_inside_after(before, scope))
        elif token.nesting < 0:
            del brackets[-1:]
        elif token.kind == "," and brackets[-1:] == ["body"]:
            brackets[-1] = "rest"
        elif token.kind == "name" and not (token.text in _BUILT_IN and after.kind == "("):
            yield _use(before, token, after, brackets, scope)


def _inside_after(before: Token, scope: Scope) -> _Inside:
    if before.text in _ACTING or before.kind in _PREFIXES or before.text in scope.macros:
        return "body"
    return "integral" if before.text in BINDING else "plain"


def _use(before: Token, token: Token, after: Token, brackets: list[_Inside], scope: Scope) -> _Use:
    name, is_a_variable = _stem(token.text, scope), brackets[-1:] == ["rest"]
    is_differentiated = name != token.text or after.kind == "'"
    is_under_an_operator = "body" in brackets or before.kind in _PREFIXES
    return _Use(
        name=name,
        is_differentiated=is_differentiated,
        is_acted_on=(is_differentiated or is_under_an_operator) and not is_a_variable,
        is_a_variable=is_a_variable,
        has_arguments=after.kind == "(",
        is_integrated="integral" in brackets,
    )


def _stem(name: str, scope: Scope) -> str:
    """w, of w_xx."""
    base, _, letters = name.rpartition("_")
    return base if base and scope.variables(letters) and not scope.declares(name) else name


def _after_the_heading(tokens: list[Token]) -> list[Token]:
    kinds = [token.kind for token in tokens]
    return tokens[kinds.index("=") + 1 :] if "=" in kinds else tokens


def _heading_of(value: Any, scope: Scope) -> list[str]:
    """The q of "q(t) = ...", if there is one."""
    with suppress(ProblemError):
        if isinstance(value, str) and (name := heading(value, scope)[0]):
            return [name]
    return []


def _headings_of(value: Any, scope: Scope) -> set[str]:
    """Those of all the formulas under one key."""
    formulas = value.values() if isinstance(value, Mapping) else as_list(value)
    return {name for formula in formulas for name in _heading_of(formula, scope)}


def sources(keys: Mapping[str, Any], scope: Scope) -> list[str]:
    """f, and the name that an equation without f gives its source."""
    headings = _headings_of(keys["forcing"], scope)
    found = [] if scope.is_function("f") else ["f"]
    for equation in as_list(keys["equation"]):
        tokens = tokens_of(equation, scope)
        names = [token.text for token in tokens if _is_free(token, scope)]
        if "f" in names:
            continue
        own = set(names) & headings or set(_free_terms(tokens, scope))
        if own & set(found):
            raise ProblemError(f"equation: {own.pop()} is the source of two; give each its own")
        if len(own) == 1:
            found.append(own.pop())
    return found


def _is_free(token: Token, scope: Scope) -> bool:
    name = _stem(token.text, scope)
    is_known = scope.declares(name) or name in (*_BUILT_IN, *CONSTANTS, "I", "i", "j")
    return token.kind == "name" and not is_known


def _free_terms(tokens: Sequence[Token], scope: Scope) -> Iterator[str]:
    """Undeclared names that are terms of their own, as g(x, t) or f_1. A bare g may be a slip."""
    for k, token in enumerate(tokens):
        if not _is_free(token, scope) or tokens[k - 1].kind not in _SIGNS:
            continue
        end = next(j for j in range(k, len(tokens)) if tokens[j].kind in _SIGNS)
        rest = [part.text for part in tokens[k + 1 : end]]
        is_numbered = not rest and re.fullmatch(r"f_?\d+", token.text)
        if is_numbered or _lists_coordinates(rest, scope):
            yield token.text


def _lists_coordinates(texts: list[str], scope: Scope) -> bool:
    """Whether these tokens spell a bracket such as (x, t)."""
    is_a_list = texts[:1] == ["("] and texts[-1] == ")" and set(texts[2:-1:2]) <= {","}
    return is_a_list and set(texts[1::2]) <= set(scope.coordinates)
