"""The clauses of a paste, sorted into equations, conditions, definitions and ranges."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import sympy

from mms.calculus.expressions.symbols import COORDINATES
from mms.errors import located
from mms.latex_syntax import balanced, command
from mms.problem.pasted.ranges import AXES, is_a_set, name_of
from mms.problem.statement.keys import as_list, parameter_groups, table
from mms.problem.statement.search import started_names, tokens_of
from mms.problem.text.clauses import MEMBER, Clause, cut, sides
from mms.problem.text.latex.rewriting import with_backslashes
from mms.problem.text.scope import Scope
from mms.problem.text.tokens import canonical_name, check_length
from mms.problem.text.vocabulary import BINDING, FUNCTIONS

EVALUATED_AT = re.compile(
    r"(?:\\(?:right|[bB]igg?r?)\s*)?(?:\||\\r?vert|\\mid)\s*_\s*"
    rf"(?:\{{({balanced(1)})\}}|(\\Gamma))"
)
"""As in u|_{x=0}."""
EVERYWHERE = re.compile(r"(?<=[(,])\s*(?:\\cdot|·)\s*(?:,\s*(?:\\cdot|·)\s*)*(?=[,)])")
"""As in u(·, 0)."""
_OPERATORS = {*FUNCTIONS, *BINDING} - {"beta", "gamma"}
"""Names that a paste neither defines nor solves for."""
_PLUS_MINUS = command("pm") + "|±"
_AT_A_BOUNDARY = re.compile(rf"{MEMBER}.*(?:\\partial|∂|\\Gamma|Γ|\\Sigma|\\\{{)")


class NamedFormula(NamedTuple):
    """A pasted definition, such as g(w) = w - w^3."""

    name: str
    parameters: tuple[str, ...]
    value: str


@dataclass
class Relation:
    """A clause with an equals sign, and the ranges that follow it."""

    text: str
    ranges: list[Clause] = field(default_factory=list)


@dataclass
class Paste:
    """All the clauses of a file's formulas, by their kind."""

    formulas: dict[str, Any]
    """`equation`, `exact` and `forcing`, with nothing after them."""
    unknowns: list[str]
    """The likely ones."""
    ranges: list[Clause] = field(default_factory=list)
    """Those of the equations, and those that stand alone."""
    conditions: list[Relation] = field(default_factory=list)
    definitions: list[NamedFormula] = field(default_factory=list)
    sets: dict[str, str] = field(default_factory=dict)
    periods: dict[str, str] = field(default_factory=dict)
    unread: list[str] = field(default_factory=list)

    @property
    def holds_only_ranges(self) -> bool:
        return not (self.conditions or self.definitions or self.sets or self.periods)


def sorted_clauses(keys: Mapping[str, Any]) -> Paste | None:
    """None if each key holds its formula alone."""
    with located("parameters"):
        scope = Scope(list(parameter_groups(keys["parameters"])[0]), unknowns={})
    paste, later = Paste({}, []), []

    def first_clause(key: str, value: str) -> str:
        with located(key):
            check_length(value)
            display = cut(with_backslashes(value, scope), is_equation=key == "equation")
        if len(display.clauses) < 2 and not (display.clauses and display.is_wrapped):
            return value
        paste.unread += display.unread
        later.append(display.clauses[1:])
        return display.clauses[0].text

    for key in ("equation", "exact", "forcing"):
        paste.formulas[key] = _with_each_text(partial(first_clause, key), keys[key])
    if not later:
        return None
    every = [clause for clauses in later for clause in clauses]
    paste.unknowns = _likely_unknowns({**keys, **paste.formulas}, every, scope)
    scope = replace(scope, unknowns=dict.fromkeys(paste.unknowns, sympy.S.One))
    variables = {*COORDINATES, *map(canonical_name, table(keys["domain"]))} - {*paste.unknowns}
    for clauses in later:
        for relation in _with_their_ranges(clauses, variables, paste):
            _sort(relation, variables, scope, paste)
    return paste


def _with_each_text(change: Callable[[str], str], value: Any) -> Any:
    """The value of a key, with the change made to every text in its tables and lists."""
    if isinstance(value, Mapping):
        return {name: _with_each_text(change, part) for name, part in value.items()}
    if isinstance(value, list | tuple):
        return [_with_each_text(change, part) for part in value]
    return change(value) if isinstance(value, str) else value


def _likely_unknowns(keys: Mapping[str, Any], clauses: list[Clause], scope: Scope) -> list[str]:
    """The declared ones, or else those that have conditions. The statement has the last word."""
    if isinstance(keys["exact"], Mapping) or keys["unknowns"] is not None:
        names = keys["exact"] if keys["unknowns"] is None else as_list(keys["unknowns"])
        return [canonical_name(str(name)) for name in names]
    at_a_point = _names_at_a_point(clauses, scope)
    in_equation = {k.text.partition("_")[0] for k in tokens_of(as_list(keys["equation"])[0], scope)}
    names = [*started_names(keys["initial"]), *at_a_point]
    return list(dict.fromkeys(names)) or sorted(in_equation & {"u", "y"})[:1]


def _names_at_a_point(clauses: list[Clause], scope: Scope) -> list[str]:
    """The u of each left side such as u(x, 0) or u_x(1, t)."""
    lefts = [left for clause in clauses if not clause.is_range for left in sides(clause.text)[:-1]]
    heads = [_head(left, scope) for left in lefts]
    return [
        re.sub("_[xyzt]+$", "", name)
        for name, arguments in filter(None, heads)
        if name != "f" and any(not argument.isidentifier() for argument in arguments)
    ]


def _head(text: str, scope: Scope) -> tuple[str, list[str]] | None:
    """The name and the arguments, if the text is k or k(x, t) or u(x, 0)."""
    tokens = tokens_of(text, scope)
    if not tokens or tokens[0].kind != "name" or tokens[0].text in _OPERATORS:
        return None
    rest = "".join(token.text for token in tokens[1:])
    arguments = re.fullmatch(r"\*?\(([^()]*)\)", rest)
    if rest and not arguments:
        return None
    return tokens[0].text, arguments[1].split(",") if arguments else []


def _with_their_ranges(clauses: list[Clause], variables: set[str], paste: Paste) -> list[Relation]:
    """A range belongs to the relations just before it in its row."""
    relations: list[Relation] = []
    owners: list[Relation] = []
    for clause in clauses:
        is_a_place = _is_a_place(clause, variables)
        if clause.follows == "row" or (not is_a_place and owners and owners[-1].ranges):
            owners = []
        if not is_a_place:
            own = [Relation(text) for text in _with_each_sign(clause.text)]
            relations += own
            owners += own
        elif owners:
            for owner in owners:
                owner.ranges.append(clause)
        else:
            paste.ranges.append(clause)
    return relations


def _is_a_place(clause: Clause, variables: set[str]) -> bool:
    """Whether it is a range, or a point such as x = 0."""
    is_a_point = clause.relations == "=" and name_of(sides(clause.text)[0]) in variables
    return clause.is_range or is_a_point


def _with_each_sign(text: str) -> list[str]:
    """u(±1, t) = 0 is two conditions."""
    if not re.search(rf"\(\s*(?:{_PLUS_MINUS})|,\s*(?:{_PLUS_MINUS})", text):
        return [text]
    return [re.sub(_PLUS_MINUS, sign, text) for sign in "-+"]


def _sort(relation: Relation, variables: set[str], scope: Scope, paste: Paste) -> None:
    left, *middle, right = sides(relation.text)
    name, arguments = _head(left, scope) or ("", [])
    is_of_unknown = re.sub("_[xyzt]+$", "", name) in paste.unknowns
    if is_of_unknown and (period := _period(arguments, _head(right, scope), name)):
        paste.periods.setdefault(*period)
        return
    if _is_a_condition(relation, variables, scope, paste):
        paste.conditions.append(relation)
        return
    paste.ranges += relation.ranges
    if middle and not _holds_an_unknown(" + ".join([*middle, right]), scope, paste):
        for side in (left, *middle):  # alpha = beta = 1/2
            _sort(Relation(f"{side} = {right}"), variables, scope, paste)
    else:
        _sort_by_its_left_side(relation, scope, paste)


def _sort_by_its_left_side(relation: Relation, scope: Scope, paste: Paste) -> None:
    """As a set, a definition or a further equation."""
    left, *_, right = sides(relation.text)
    name, arguments = _head(left, scope) or ("", [])
    is_of_unknown = re.sub("_[xyzt]+$", "", name) in paste.unknowns
    if name and not arguments and is_a_set(right):
        paste.sets[name] = right
    elif listed := _listed_definitions(left, right):
        paste.definitions += listed
    elif (
        name
        and all(map(str.isidentifier, arguments))
        and _may_be_defined(name, is_of_unknown, paste)
    ):
        paste.definitions.append(NamedFormula(name, tuple(arguments), right))
    elif _holds_an_unknown(relation.text, scope, paste):
        paste.formulas["equation"] = [*as_list(paste.formulas["equation"]), relation.text]
    else:
        paste.unread.append(relation.text)


def _period(
    arguments: list[str], other: tuple[str, list[str]] | None, name: str
) -> tuple[str, str] | None:
    """x and 2π, of u(x + 2π, t) = u(x, t)."""
    if other is None or other[0] != name or len(other[1]) != len(arguments):
        return None
    moved = [sorted(pair, key=len) for pair in zip(arguments, other[1], strict=True)]
    match [(plain, shifted) for plain, shifted in moved if plain != shifted]:
        case [(axis, shifted)] if axis in AXES and shifted.startswith(f"{axis}+"):
            return axis, shifted.removeprefix(f"{axis}+")
    return None


def _listed_definitions(left: str, right: str) -> list[NamedFormula]:
    """Each definition that [a, b] = [-1, 1] makes."""
    if not all(re.fullmatch(r"[(\[].*[)\]]", side) for side in (left, right)):
        return []
    names, values = [name_of(name) for name in sides(left[1:-1], ",")], sides(right[1:-1], ",")
    if len(names) != len(values) or not all(map(str.isidentifier, names)):
        return []
    return [NamedFormula(name, (), value) for name, value in zip(names, values, strict=True)]


def _may_be_defined(name: str, is_of_unknown: bool, paste: Paste) -> bool:
    """In a system that still lacks an equation, v = ... is one, and not v's exact solution."""
    has_every_equation = len(as_list(paste.formulas["equation"])) >= len(paste.unknowns)
    return not is_of_unknown or (name in paste.unknowns and has_every_equation)


def _holds_an_unknown(text: str, scope: Scope, paste: Paste) -> bool:
    with located("equation"):
        tokens = tokens_of(text, scope, is_lenient=False)
    return any(k.text.partition("_")[0] in paste.unknowns for k in tokens)


def _is_a_condition(relation: Relation, variables: set[str], scope: Scope, paste: Paste) -> bool:
    """Whether an unknown is taken at a fixed point, on a boundary, or before the start."""
    left = sides(relation.text)[0]
    if EVALUATED_AT.search(left) or EVERYWHERE.search(left):
        return True
    text = "".join(f"{token.text} " for token in tokens_of(left, scope))
    words = {word.partition("_")[0] for word in text.split()}
    if not words & set(paste.unknowns):
        return False
    if any(map(_is_at_an_edge, relation.ranges)):
        return True
    right = sides(relation.text)[-1]
    if text.startswith("integrate ") and not _holds_an_unknown(right, scope, paste):
        return True
    return any(not argument & variables for argument in _arguments_of(paste.unknowns, text))


def _is_at_an_edge(place: Clause) -> bool:
    """At a point, on a boundary, or before the start."""
    return (
        place.relations == "="
        or bool(_AT_A_BOUNDARY.search(place.text))
        or _is_the_past(place.text)
    )


def _arguments_of(unknowns: list[str], text: str) -> list[set[str]]:
    """The tokens in each argument of an unknown or a bracket. `text` has a space after each."""
    names = "|".join(map(re.escape, unknowns))
    calls = re.findall(rf"(?:\b(?:{names})(?:_\w+)? (?:' )*|\) )\( ((?:[^()]|\([^()]*\))*)\)", text)
    return [set(argument.split()) for call in calls for argument in call.split(",")]


def _is_the_past(text: str) -> bool:
    """Whether it is a range before the start, such as t ≤ 0 or t ∈ [-τ, 0]."""
    return bool(
        re.search(rf"t\)?\s*(?:{MEMBER}.*,|<=?|≤|\\leq?(?:slant)?)\s*0\s*(?:\\right)?[\])]?$", text)
    )
