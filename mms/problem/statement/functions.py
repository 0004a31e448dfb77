"""The [functions] table: coefficients such as k, and functions with arguments such as g(w)."""

import re
from collections.abc import Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import sympy

from mms.errors import ProblemError, UnknownKeyError, located
from mms.problem.statement.formulas import read_sides
from mms.problem.statement.keys import table
from mms.problem.text.lookup import is_too_long
from mms.problem.text.parser import read_tokens
from mms.problem.text.printing import as_text
from mms.problem.text.scope import Macro, Notes, Scope
from mms.problem.text.tokens import canonical_name

_NAME = re.compile(r"[A-Za-z]\w*", re.ASCII)


class Definition(NamedTuple):
    """One entry of [functions]."""

    parameters: tuple[str, ...]
    value: Any


def signature(key: str) -> tuple[str, tuple[str, ...]]:
    """The name and the parameters of "k" or "g(w)"."""
    head, bracket, rest = key.strip().partition("(")
    listed = rest.removesuffix(")").split(",") if bracket else []
    name, *parameters = (canonical_name(part.strip().lstrip("\\")) for part in (head, *listed))
    is_taken = name in ("pi", "all") or (name == "f" and not parameters)
    if is_taken or not _NAME.fullmatch(name) or (bracket and not rest.endswith(")")):
        raise UnknownKeyError(f"{key!r} cannot be the name of a function", key)
    if not all(map(_NAME.fullmatch, parameters)) or len(set(parameters)) < len(parameters):
        raise UnknownKeyError(f'the arguments of {key!r} must be names, as in "g(v, w)"', key)
    return name, tuple(parameters)


def definitions(given: Any) -> dict[str, Definition]:
    found: dict[str, Definition] = {}
    for key, value in table(given).items():
        name, parameters = signature(key)
        if name in found:
            raise UnknownKeyError(f"{name} is given twice", key)
        found[name] = Definition(parameters, value)
    return found


def declared(scope: Scope, given: Mapping[str, Definition]) -> Scope:
    """The scope with the functions' names. Those of the coordinates alone will have a value."""
    return replace(
        scope,
        functions={
            name: sympy.S.One
            for name, definition in given.items()
            if name != "f" and set(definition.parameters) <= set(scope.coordinates)
        },
        macros={
            name: Macro(
                parameters, as_text(value) if isinstance(value, sympy.Basic) else str(value)
            )
            for name, (parameters, value) in given.items()
            if parameters
        },
    )


def with_values(scope: Scope, given: Mapping[str, Definition]) -> Scope:
    uses = {}
    for name, definition in given.items():
        with located(name):
            uses[name] = _names_in(definition, scope) & set(given)
    values = dict(scope.functions)
    scope = replace(scope, functions=values)
    try:
        in_order = list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        raise ProblemError(f"{error.args[1][0]} is defined in terms of itself") from None
    for name in filter(values.__contains__, in_order):
        with located(name):
            values[name] = read_sides(given[name].value, scope, equation=False)[0]
            if is_too_long(values[name]):
                raise ProblemError("written out, it is too long")
    return scope


def _names_in(definition: Definition, scope: Scope) -> set[str]:
    """With k for k_x."""
    if not isinstance(definition.value, str):
        return set()
    arguments = dict.fromkeys(definition.parameters, sympy.S.One)
    tokens = read_tokens(
        definition.value, replace(scope, notes=Notes(), arguments=arguments), False
    )
    stems = {stem for token in tokens for stem in (token.text, token.text.rpartition("_")[0])}
    return stems - set(definition.parameters)
