"""For a script that came without flags: what it assigns and leaves, and a command to start from."""

import re
import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from mms.problem.model.problem import Case
from mms.problem.text.tokens import canonical_name
from mms.verification.reading.taking import Take
from mms.verification.running.own import counts_of
from mms.verification.scripts.outcome import Outcome
from mms.verification.scripts.source import Assignment, Source, shortened
from schemes import NumericProblem
from schemes.problem import Array

_LISTED = 25
_UNKNOWN = "?"
_NO_SOLUTION = re.compile(r"ex|err|true|anal|ref|real|rhs|^f|^[a-e]$", re.IGNORECASE)
_ROLES = {
    "forcing": r"f|f_?fun\w*|src|source\w*|forc\w*",
    "initial": r"[uy]_?0\w*|phi|init\w*|ic",
}


def survey(
    source: Source,
    case: Case,
    outcome: Outcome | str,
    assign: Mapping[str, str],
    take: Take | None,
) -> str:
    values = {} if isinstance(outcome, str) else outcome.arrays
    arrays = {name: k.squeeze() for name, k in values.items() if k.size > 1}
    own = [k for k in source.assignments if not k.is_local or k.target in values]
    constants = [k for k in own if k.is_constant and not re.search(r"[(\[{]", k.target)]
    functions = [k for k in own if k.arguments]
    lines = [f"{source.name} is a script, so say what it is to be given, and what to take from it."]
    lines += _listed(
        "It assigns",
        [f"{k.target} = {shortened(k.value)}  ({k.place})" for k in (*constants, *functions)],
    )
    lines += _listed(
        "It leaves", [f"{name}  ({' x '.join(map(str, k.shape))})" for name, k in arrays.items()]
    )
    if trouble := outcome if isinstance(outcome, str) else outcome.failure:
        lines += _listed("As it stands, it does not run to its end", trouble.splitlines())
    for solver in (k for k in functions if k.arguments and k.arguments[0] == "problem"):
        lines.append(f"For its function, pass --solver {source.name}:{solver.target}")
    coordinates = _coordinates(arrays, case.numeric)
    numbers = {
        k.target: values[k.target].item()
        for k in constants
        if np.size(values.get(k.target, ())) == 1
    }
    guessed = list(
        _assignments(numbers, functions, {v: arrays[k] for v, k in coordinates.items()}, case)
    )
    taken = take.sources if take else _solution(arrays, coordinates, case.numeric) | coordinates
    problem = case.problem.origin or case.problem.name
    command = ["mms", "verify", problem, "--solver", source.name]
    flags = f"--assign {_quoted(assign.items() or guessed)} --take {_quoted(taken.items())}"
    lines.append("Start from this guess, after checking each pair and filling in any ?:")
    return "\n".join([*lines, f"    {shlex.join(command)} {flags}"])


def _listed(heading: str, items: Sequence[str]) -> list[str]:
    more = [f"and {len(items) - _LISTED} more"] if len(items) > _LISTED else []
    return [f"{heading}:", *(f"    {item}" for item in (*items[:_LISTED], *more) or ["nothing"])]


def _quoted(pairs: Iterable[tuple[str, str]]) -> str:
    text = ", ".join(f"{left}={right}" for left, right in pairs)
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'


def _coordinates(arrays: Mapping[str, Array], problem: NumericProblem) -> dict[str, str]:
    """For each, the rising vector that is named most like it, or else spans its interval."""
    rising = {
        n: k
        for n, k in arrays.items()
        if k.ndim == 1 and np.isrealobj(k) and (np.diff(k) > 0).all()
    }
    found: dict[str, str] = {}
    for v, ends in problem.domain.items():
        ranks = {
            name: (name[0].lower() == v[0], np.allclose(line[[0, -1]], ends), -len(name))
            for name, line in rising.items()
            if name not in found.values()
        }
        if ranks and any(ranks[best := max(ranks, key=ranks.__getitem__)][:2]):
            found[v] = best
    return found


def _solution(
    arrays: Mapping[str, Array], coordinates: Mapping[str, str], problem: NumericProblem
) -> dict[str, str]:
    sizes = sorted(len(arrays[name]) for name in coordinates.values())
    free, found = [name for name in arrays if name not in coordinates.values()], {}
    for unknown in problem.unknowns:

        def rank(name: str, unknown: str = unknown) -> tuple[object, ...]:
            is_named = name[0].lower() in (unknown[0].lower(), "u", "y")
            fits = sorted(arrays[name].shape) == sizes
            return (
                not _NO_SOLUTION.search(name),
                fits,
                name.lower() == unknown.lower(),
                is_named,
                arrays[name].size,
            )

        found[unknown] = max(free, key=rank, default=_UNKNOWN)
        free = [name for name in free if name != found[unknown]]
    return found


def _assignments(
    numbers: Mapping[str, float],
    functions: Sequence[Assignment],
    lines: Mapping[str, Array],
    case: Case,
) -> Iterator[tuple[str, str]]:
    """Each constant is known by its name, or as the only one left that has the right value."""
    left, sizes = dict(numbers), set()
    by_name = {canonical_name(name).lower(): name for name in numbers}
    named = {p: by_name[p.lower()] for p in case.parameters if p.lower() in by_name}
    for parameter, name in named.items():
        left.pop(name, None)
        yield name, parameter
    wanted: list[tuple[str, float, str]] = []
    for v, line in lines.items():
        count = "steps" if v == "t" else "cells"
        wanted += [(count, len(line) - 1, v), (f"{count} + 1", len(line), v)]
        wanted += [(f"d{v}", line[1] - line[0], v)]
    wanted += [(p, value, "") for p, value in case.parameters.items() if p not in named]
    for meaning, value, v in wanted:
        alike = [name for name in left if np.isclose(left[name], value, 1e-9, 0)]
        alike = [name for name in alike if v and v in name.lower()] or alike
        if len(alike) == 1:
            del left[alike[0]]
            sizes.add("steps" if v == "t" else "cells" if v else "")
            yield alike[0], meaning
        elif not v:
            yield _UNKNOWN, meaning
    yield from ((_UNKNOWN, count) for count in counts_of(case) if count not in sizes)
    for function in functions:
        for role in (
            k for k, names in _ROLES.items() if re.fullmatch(names, function.target, re.I)
        ):
            is_whole = (
                role == "forcing" and not case.numeric.axes and len(function.arguments or ()) == 2
            )
            yield function.target, "rhs" if is_whole else role
