"""A problem's keys as the text of a file."""

import json
import re
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import sympy

from mms.problem.model.problem import Problem
from mms.problem.text.printing import as_text


def problem_text(problem: Problem) -> str:
    """Its own file, unless it has changed since or never had one."""
    return problem.source_text if problem.is_as_loaded else as_toml(problem.keys)


def as_toml(keys: Mapping[str, Any]) -> str:
    lines, tables = [], []
    for key, value in keys.items():
        groups = value if isinstance(value, list | tuple) else [value]
        if groups and all(isinstance(group, Mapping) for group in groups):
            heading = f"[{key}]" if len(groups) == 1 else f"[[{key}]]"
            tables += [line for group in groups if group for line in ("", heading, *_pairs(group))]
        elif value is not None:
            lines += _pairs({key: value})
    return "\n".join([*lines, *tables]) + "\n"


def _pairs(table: Mapping[Any, Any]) -> list[str]:
    return [
        f"{key if re.fullmatch('[A-Za-z0-9_]+', str(key)) else _value(str(key))} = {_value(value)}"
        for key, value in table.items()
        if value is not None
    ]


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list | tuple | range | np.ndarray):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, sympy.Eq):
        return _value(f"{as_text(value.lhs)} = {as_text(value.rhs)}")
    if isinstance(value, Integral):
        return str(int(value))
    if isinstance(value, sympy.Basic):
        is_decimal = value.is_Rational and sympy.Rational(repr(float(value))) == value
        return repr(float(value)) if is_decimal else _value(as_text(value))
    if isinstance(value, Real):
        return repr(float(value))
    return json.dumps(str(value), ensure_ascii=False).replace("\x7f", "\\u007f")
