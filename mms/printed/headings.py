"""What a heading says of its column."""

import re
from collections.abc import Sequence
from enum import Enum, auto
from itertools import pairwise

from mms.printed.cells import Cell, Number, number_in
from mms.problem.text.tokens import GREEK


class Role(Enum):
    """What a column holds. A label, such as a value of alpha, names the rows beside it."""

    STEP = auto()
    ERROR = auto()
    RATE = auto()
    LABEL = auto()
    OTHER = auto()


_PARAMETERS = "|".join(sorted(set(GREEK.values()) - {"tau", "pi", "delta"}))
_SIZES = r"h\w{0,4}|tau|k|d[txy]|delta ?[txy]?|(time|space|mesh|grid|step) ?(step|size|width).*"
_LEVELS = r"l|ell|lev\w*|ref\w*|cycle"
_UNKNOWNS = r".*dofs?\b.*|.*unknowns|.*elements|.*triangles|.*vertices"
_COUNTS = r"[nmjk] ?[txy\d]?|1/(h|tau|d[tx]|delta ?[tx])|n? ?(steps?|cells|nodes|points|intervals)"
_COSTS = r"\b(cpu|secs?|seconds|speed ?up|elapsed|runtime|[kmg]b|condition numbers?)\b|\(m?s\)"
_WORDS = {
    Role.OTHER: rf"{_COSTS}|\b(iter\w*|its|memory|cond)\b"
    r"|err\w* ?/|^log\w* ?\(?[en]|^(wall|run|comp\w*|total)? ?time( ?\(?m?s\)?)?$",
    Role.RATE: r"\b(rates?|orders?|ord|eoc|ooc|roc|noc|ecr|c\.?[or]\.?|ratios?|slope)\d?\b"
    r"(?!.*\b(scheme|method|err))",
    Role.ERROR: r"err|\|\||\bnorm|\b(mae|rmse?|mse)\b",
    Role.STEP: rf"^({_SIZES}|{_COUNTS}|{_LEVELS}|{_UNKNOWNS}|mesh.*|grid.*|resolution|degree)$",
    Role.LABEL: rf"^(({_PARAMETERS}) ?\d?|[rstxyz])$",
}
_VALUES = re.compile(r"exact|approx|numerical|solution|value|theor|expected|predicted", re.I)
_VALUE = re.compile(
    r"(?<![\w)*/^+-])(?<![*/^+-] )([A-Za-z]\w*)"  # a name alone, unlike the alpha of 2 - alpha
    r" ?= ?([-\d./^eE]*\d)(?!\w| ?[-+*/])"
    r"((?:,| and| or) ?[\d.]+(?![\w=]))?"  # a further value
)


def _simple(heading: str) -> str:
    """Of "N / alpha", a corner, the part that is about the column."""
    first = re.split(r" / |\\", heading)[0] if not heading.startswith("1") else heading
    return " ".join(re.sub(r"[_^]|=.*", " ", first).lower().split())


def role_of(heading: str) -> Role | None:
    if heading == "delta":  # unlike Delta, a step
        return Role.LABEL
    text = _simple(heading)
    found = next((role for role, words in _WORDS.items() if re.search(words, text)), None)
    if found is Role.STEP and re.fullmatch(r"H\W*_?\d", heading):  # a norm
        return Role.ERROR
    return Role.OTHER if found in (None, Role.RATE) and _VALUES.search(text) else found


def is_a_cost(heading: str) -> bool:
    return bool(re.search(_COSTS, _simple(heading)))


def is_plainly_other(heading: str) -> bool:
    """Unlike "Iterative scheme" or "Short memory", which may well name a column of errors."""
    words = re.findall("[a-z]+", heading.lower())
    return bool(re.search("/|^log", heading)) or all(role_of(word) is Role.OTHER for word in words)


def is_a_size(heading: str) -> bool:
    return bool(re.fullmatch(_SIZES, _simple(heading))) and _simple(heading) != "k"


def is_a_level(heading: str) -> bool:
    return bool(re.fullmatch(_LEVELS, _simple(heading)))


def counts_unknowns(heading: str) -> bool:
    return bool(re.fullmatch(_UNKNOWNS, _simple(heading)))


def parameter_in(heading: str) -> str | None:
    """alpha, of "alpha", "order alpha" or the corner "N / alpha"."""
    names = re.findall(rf"\b(?:{_PARAMETERS})(?:_?\d)?\b", heading, re.IGNORECASE)
    if names:
        return names[-1].lower()
    return heading if re.fullmatch("[A-Za-z]|delta", heading) else None


def means_an_order(heading: str) -> bool:
    """Unlike "rate", which some authors use for the ratio of two errors."""
    return role_of(heading) is Role.RATE and not re.search("rat(e|io)", heading, re.IGNORECASE)


def values_in(text: str) -> dict[str, float]:
    """Those of "with alpha = 0.5 and h = 1/30". A name that has several has none."""
    found: dict[str, set[float | None]] = {}
    for name, value, another in _VALUE.findall(text):
        if number := number_in(value):
            found.setdefault(name, set()).add(None if another else number.value)
    single = {name: values.pop() for name, values in found.items() if len(values) == 1}
    return {name: value for name, value in single.items() if value is not None}


def is_a_ladder(cells: Sequence[Cell]) -> bool:
    """Whether three or more exact numbers, or ones in a fixed ratio, rise or fall in turn."""
    numbers = [cell.number for cell in cells if cell.number]
    if len(numbers) < 3 or not all(number.value > 0 for number in numbers):
        return False
    ratios = [after.value / before.value for before, after in pairwise(numbers)]
    is_monotonic = min(ratios) > 1 or max(ratios) < 1
    return is_monotonic and _look_like_steps(numbers, ratios)


def _look_like_steps(numbers: list[Number], ratios: list[float]) -> bool:
    """Whether they are exact, or else have no exponent and ratios within 2% of each other."""
    if all(number.is_exact for number in numbers):
        return True
    is_plain = all(number.form != "scientific" for number in numbers)
    return is_plain and max(ratios) < 1.02 * min(ratios)
