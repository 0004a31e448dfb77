"""A guess at a script's flags, from its names and values. It is only ever shown, never run."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from mms.problem.model.problem import Case
from mms.problem.text.tokens import canonical_name
from mms.solvers.scripts.source import Assignment
from schemes import NumericProblem
from schemes.problem import Array

OPEN = "?"
"""In place of a name that the user must fill in."""
Pair = tuple[str, str]

_NO_SOLUTION = re.compile(r"ex|err|true|anal|ref|real|rhs|^f|^[a-e]$", re.IGNORECASE)
_FORCING = re.compile(r"f|f_?fun\w*|src|source\w*|forc\w*", re.IGNORECASE)
_INITIAL = re.compile(r"[uy]_?0\w*|phi|init\w*|ic", re.IGNORECASE)


def _last_word(name: str) -> str:
    """Of `p.alpha` or `p['alpha']`."""
    return canonical_name(re.findall(r"\w+", name)[-1]).lower()


def coordinates(arrays: Mapping[str, Array], problem: NumericProblem) -> dict[str, str]:
    """For each, a rising vector that is named like it, or else spans its interval."""
    rising = [name for name, k in arrays.items() if k.ndim == 1 and (np.diff(k.real) > 0).all()]
    free = {name: arrays[name] for name in sorted(rising, key=len)}
    found: dict[str, str] = {}
    for v, ends in problem.domain.items():
        if likely := _likely_nodes(v, ends, free):
            found[v] = likely[0]
            del free[likely[0]]
    return found


def _likely_nodes(v: str, ends: tuple[float, float], lines: Mapping[str, Array]) -> list[str]:
    """The names of the lines that may be the coordinate v."""
    named = [name for name in lines if _last_word(name)[0] == v[0]]
    spanning = [name for name in named or lines if np.allclose(lines[name][[0, -1]], ends)]
    return spanning or named


def unknowns(
    arrays: Mapping[str, Array], lines: Mapping[str, str], problem: NumericProblem
) -> dict[str, str]:
    """`lines` are the coordinates."""
    sizes = sorted(len(arrays[name]) for name in lines.values())

    def likeness(name: str, unknown: str) -> tuple[int, ...]:
        return (
            not _NO_SOLUTION.search(name),
            sorted(arrays[name].shape) == sizes,
            _last_word(name) == unknown.lower(),
            _last_word(name)[0] in (unknown[0].lower(), "u", "y"),
            arrays[name].size,
        )

    found: dict[str, str] = {}
    for unknown in problem.unknowns:
        free = set(arrays) - {*lines.values(), *found.values()}
        found[unknown] = max(((likeness(k, unknown), k) for k in free), default=((), OPEN))[1]
    return found


def constants(numbers: Mapping[str, float], lines: Mapping[str, Array], case: Case) -> list[Pair]:
    """Each is known by its name, or as the only one left that has the right value."""
    by_name = {_last_word(name): name for name in numbers}
    found = [(by_name[p.lower()], p) for p in case.parameters if p.lower() in by_name]
    for v in case.for_users.domain:
        found += _sizes_along(v, lines, _left(numbers, found))
    for parameter, value in case.parameters.items():
        if parameter.lower() not in by_name:
            found.append((_with_value(_left(numbers, found), value), parameter))
    return list(dict.fromkeys(found))


def _left(numbers: Mapping[str, float], found: list[Pair]) -> dict[str, float]:
    return {name: value for name, value in numbers.items() if name not in dict(found)}


def _with_value(numbers: Mapping[str, float], value: float, letter: str = "") -> str:
    """The only name that has it. Among several, one with the `letter` in it, as Nx has x."""
    alike = [name for name in numbers if np.isclose(numbers[name], value, 1e-9, 0)]
    alike = [name for name in alike if letter in _last_word(name)] or alike
    return alike[0] if len(alike) == 1 else OPEN


def _sizes_along(v: str, lines: Mapping[str, Array], numbers: Mapping[str, float]) -> list[Pair]:
    """The numbers that are the count of intervals, the count of points, or the spacing."""
    count, sizes = "steps" if v == "t" else "cells", {}
    if (line := lines.get(v)) is not None:
        sizes = {count: len(line) - 1, f"{count} + 1": len(line), f"d{v}": line[1] - line[0]}
    pairs = [(_with_value(numbers, value, v), meaning) for meaning, value in sizes.items()]
    return [pair for pair in pairs if pair[0] != OPEN] or [(OPEN, count)]


def functions(defined: Sequence[Assignment], problem: NumericProblem) -> Iterator[Pair]:
    """Never `rhs`: a function of the unknowns is the script's model, which is to be tested."""
    for function in defined:
        takes_only_a_point = len(function.arguments or ()) == len(problem.domain)
        if _FORCING.fullmatch(function.target) and takes_only_a_point:
            yield function.target, "forcing"
        elif _INITIAL.fullmatch(function.target):
            yield function.target, "initial"
