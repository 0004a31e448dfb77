"""Pasted initial and boundary conditions, as the entries of [initial] and [boundary]."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import sympy
from sympy.core.function import AppliedUndef

from mms.calculus.expressions.nodes import At, Integral
from mms.calculus.expressions.symbols import coordinate, has_unknown, t
from mms.errors import ProblemError
from mms.problem.pasted.ranges import Place, Ranges
from mms.problem.pasted.sorting import EVALUATED_AT, EVERYWHERE, Relation
from mms.problem.statement.faces import faces_of
from mms.problem.statement.keys import constant
from mms.problem.statement.search import tokens_of
from mms.problem.statement.statement import unknown_terms
from mms.problem.text import held
from mms.problem.text.clauses import MEMBER, Clause, sides
from mms.problem.text.frame import Frame
from mms.problem.text.parser import parse_sides
from mms.problem.text.printing import as_text
from mms.problem.text.scope import Notes, Scope
from mms.problem.text.vocabulary import CONSTANTS, FUNCTIONS
from schemes.problem import SIDES

_Side = list[tuple[sympy.Expr, bool]]
"""At each of its points, and whether on the whole boundary. Empty if it is only a name."""


@dataclass(frozen=True)
class Condition:
    """prescribed = value, at some place."""

    prescribed: sympy.Expr
    """The unknowns in it stand in `At`, unless it holds on the whole boundary."""
    value: sympy.Expr | None
    """None if the paste only names it, as in u(x, 0) = φ(x)."""
    text: str
    is_on_the_boundary: bool = False
    is_history: bool = False

    def fixed(self, variable: sympy.Symbol) -> set[sympy.Expr]:
        """The constant values at which it takes a coordinate."""
        values = (node.moved.get(variable) for node in self.prescribed.atoms(At))
        return {v for v in values if v is not None and not any(s.is_real for s in v.free_symbols)}

    def at(self, variable: sympy.Symbol, end: sympy.Expr) -> sympy.Expr:
        """What is prescribed, as that end writes it: u for u(0, t)."""
        return self.prescribed.replace(
            lambda e: isinstance(e, At) and e.moved == {variable: end}, lambda e: e.body
        )


@dataclass(frozen=True)
class Reader:
    """It parses pasted relations, once the problem's coordinates are known."""

    scope: Scope
    coordinates: Sequence[sympy.Symbol]
    written: Sequence[Sequence[sympy.Symbol]]
    ranges: Ranges

    def conditions(self, relation: Relation, place: Place) -> Iterator[Condition]:
        is_history = not place.points and any(
            name == "t" and span.high == "0" for name, span in place.spans
        )
        for options, other in self._pairs(relation, place):
            for left, is_on_the_boundary in options:
                terms = unknown_terms(left if other is None else left - other)
                known = -sympy.Add(*(term for term in terms if not has_unknown(term)))
                yield Condition(
                    sympy.Add(*filter(has_unknown, terms)),
                    None if other is None else known,
                    relation.text,
                    is_on_the_boundary,
                    is_history,
                )

    def _pairs(self, relation: Relation, place: Place) -> list[tuple[_Side, sympy.Expr | None]]:
        """Each side with what it equals. u(0, t) = u(1, t) = 0 is two such pairs."""
        *lefts, right = sides(relation.text)
        value = self._side(right, place)
        if not value or relation.ranges:
            lefts = [self._with_the_start_marked(left, place) for left in lefts]
        located = [self._side(left, place) for left in lefts]
        if not all(located):
            raise ProblemError(f"{relation.text}: expected the unknown on the left")
        if value and has_unknown(value[0][0]):
            return [(side, after[0][0]) for side, after in pairwise([*located, value])]
        return [(side, value[0][0] if value else None) for side in located]

    def _with_the_start_marked(self, text: str, place: Place) -> str:
        """The 0 of a PDE's u(0) = v is a time, if that holds in a set or v is only a name."""
        if len(self.coordinates) < 2 or "t" in dict(place.spans):
            return text
        return re.sub(r"\(\s*0\s*\)$", "|_{t=0}", text)

    def _side(self, text: str, place: Place) -> _Side:
        if (mark := _evaluated_at(text)) is not None:
            place, text = self._place_of(mark), EVALUATED_AT.sub(" ", text)
        if self._is_only_named(text):
            return []
        side = self._parsed(text)
        points = [
            (coordinate(name), constant(value, self.scope.parameters or ()))
            for name, values in place.points.items()
            for value in values
        ]
        if not points or not has_unknown(side) or side.has(At):
            return [(side, place.is_on_the_boundary)]
        return [(self._moved(side, *point), False) for point in points]

    def _parsed(self, text: str) -> sympy.Expr:
        scope = replace(self.scope, notes=Notes(), has_normal=True)
        text = EVERYWHERE.sub(", ".join(str(v) for v in self.coordinates if v != t), text)
        (side,) = parse_sides(_with_points_inside(text), scope, equation=True)
        return Frame(self.coordinates, [*self.written, *self._orders(side)]).place(side)

    def _place_of(self, mark: str) -> Place:
        """Of the x=0 or the \\Gamma that stands low beside a bar."""
        place = Place()
        if len(sides(mark)) == 2:
            self.ranges.read(Clause(mark, "", "="), place)
        else:
            member = mark.replace(r"\in", MEMBER) if r"\in" in mark else MEMBER + mark
            self.ranges.read(Clause(member, "", MEMBER), place)
        return place

    def _is_only_named(self, text: str) -> bool:
        tokens, scope = tokens_of(text, self.scope), self.scope
        spelling = "".join(token.text for token in tokens[1:])
        if (
            not tokens
            or tokens[0].kind != "name"
            or not re.fullmatch(r"(\*?\([\w,]*\))?", spelling)
        ):
            return False
        name = tokens[0].text
        is_known = scope.declares(name) or scope.unknown(name) is not None or name in CONSTANTS
        return not is_known and (name not in FUNCTIONS or name in ("beta", "gamma"))

    def _orders(self, side: sympy.Expr) -> list[list[sympy.Symbol]]:
        """u(0, x) has time first."""
        has_time_first = [t, *(v for v in self.coordinates if v != t)]
        calls = [call.args[1:] for call in side.atoms(held.called) if has_unknown(call)]
        is_shown = any(
            t in values[:1] or set(values[-1:]) & {*has_time_first[1:]} for values in calls
        )
        return [has_time_first] if t in self.coordinates and is_shown else []

    def _moved(self, side: sympy.Expr, variable: sympy.Symbol, value: sympy.Expr) -> sympy.Expr:
        point = [value if v == variable else v for v in self.coordinates]
        return side.xreplace({u: At(u, self.coordinates, point) for u in side.atoms(AppliedUndef)})


def _evaluated_at(text: str) -> str | None:
    """The x=0 of u|_{x=0}. Several bars must all have the same."""
    marks = [match[2] if match[1] is None else match[1] for match in EVALUATED_AT.finditer(text)]
    if len(set(marks)) > 1:
        raise ProblemError(f"{text}: write its points as arguments, as in u(0, t)")
    return marks[0] if marks else None


def _with_points_inside(text: str) -> str:
    """\\frac{dy}{dt}(0) as \\frac{dy(0)}{dt}, since a bracket after a fraction may be a factor."""
    return re.sub(r"(\\d?frac\s*\{[^{}]*)(\}\s*\{[^{}]*\})\s*(\([^(),]*\))\s*$", r"\1\3\2", text)


@dataclass
class Entries:
    """Conditions, sorted by the key that they belong under."""

    initial: list[tuple[str, sympy.Expr]] = field(default_factory=list)
    history: list[tuple[str, sympy.Expr]] = field(default_factory=list)
    faces: dict[str, list[Condition] | None] = field(default_factory=dict)
    """As each face writes them; None where it is periodic."""
    unread: list[str] = field(default_factory=list)


Domain = Mapping[sympy.Symbol, Sequence[sympy.Expr]]


def entries(conditions: list[Condition], domain: Domain) -> Entries:
    """`domain` spells each end as the conditions do."""
    found = Entries()
    spanning: dict[sympy.Symbol, list[Condition]] = {}
    for condition in conditions:
        axes = _axes_of(condition, domain)
        if condition.is_history or (t in domain and condition.fixed(t)):
            _add_initial(condition, domain[t][0], found)
        elif condition.is_on_the_boundary:
            _add(found, "all", condition)
        elif len(axes) != 1:
            found.unread.append(condition.text)
        elif len(ends := _ends_of(condition, axes[0], domain)) == 1:
            _add_at(found, condition, axes[0], ends[0], domain)
        else:
            spanning.setdefault(axes[0], []).append(condition)
    for axis, own in spanning.items():
        _add_spanning(found, own, axis, domain)
    return found


def _axes_of(condition: Condition, domain: Domain) -> list[sympy.Symbol]:
    """Those along which it is taken at a point, or integrated."""
    return [v for v in domain if v != t and (condition.fixed(v) or _integrates(condition, v))]


def _integrates(condition: Condition, axis: sympy.Symbol) -> bool:
    return any(
        node.variable == axis or any(axis in at.moved for at in node.atoms(At))
        for node in condition.prescribed.atoms(Integral)
    )


def _ends_of(condition: Condition, axis: sympy.Symbol, domain: Domain) -> list[int]:
    ends = [k for k, end in enumerate(domain[axis]) if end in condition.fixed(axis)]
    if not ends and not _integrates(condition, axis):
        low, high = map(as_text, domain[axis])
        raise ProblemError(
            f"{condition.text} is at neither end of {axis}, which runs from {low} to {high}"
        )
    return ends


def _add(found: Entries, face: str, condition: Condition) -> None:
    found.faces[face] = [*(found.faces.get(face) or ()), condition]


def _add_at(
    found: Entries, condition: Condition, axis: sympy.Symbol, side: int, domain: Domain
) -> None:
    own = replace(condition, prescribed=condition.at(axis, domain[axis][side]))
    _add(found, f"{axis}_{SIDES[side]}", own)


def _add_spanning(
    found: Entries, conditions: list[Condition], axis: sympy.Symbol, domain: Domain
) -> None:
    """Those that join both ends make the axis periodic, or else go where the fewest are."""
    faces = faces_of(axis)
    if not set(faces) & set(found.faces) and all(_joins(c, axis, domain) for c in conditions):
        found.faces |= dict.fromkeys(faces)
        return
    for condition in conditions:
        counts = [len(found.faces.get(face) or ()) for face in faces]
        _add_at(found, condition, axis, 0 if counts[0] < counts[1] else 1, domain)


def _joins(condition: Condition, axis: sympy.Symbol, domain: Domain) -> bool:
    """Whether it says that something has the same value at both ends."""
    with_one_end = replace(condition, prescribed=condition.at(axis, domain[axis][0]))
    return condition.value == 0 and with_one_end.at(axis, domain[axis][1]).doit() == 0


def _add_initial(condition: Condition, start: sympy.Expr, found: Entries) -> None:
    if condition.fixed(t) - {start}:
        found.unread.append(
            f"{condition.text} (it is not at the start; a problem with conditions at two ends "
            "is written in x)"
        )
        return
    factor, prescribed = condition.at(t, start).doit().as_coeff_Mul()
    unknown, variables = prescribed, ()
    if isinstance(prescribed, sympy.Derivative):
        unknown, variables = prescribed.expr, prescribed.variables
    if not isinstance(unknown, AppliedUndef) or set(variables) - {t}:
        found.unread.append(condition.text)
    elif condition.value is not None:
        found.initial.append((as_text(prescribed), condition.value / factor))
        if condition.is_history and not variables and not condition.fixed(t):
            found.history.append(found.initial[-1])
