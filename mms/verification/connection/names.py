"""What a script's names suggest. It is the order in which experiments are tried."""

import re

from mms.problem.model.problem import Case
from mms.problem.text.tokens import canonical_name

_SEVERAL = r"(?:s|_?(?:list|values?|vals|vec|arr(?:ay)?|all|set|range|fix(?:ed)?|fine))?"
_PATTERNS = {
    "steps": r"(?:n|nu?m|m|k)?_?(?:t|time|(?:time_?)?steps?)(?<!^t)(?<!^time)|n",
    "cells": r"(?:n|nu?m|m)_?(?:[xyzrs]|space|cells?|nodes|points|grid|elem\w*)|[mj]|cells",
    "dt": r"(?:d|delta|del|h)_?t(?:au)?|tau|(?:time_?)?step(?:_?size)?",
    "dx": r"(?:d|delta|del|h)_?[xyzrs]|h",
    "t_max": r"t|t_?(?:end|f|fin|final|max|tot|total|stop|n|1)|(?:final|end|total|max)_?t(?:ime)?",
    "t_min": r"t_?(?:0|start|min|init|i)",
    "x_max": r"l|l?_?x_?(?:max|end|r|f|right)?|length|b|(?-i:H)",
    "x_min": r"x_?(?:0|min|start|l|left)|a",
    "initial": r"[uyxv]_?0|[uyx]?_?init\w*|ic|phi|g",
    "initial_velocity": r"[uy]_?t_?0|[uyv]_?1|v_?0|psi",
    "forcing": r"f\w{0,4}|\w*fun\w*|rhs|src|source\w*|forc\w*|g|ode\w*|model|system",
    "t": r"t|tt|ts|time|times|t_?(?:span|grid|eval|mesh|points)",
    "x": r"x|xx|xs|x_?(?:span|grid|mesh)",
    "history": r"hist\w*|phi|[uyx]_?0",
    "exact": r"[uy]?_?(?:exact|ex|true|analytic\w*)\w*|ue|sol",
    "boundary_x_min": r"[gub]c?_?(?:0|l|a|left)",
    "boundary_x_max": r"[gub]c?_?(?:1|r|b|right)",
    "jacobian": r"j|\w*jac\w*|j_?f\w*|d_?(?:[fg]|rhs)\w{0,3}|f_?(?:y|prime)",
    "orders": r"al(?:ph|f)a|order|q",
    "tolerance": r"\w*tol\w*|eps",
    "iterations": r"(?:max|n)_?it\w*|it\w*max",
}
_START, _END = "start begin first initial left lower min", "end final last stop right upper max"
_WORDS = {
    "steps": "step steps points",
    "cells": "cells points nodes",
    "t_min": _START,
    "x_min": _START,
    "t_max": f"{_END} time",
    "x_max": f"{_END} length",
    "t": "span interval range",
    "x": "span interval range domain",
    "initial": "initial init",
    "forcing": "f fun func function der deriv rhs source",
    "boundary_x_min": "left",
    "boundary_x_max": "right",
}
"""Those of a longer name, such as domain_start."""
_ORDERS = "alpha alfa alph a beta gamma nu mu q ord order".split()


def last_word(target: str) -> str:
    """Of `p.alpha` or `p['alpha']`, in one spelling."""
    return canonical_name(re.findall(r"[^\W\d]\w*", target)[-1])


def suggests(target: str, meaning: str) -> bool:
    """Whether the name is one that people give to that, or to a list of them; or is just that."""
    pattern = _PATTERNS.get(meaning, f"(?-i:{re.escape(meaning)})" if meaning else "(?!)")
    several = "" if meaning == "t_max" else _SEVERAL  # ts is no end time
    return bool(re.fullmatch(f"(?:{pattern}){several}", last_word(target), re.IGNORECASE))


def has_a_word_for(target: str, meaning: str) -> bool:
    words = re.findall(r"[A-Z]?[a-z]+", last_word(target))
    return any(word.lower() in _WORDS.get(meaning, "").split() for word in words)


def names_the_parameter(target: str, parameter: str, case: Case) -> bool:
    """Another letter case will do, unless the problem has that too. `lambda_` is lambda."""
    word = re.sub(f"{_SEVERAL}$", "", last_word(target)).rstrip("_") or last_word(target)
    if parameter in (last_word(target), word):
        return True
    return word.lower() == parameter.lower() and word not in case.parameters and len(word) > 1


def likeness(target: str, meaning: str) -> int:
    """For sorting: 0 if the name suggests it, and 2 if it suggests the other direction's."""
    pairs = [("steps", "cells"), ("dt", "dx"), ("t", "x")]
    other = next((b if meaning == a else a for a, b in pairs if meaning in (a, b)), "")
    return 0 if suggests(target, meaning) else 2 if suggests(target, other) else 1


def may_be_a_size(target: str) -> bool:
    return any(suggests(target, meaning) for meaning in ("cells", "steps", "dx", "dt"))


def may_be_an_order(target: str) -> bool:
    return last_word(target).lower() in _ORDERS or "order" in target.lower()
