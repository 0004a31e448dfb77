"""The numbers in a script that an experiment may change."""

import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

from mms.calculus.evaluation.compiler import number
from mms.errors import ProblemError
from mms.problem.statement import keys
from mms.solvers.scripts.source import Assignment, Source, field_of
from mms.verification.connection import names
from mms.verification.connection.trials import Left, Pairs, code_of

_PLAIN = re.compile(r"\w+(?:\.\w+|\['\w+'\])*")
"""A variable or a field, as against some elements of an array."""
_LIST = re.compile(r"[\[:]|^\(.*,|range\(")
_POWER = re.compile(r"(?<![\w.])(?:2|10|0?\.5)\.?0? ?(?:\.?\^|\*\*)|<<")


@dataclass(frozen=True)
class Setting:
    """A name, with all the lines that set it in the same way. They are replaced together."""

    assignments: tuple[Assignment, ...]

    @property
    def target(self) -> str:
        return self.assignments[0].target

    @property
    def is_a_list(self) -> bool:
        """Of values to run with, one after the other."""
        return all(map(_is_a_list, self.assignments))

    @property
    def is_a_power(self) -> bool:
        return all(map(_is_a_power, self.assignments))

    def pairs(self, formula: str) -> dict[Assignment, str]:
        return {k: f"[{formula}]" if _is_a_list(k) else formula for k in self.assignments}

    def value(self, left: Left, pairs: Pairs) -> float | None:
        """In the run that had those pairs. Of a list, the last."""
        last = self.assignments[-1]
        if last in pairs:
            return literal(pairs[last].strip("[]"))
        if self.own_value is not None:
            return self.own_value
        values = left.arrays.get(code_of(last))
        is_read = values is not None and values.size and (values.size == 1 or self.is_a_list)
        return float(values.real.ravel()[-1]) if values is not None and is_read else None

    @property
    def own_value(self) -> float | None:
        """As the text has it."""
        last = self.assignments[-1]
        return literal(last.value) if last.is_constant or last.is_a_parameter else None

    def is_in(self, pairs: Pairs) -> bool:
        return any(assignment in pairs for assignment in self.assignments)


def constants(source: Source, left: Left | None = None) -> list[Setting]:
    """Those that no other number decides, the outermost first. Only a run shows all fields."""
    stated = (k for k in source.assignments if _is_stated(k, source))
    return _grouped(source, [*stated, *(_fields(source, left) if left else ())])


def derived(source: Source, left: Left) -> list[Setting]:
    """The other numbers that it works out or is passed, in the order of the text."""
    numbers = left.numbers
    codes = {code_of(k) for k in source.assignments if not _is_stated(k, source)}
    found = (k for k in source.assignments if code_of(k) in codes and code_of(k) in numbers)
    settings = _grouped(source, found)
    return [k for k in settings if not any(map(_counts_a_loop, k.assignments))]


def vectors(source: Source, left: Left) -> list[Setting]:
    """Those that one line of the script makes, and no other changes."""
    variables = [(k.variable, k.scope) for k in source.assignments]
    once = (k for k in source.assignments if variables.count((k.variable, k.scope)) == 1)
    once = (k for k in once if not k.is_a_parameter)
    return _grouped(source, (k for k in once if len(left.shapes.get(code_of(k), ())) == 1))


def _fields(source: Source, left: Left) -> Iterable[Assignment]:
    """Those that no line assigns alone, as a call that makes the whole has set them."""
    assigned = {k.target for k in source.assignments}
    for code in left.numbers:
        target, _, scope = code.partition("@")
        whole, key = re.split(r"\W", target)[0], re.findall(r"\w+", target)[-1]
        made = [k for k in source.assignments if (k.target, k.scope) == (whole, scope)]
        is_set_apart = target in assigned or (f"self.{key}" in assigned and "[" not in target)
        if len(made) == 1 and not (is_set_apart or made[0].is_a_parameter or made[0].is_a_loop):
            yield field_of(made[0], target)


def _grouped(source: Source, assignments: Iterable[Assignment]) -> list[Setting]:
    groups: dict[str, list[Assignment]] = {}
    for assignment in sorted(assignments, key=source.remoteness):
        if _PLAIN.fullmatch(assignment.target) and assignment.arguments is None:
            groups.setdefault(code_of(assignment), []).append(assignment)
    return [Setting(tuple(group)) for group in groups.values()]


def _is_stated(assignment: Assignment, source: Source) -> bool:
    return assignment.is_constant or _is_a_power(assignment) or assignment in source.parameters


def _is_a_power(assignment: Assignment) -> bool:
    """As N = 10*2^k is, in a loop over grids. It is as free as a constant."""
    has_a_power = bool(_POWER.search(assignment.value)) and assignment.arguments is None
    return has_a_power and names.may_be_a_size(assignment.target)


def _is_a_list(assignment: Assignment) -> bool:
    is_free = assignment.is_constant or _is_a_power(assignment)
    return is_free and bool(_LIST.search(assignment.value))


def _counts_a_loop(assignment: Assignment) -> bool:
    return assignment.is_a_loop and bool(re.search(r"range\(|:\s*\S", assignment.value))


@cache
def literal(text: str) -> float | None:
    """The value of a formula in numbers alone, in either language."""
    with suppress(ValueError):
        return float(text)
    with suppress(ProblemError), warnings.catch_warnings(action="ignore"):
        plain = re.sub(r"\b(?:np|numpy|math)\.|\b(?:int|float|round)\b|\.(?=[*/^])", "", text)
        value = keys.constant(plain, ())
        return number(value) if value.is_real else None
    return None
