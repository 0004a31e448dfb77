"""A case with another end time, or with other values of some parameters."""

from collections.abc import Mapping
from typing import Any

import sympy

from mms.calculus.expressions.substitution import substitute
from mms.calculus.expressions.symbols import exact_numbers, t
from mms.manufacturing.forced import conditions_alone
from mms.problem.model.problem import Case
from mms.problem.statement.keys import table

END_TIME = "t_max"


def name_of_the_end(case: Case) -> str:
    """The parameter that is the end time, or else the name that placeholders have for it."""
    end = case.statement.domain[t][1]
    return end.name if end.is_Symbol else END_TIME


def with_values(case: Case, values: Mapping[str, float]) -> Case:
    return _remade(case, values, _without_stated_data(case))


def with_end(case: Case, end: float, compressed_from: float | None = None) -> Case:
    """The same solution up to that time; or that up to a later one, compressed into it."""
    first, last = case.in_numbers.statement.domain[t]
    name, keys = name_of_the_end(case), _without_stated_data(case)
    values = {name: end} if name in case.parameters else {}
    if not values:
        keys["domain"] = {**table(case.problem.keys["domain"]), "t": [first, end]}
    if exact := case.statement.exact:
        pace = (exact_numbers(compressed_from or end) - first) / (exact_numbers(end) - first)
        changes = {t: first + pace * (t - first), **{sympy.Symbol(k): last for k in values}}
        solutions = (substitute(e, changes) for e in exact)
        keys["exact"] = dict(zip(case.statement.names, solutions, strict=True))
    return _remade(case, values, keys)


def _without_stated_data(case: Case) -> dict[str, Any]:
    """Those that stand beside an exact solution hold only for the file's own values."""
    if case.statement.exact is None:
        return {}
    return dict.fromkeys(("forcing", "initial", "history")) | {
        "boundary": conditions_alone(case.problem)
    }


def _remade(case: Case, values: Mapping[str, float], keys: dict[str, Any]) -> Case:
    parameters = {symbol.name: value for symbol, value in case.values.items()} | dict(values)
    coordinates = list(map(str, case.statement.coordinates))
    problem = case.problem.with_keys(
        parameters=parameters, coordinates=coordinates, published=None, **keys
    )
    problem.cases[0].certify()
    return problem.cases[0]
