"""Checks on the plain keys of a problem: parameters, study settings and published tables."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise, product
from math import inf, isfinite, prod
from numbers import Integral, Real
from typing import Any
from warnings import warn

import numpy as np
import sympy

from mms.calculus.evaluation.compiler import number
from mms.calculus.expressions.substitution import substitute
from mms.calculus.expressions.symbols import COORDINATES, exact_numbers
from mms.errors import ProblemError, UnknownKeyError, did_you_mean, located
from mms.problem.text.parser import is_reserved, parse_sides
from mms.problem.text.scope import Scope
from mms.problem.text.tokens import canonical_name

MAX_CASES = 1000
MAX_ENTRIES = 2000
"""Of one table, such as [parameters] or [functions]."""
START_TIME = "t_min"
Values = dict[sympy.Symbol, sympy.Expr]


def table(value: Any, allowed: Collection[str] | None = None) -> dict[str, Any]:
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        raise ProblemError(f"expected a table of keys and values, not {value!r}")
    if len(value) > MAX_ENTRIES:
        raise ProblemError(f"a table is limited to {MAX_ENTRIES:,} keys, and has {len(value):,}")
    for key in map(str, value):
        if allowed is not None and key not in allowed:
            hint = did_you_mean(key, allowed) or f"; the keys are {', '.join(allowed)}"
            raise UnknownKeyError(f"unknown key {key!r}{hint}", key)
    return {str(key): item for key, item in value.items()}


def constant(value: Any, parameters: Collection[str]) -> sympy.Expr:
    """A number, or a formula in the parameters."""
    if isinstance(value, str):
        scope = Scope(parameters)
        expression = parse_sides(value, scope, equation=False)[0]
        for doubt in scope.notes.doubts:
            warn(doubt, stacklevel=1)
    elif isinstance(value, bool) or not isinstance(value, Real | sympy.Expr):
        raise ProblemError(f"expected a number, not {value!r}")
    elif isinstance(value, float) and not isfinite(value):
        raise ProblemError(f"expected a finite number, not {value}")
    else:
        expression = exact_numbers(value)
    if names := {str(symbol) for symbol in expression.free_symbols} - set(parameters):
        hint = "; write it into the equation" if names & set(COORDINATES) else ""
        raise ProblemError(f"{expression} is not a constant{hint}")
    return expression.xreplace({s: sympy.Symbol(s.name) for s in expression.free_symbols})


def real_value(expression: sympy.Expr, values: Values) -> sympy.Expr:
    value = substitute(expression, values)
    if value.free_symbols:
        raise ProblemError(f"{expression} is defined in terms of itself")
    if not isfinite(number(value)):
        raise ProblemError(f"{expression} is not a finite real number")
    return value


def as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]


def parameter_groups(parameters: Any) -> list[dict[str, list[Any]]]:
    """[parameters] or each [[parameters]], with one spelling of each name and a list of values."""
    groups: list[dict[str, list[Any]]] = []
    for given in as_list(parameters) or [{}]:
        group = _parameter_group(given)
        if groups and set(group) != set(groups[0]):
            missing = ", ".join(sorted(set(group) ^ set(groups[0])))
            raise ProblemError(f"{missing} has no value in one of the cases")
        groups.append(group)
    return groups


def _parameter_group(given: Any) -> dict[str, list[Any]]:
    group: dict[str, list[Any]] = {}
    for key, value in table(given).items():
        name = canonical_name(key)
        if not (name.isascii() and name.isidentifier() and name[0] != "_") or is_reserved(name):
            raise UnknownKeyError(f"{key!r} cannot be the name of a parameter", key)
        if name in group:
            raise UnknownKeyError(f"{name} is given twice", key)
        group[name] = as_list(value)
        if not group[name]:
            raise UnknownKeyError(f"{name} has no value", key)
    return group


def ranges(given: Any, parameters: Collection[str]) -> dict[str, tuple[float, float]]:
    """[ranges]: the values of each parameter, and of the start time, that an audit may try."""
    found = {}
    named = {canonical_name(name): value for name, value in table(given).items()}
    for name, value in table(named, [*parameters, START_TIME]).items():
        with located(name):
            ends = [number(real_value(constant(end, ()), {})) for end in as_list(value)]
            if len(ends) != 2 or ends[0] > ends[1]:
                raise ProblemError(f"expected the least and the greatest value, not {value!r}")
            found[name] = ends[0], ends[1]
    return found


def parameter_values(groups: list[dict[str, list[Any]]]) -> list[Values]:
    """One entry for each distinct case."""
    count = sum(prod(map(len, group.values())) for group in groups)
    if count > MAX_CASES:
        raise ProblemError(f"these make {count:,} cases; the limit is {MAX_CASES:,}")
    cases: dict[frozenset[Any], Values] = {}
    for group in groups:
        choices = []
        for name, values in group.items():
            with located(name):
                choices.append([constant(value, group) for value in values])
        for choice in product(*choices):
            case = dict(zip(map(sympy.Symbol, group), choice, strict=True))
            for _ in range(len(case).bit_length()):
                case = {symbol: substitute(value, case) for symbol, value in case.items()}
            for symbol, value in case.items():
                with located(symbol.name):
                    real_value(value, {})
            cases.setdefault(frozenset(case.items()), case)
    return list(cases.values())


def whole_numbers(value: Any, least: int) -> tuple[int, ...]:
    items = as_list(value)
    if not items or not all(
        isinstance(n, Integral) and not isinstance(n, bool) and int(n) >= least for n in items
    ):
        raise ProblemError(f"expected whole numbers of at least {least}, not {value!r}")
    return tuple(map(int, items))


def positive_number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < inf:
        raise ProblemError(f"expected a positive number, not {value!r}")
    return float(value)


def _grids(value: Any, least: int) -> tuple[int, ...]:
    counts = whole_numbers(value, least)
    if any(a >= b for a, b in pairwise(counts)) or len(counts) == 2:
        raise ProblemError("give one grid, or three or more in increasing order")
    return counts


def _grading(value: Any) -> float:
    if (grading := positive_number(value)) < 1:
        raise ProblemError(f"it must be at least 1, not {value:g}")
    return grading


_STUDY_KEYS: dict[str, Callable[[Any], Any]] = {
    "steps": lambda value: _grids(value, least=1),
    "cells": lambda value: _grids(value, least=2),
    "max_steps": lambda value: _grids(value, least=1)[-1],
    "max_cells": lambda value: _grids(value, least=2)[-1],
    "budget": positive_number,
    "grading": _grading,
}
"""How each field of `StudySettings` is checked and read."""


@dataclass(frozen=True)
class StudySettings:
    """The [study] table, and the flags and arguments of the same names."""

    steps: tuple[int, ...] = ()
    cells: tuple[int, ...] = ()
    max_steps: int = 10 * 2**17
    max_cells: int = 4096
    budget: float = 60.0
    grading: float | None = None

    def updated(self, given: Any) -> "StudySettings":
        changes: dict[str, Any] = {}
        for key, value in table(given, _STUDY_KEYS).items():
            if value is not None:
                with located(key):
                    changes[key] = _STUDY_KEYS[key](value)
        return replace(self, **changes)


@dataclass(frozen=True)
class PublishedTable:
    """A [[published]] table: errors as a paper prints them."""

    title: str
    parameters: dict[str, Any]
    grids: tuple[tuple[int, int], ...]
    errors: dict[str, tuple[float, ...]]
    reference: tuple[int, int] | None
    """The (cells, steps) of the run that stands in for the exact solution."""
    scheme: str | None = None
    stencil: str | None = None
    grading: float | None = None
    """These three are the problem's, unless the table has its own."""

    @classmethod
    def read(cls, given: Any) -> "PublishedTable":
        norms = ("max", "l2", "final_max", "final_l2")
        method = ("scheme", "stencil", "grading")
        keys = table(given, ("title", "parameters", "cells", "steps", "reference", *method, *norms))
        errors = {n: tuple(map(positive_number, as_list(keys[n]))) for n in norms if n in keys}
        with located("cells and steps"):
            cells, steps = _counts(keys)
        rows = max(len(cells), len(steps))
        if {len(cells), len(steps)} - {1, rows} or {len(e) for e in errors.values()} != {rows}:
            raise ProblemError(f"give {rows} errors, one for each grid, under max or l2")
        grids = tuple(zip(cells * (rows // len(cells)), steps * (rows // len(steps)), strict=True))
        reference = None
        if "reference" in keys:
            with located("reference"):
                fine = table(keys["reference"], ("cells", "steps"))
                reference = _counts(fine)[0][0], _counts(fine)[1][0]
        title, parameters = str(keys.get("title", "")), table(keys.get("parameters"))
        scheme, stencil = (keys.get(key) and str(keys[key]) for key in ("scheme", "stencil"))
        grading = StudySettings().updated({"grading": keys.get("grading")}).grading
        return cls(title, parameters, grids, errors, reference, scheme, stencil, grading)


def _counts(keys: dict[str, Any]) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """An ODE's table has no cells, and a steady problem's no steps: those are 0."""
    cells = whole_numbers(keys.get("cells"), 2) if "cells" in keys or "steps" not in keys else (0,)
    return cells, whole_numbers(keys["steps"], 1) if "steps" in keys else (0,)


def parameter_label(parameters: dict[str, float]) -> str:
    return ", ".join(f"{name}={value:.10g}" for name, value in parameters.items())
