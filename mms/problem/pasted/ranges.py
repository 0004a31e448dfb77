"""Ranges such as 0 < x < 1, t ∈ (0, T] and (x, t) ∈ Ω × (0, 1)."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from mms.latex_syntax import SPACE, command
from mms.problem.text.clauses import EQUALS, GREATER, LESS, MEMBER, Clause, cut, sides
from mms.problem.text.tokens import canonical_name

AXES = ("x", "y", "z")
_DECORATION = re.compile(
    command("left|right|[bB]igg?[lr]?|bar|overline|mathbf|boldsymbol|bm|vec|mathcal")
    + rf"|{SPACE}|\\!"
)
_TIMES = command("times") + "|×"
_SUBSET = command("subset|subseteq") + "|⊂"
_INFINITY = re.compile(r"[-+\s]*(?:\\infty|∞)")
_REALS = re.compile(r"(?:\\mathbb\s*\{?R\}?|\\R|ℝ)")
_BOUNDARY = re.compile(r"\\partial|∂|\\Gamma|Γ|\\Sigma")
_PART_OF_A_BOUNDARY = re.compile(r"_(?!\{?T)|\\(?:setminus|backslash|cap)")
_SUCH_THAT = command("mid") + r"|:|\|"
_IN = command("in") + "|∈"
_DEEPEST = 4
"""Sets that are defined by other sets."""


class Span(NamedTuple):
    """An end that is not given, or is infinite, is None."""

    low: str | None = None
    high: str | None = None
    is_named: bool = False
    """Whether it comes from a set with a name, such as Ω."""


class Points(NamedTuple):
    """A finite set, such as {0, 1}."""

    values: tuple[str, ...]


class Region(NamedTuple):
    """A set whose shape is not given, in any number of coordinates."""

    is_boundary: bool


Factor = Span | Points | Region


@dataclass
class Place:
    """What some ranges say."""

    spans: list[tuple[str, Span]] = field(default_factory=list)
    points: dict[str, tuple[str, ...]] = field(default_factory=dict)
    is_on_the_boundary: bool = False
    unbounded: list[str] = field(default_factory=list)
    bounds: list[list[str]] = field(default_factory=list)
    """Chains such as 0 < alpha < 1 that hold no coordinate, from the least to the greatest."""
    unread: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Ranges:
    """It reads the ranges of one paste."""

    variables: Collection[str]
    """The names that may be coordinates."""
    arguments: Sequence[str]
    """Those that the unknown is written with, or else those that the formulas name."""
    sets: Mapping[str, str]
    """The definitions of Ω and its like."""

    def read(self, clause: Clause, place: Place) -> None:
        if clause.relations[0] == MEMBER:
            left, _, right = clause.text.partition(MEMBER)
            is_read = self._membership(left, right, place)
        elif clause.relations == "=":
            name, values = sides(clause.text)
            place.points[name_of(name)] = tuple(sides(values, ","))
            is_read = True
        else:
            is_read = self._chain(clause, place)
        if not is_read:
            place.unread.append(clause.text)

    def _chain(self, clause: Clause, place: Place) -> bool:
        if set(clause.relations) not in ({"<"}, {">"}):
            return False
        items = sides(clause.text, f"{LESS}|{GREATER}")
        items = items if "<" in clause.relations else items[::-1]
        listed = [[name_of(name) for name in sides(item, ",")] for item in items]
        own = [k for k, names in enumerate(listed) if set(names) <= set(self.variables)]
        if not own:
            place.bounds.append(items)
        if len(own) == 1:
            ends = [None, *items, None]
            for name in listed[own[0]]:
                self._add(name, Span(ends[own[0]], ends[own[0] + 2]), place)
        return len(own) < 2

    def _membership(self, left: str, right: str, place: Place) -> bool:
        listed = _unbracketed(_plain(left))
        names = [name_of(name) for name in sides(listed, ",")] if listed else []
        factors = self._factors(right)
        if not factors:
            return False
        if not set(names) <= set(self.variables):
            span = factors[0]
            if isinstance(span, Span):
                place.bounds += [
                    list(filter(None, (span.low, n, span.high))) for n in sides(listed, ",")
                ]
            return isinstance(span, Span)
        place.is_on_the_boundary |= Region(is_boundary=True) in factors
        pairs = self._paired(names, factors) if names else self._by_kind(factors)
        for name, factor in pairs or ():
            self._add(name, factor, place)
        return pairs is not None

    def _add(self, name: str, factor: Factor, place: Place) -> None:
        if isinstance(factor, Points):
            place.points[name] = factor.values
        elif isinstance(factor, Span):
            ends = [None if end is None or _INFINITY.fullmatch(end) else end for end in factor[:2]]
            if ends != list(factor[:2]) and name != "t":
                place.unbounded.append(name)
            place.spans.append((name, Span(ends[0], ends[1])))

    def _paired(self, names: list[str], factors: list[Factor]) -> list[tuple[str, Factor]] | None:
        regions = [k for k, factor in enumerate(factors) if isinstance(factor, Region)]
        if regions:  # it takes whichever coordinates the others leave
            before, after = factors[: regions[0]], factors[regions[-1] + 1 :]
            last = zip(names[::-1], after[::-1], strict=False)
            return [*zip(names, before, strict=False), *last]
        if len(factors) == 1:
            return [(name, factors[0]) for name in names]
        if len(factors) > len(names) and "x" in names and "y" not in names:  # x is a vector
            k = names.index("x")
            names = [*names[:k], *AXES[: len(factors) - len(names) + 1], *names[k + 1 :]]
        return list(zip(names, factors, strict=True)) if len(names) == len(factors) else None

    def _by_kind(self, factors: list[Factor]) -> list[tuple[str, Factor]] | None:
        """Of "in Ω × (0, T]", where the named set is space, and the other is time."""
        axes = [name for name in self.arguments if name != "t"] or list(AXES)
        in_space = [k for k in factors if isinstance(k, Region) or getattr(k, "is_named", False)]
        others = [k for k in factors if k not in in_space]
        if not in_space or list(self.arguments) == ["t"]:
            fits = len(factors) == len(self.arguments)
            return list(zip(self.arguments, factors, strict=True)) if fits else None
        if len(others) > 1 or len(in_space) > len(axes):
            return None
        return [*zip(axes, in_space, strict=False), *zip("t", others, strict=False)]

    def _factors(self, text: str, depth: int = 0) -> list[Factor]:
        """Empty if the text is no product of sets."""
        spelling = sides(sides(text, _SUBSET)[0], EQUALS)
        parts = [self._factor(_plain(part), depth) for part in sides(spelling[-1], _TIMES)]
        if len(spelling) > 1 and len(sides(spelling[0], _TIMES)) == 1 and len(parts) == 1:
            parts = [_named(part) for part in parts]
        return [factor for part in parts for factor in part] if all(parts) else []

    def _factor(self, text: str, depth: int) -> list[Factor]:
        power = re.fullmatch(r"(.*?)\s*\^\s*\{?([23])\}?", text)
        if power:
            return self._factor(power[1], depth) * int(power[2])
        if _BOUNDARY.match(text):
            return [] if _PART_OF_A_BOUNDARY.search(text) else [Region(is_boundary=True)]
        if _REALS.match(text):
            return [Span("0" if "+" in text else r"-\infty", r"\infty")]
        if text.startswith(r"\{") and text.endswith(r"\}"):
            return self._in_braces(text[2:-2])
        if text[:1] in ("(", "[") and text[-1] in (")", "]"):
            return _interval(text)
        return self._by_name(name_of(text), depth)

    def _in_braces(self, text: str) -> list[Factor]:
        names, *rules = sides(text, _SUCH_THAT)
        return (
            self._box(names, rules[0]) if rules else [Points(tuple(sides(sides(names)[-1], ",")))]
        )

    def _by_name(self, name: str, depth: int) -> list[Factor]:
        if name in self.sets and depth < _DEEPEST:
            factors = self._factors(self.sets[name], depth + 1)
            return _named(factors) if name.startswith(("Omega", "Lambda", "D")) else factors
        return [Region(is_boundary=False)] if name.isidentifier() else []

    def _box(self, listed: str, rules: str) -> list[Factor]:
        """Of {(x, y) : 0 < x < 1, 0 < y < 2}. Empty for any other shape."""
        names = [name_of(name) for name in sides(_unbracketed(sides(listed, _IN)[0]), ",")]
        inside = Place()
        for clause in cut(f"0, {rules}", is_equation=False).clauses[1:]:
            self.read(clause, inside)
        spans = dict(inside.spans)
        is_a_box = len(spans) == len(inside.spans) and set(spans) == set(names)
        return [spans[name] for name in names] if is_a_box and inside == Place(inside.spans) else []


def _interval(text: str) -> list[Factor]:
    """The span of (a, b) or [a, b]. Empty if the brackets do not hold two ends."""
    ends = sides(text[1:-1], ",")
    return [Span(ends[0], ends[1])] if len(ends) == 2 else []


def _named(factors: list[Factor]) -> list[Factor]:
    return [k._replace(is_named=True) if isinstance(k, Span) else k for k in factors]


def is_a_set(text: str) -> bool:
    """Whether it begins as an interval does."""
    first = sides(_plain(text), rf"{_TIMES}|\^|{_SUBSET}")
    has_an_interval = any(part[:1] in ("(", "[") and _interval(part) for part in first)
    return has_an_interval or bool(re.match(r"\\\{", _plain(text)))


def name_of(text: str) -> str:
    """alpha, of \\alpha; x, of \\mathbf{x}."""
    spelt = re.sub(r"\\var(?=[a-z])|[\\\s]", "", _plain(text))
    return canonical_name(spelt)


def _plain(text: str) -> str:
    return _DECORATION.sub(" ", text).strip()


def _unbracketed(text: str) -> str:
    return text[1:-1] if text.startswith("(") and text.endswith(")") else text
