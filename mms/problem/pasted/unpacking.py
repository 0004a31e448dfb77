"""The keys that a paste gives, joined with those of its file."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import sympy

from mms.calculus.evaluation.compiler import number
from mms.calculus.expressions.nodes import Integral
from mms.calculus.expressions.substitution import substitute
from mms.calculus.expressions.symbols import COORDINATES, coordinate, t, x
from mms.errors import ProblemError, advised, located
from mms.latex_syntax import CONTROL_WORD
from mms.problem.pasted.agreement import agree
from mms.problem.pasted.conditions import Condition, Reader, entries
from mms.problem.pasted.joining import Joined
from mms.problem.pasted.ranges import Place, Ranges, Span, name_of
from mms.problem.pasted.sorting import NamedFormula, Paste, sorted_clauses
from mms.problem.statement import arguments, functions
from mms.problem.statement.faces import faces_of
from mms.problem.statement.keys import as_list, constant, real_value, table
from mms.problem.statement.parsed import Formulas, read_formulas
from mms.problem.statement.search import sources, tokens_of
from mms.problem.text import held
from mms.problem.text.clauses import MEMBER, Clause, sides
from mms.problem.text.printing import as_text
from mms.problem.text.prose import only_names_the_boundary_conditions
from mms.problem.text.scope import Scope
from schemes.problem import SIDES

_OF_A_GRID = ("N", "M", "J", "K", "N_t", "N_x", "h", "tau", "dt", "dx")
_HALF_OPEN = re.compile(r"\([^()\[\]]*\]|\[[^()\[\]]*\)")


def unpacked(keys: Mapping[str, Any]) -> Joined:
    """With each formula alone under its key, and with what was taken and what was not."""
    paste = sorted_clauses(keys)
    if paste is None:
        return Joined(dict(keys))
    joined = Joined({**keys, **paste.formulas}, unread=paste.unread)
    _Unpacker(paste, joined).run()
    return joined


def _place(ranges: Ranges, clauses: list[Clause]) -> Place:
    place = Place()
    for clause in clauses:
        ranges.read(clause, place)
    return place


def _coordinates(formulas: Formulas) -> list[sympy.Symbol]:
    """Those that the formulas show so far, with time last."""
    scope = formulas.scope
    named = {*formulas.spans, *scope.notes.named, *arguments.named_symbols(formulas.in_use)}
    named |= {v for entry in formulas.written for v in entry.arguments}
    if formulas.operators.has(held.laplacian, held.grad):
        named.add(x)
    coordinates = [v for v in map(coordinate, scope.coordinates) if v in named] or [t]
    return sorted(coordinates, key=lambda v: v == t)


def _likely_interval(points: list[sympy.Expr], variable: sympy.Symbol) -> list[sympy.Expr]:
    """From the first point to the last. In time, or with fewer than two, its length is 1."""
    if len(points) > 1 and variable != t:
        return [points[0], points[-1]]
    if points and (variable == t or not set(points) <= {0, 1}):
        return [points[0], points[0] + 1]
    return [sympy.S.Zero, sympy.S.One]


class _Unpacker:
    """It takes the definitions, then the domain, then the conditions: each needs those before."""

    def __init__(self, paste: Paste, joined: Joined) -> None:
        self.paste, self.joined = paste, joined
        self.names_in_use = self._names_in_use()
        self.sources = self._sources()

    def run(self) -> None:
        paste, joined = self.paste, self.joined
        if len(paste.unknowns) > 1 and not isinstance(joined.keys["exact"], Mapping):
            joined.keys["unknowns"] = paste.unknowns
        ranges = self._ranges()
        general = _place(ranges, paste.ranges or self._the_first_set())
        places = [_place(ranges, relation.ranges) for relation in paste.conditions]
        doubles = [d for d in paste.definitions if not self._define(d, ranges)]
        self._take_domain([general, *places])
        with advised(self._advice_on_time(general)):
            formulas = read_formulas(joined.keys, joined.parameters)
        for defined in doubles:
            joined.compare(defined, formulas)
        if paste.conditions or paste.periods:
            with located("equation"):
                self._take_conditions(formulas, ranges, places)
        for place in (general, *places):
            joined.unread += place.unread
            for chain in place.bounds:
                self._check_bounds(chain, ranges)

    def _advice_on_time(self, place: Place) -> str:
        bounded = {name_of(item) for chain in place.bounds for item in chain}
        others = sorted(bounded & {"tau", "s"} - {*self.joined.parameters})
        return f"If {others[0]} is time, call it t." if others else ""

    def _the_first_set(self) -> list[Clause]:
        """Where no range is given, the equation holds in it."""
        return [Clause(MEMBER + name, "", MEMBER) for name in list(self.paste.sets)[:1]]

    def _names_in_use(self) -> set[str]:
        """In the formulas and the conditions, and in the definitions that those use."""
        keys = self.joined.keys
        texts = [relation.text for relation in self.paste.conditions]
        for key in ("equation", "exact", "forcing", "functions", "initial", "domain"):
            value = keys[key]
            texts += map(str, value.values() if isinstance(value, Mapping) else as_list(value))
        names = set().union(*map(self._names, texts))
        for _ in self.paste.definitions:
            names = names.union(
                *(self._names(d.value) for d in self.paste.definitions if self._is_used(d, names))
            )
        return names

    def _names(self, text: str) -> set[str]:
        """Generously, as the text may not be readable yet."""
        scope = Scope([d.name for d in self.paste.definitions] + self.joined.parameters)
        names = {token.text for token in tokens_of(text, scope)}
        spelt = {name_of(word) for word in re.findall(rf"{CONTROL_WORD}|[^\W\d]", text)}
        return (names or spelt) | {name.rpartition("_")[0] for name in names}

    def _sources(self) -> list[str]:
        """The g of a single equation with no f, and a term g(x, t) that the file leaves open."""
        keys = self.joined.keys
        with located("functions"):
            declared = [*self.joined.parameters, *functions.definitions(keys["functions"])]
        scope = Scope(declared, unknowns=dict.fromkeys(self.paste.unknowns, sympy.S.One))
        return sources(keys, scope) if len(as_list(keys["equation"])) == 1 else []

    def _is_used(self, defined: NamedFormula, names: set[str]) -> bool:
        return defined.name in (*names, *self.paste.unknowns)

    def _ranges(self) -> Ranges:
        """A name is a coordinate if it is a usual one, or if the unknown is written with it."""
        paste, keys = self.paste, self.joined.keys
        tokens = tokens_of(as_list(keys["equation"])[0], Scope(self.joined.parameters))
        text = "".join(f"{token.text} " for token in tokens)
        names = "|".join(map(re.escape, paste.unknowns or "u"))
        calls = re.findall(rf"\b(?:{names})(?:_\w+)? \( ([A-Za-z]\w* (?:, [A-Za-z]\w* )*)\)", text)
        written = re.findall(r"\w+", calls[0]) if calls else []
        declared = [name_of(key) for key in table(keys["domain"]) if key != "inside"]
        variables = {*COORDINATES, *declared, *written} - {*paste.unknowns, *self.joined.parameters}
        named = [name for name in COORDINATES if name in self.names_in_use & variables]
        return Ranges(variables, written or named, paste.sets)

    def _define(self, defined: NamedFormula, ranges: Ranges) -> bool:
        """False if the file gives it too."""
        name, joined = defined.name, self.joined
        is_constant = not (defined.parameters or self._names(defined.value) & {*ranges.variables})
        if not (self._is_used(defined, self.names_in_use) or self._is_in_a_range(name)):
            self._set_aside(defined, is_constant)
            return True
        has_coordinates = set(defined.parameters) <= set(ranges.variables)
        if name in self.paste.unknowns:
            return joined.take_exact(defined, self.paste.unknowns)
        if has_coordinates and (name in self.sources or re.fullmatch(r"f(_?\d+)?", name)):
            return joined.take_forcing(defined)
        return joined.take_parameter(defined) if is_constant else joined.take_function(defined)

    def _is_in_a_range(self, name: str) -> bool:
        of_conditions = (clause for relation in self.paste.conditions for clause in relation.ranges)
        return any(name in self._names(k.text) for k in (*self.paste.ranges, *of_conditions))

    def _set_aside(self, defined: NamedFormula, is_constant: bool) -> None:
        """Any but a grid, or the end time as it is, may be a datum under a name of its own."""
        name, joined = defined.name, self.joined
        is_idle = name in _OF_A_GRID or (name == "T" and joined.ends_in_time_at(defined.value))
        unused = joined.needless if is_constant and is_idle else joined.unread
        unused.append(f"{name} = {defined.value} (nothing uses {name})")

    def _take_domain(self, places: list[Place]) -> None:
        spans = self._spans(places)
        # A file that only added ranges to its formulas has always been read with its [domain].
        is_binding = not self.paste.holds_only_ranges or any(
            _HALF_OPEN.search(clause.text) for clause in self.paste.ranges
        )
        for name, period in self.paste.periods.items():
            if not self._has_an_end(name, spans.get(name, [])):
                spans[name] = [Span("0", period)]
        for name, own in spans.items():
            ends = [self._end(name, side, [span[side] for span in own]) for side in (0, 1)]
            self.joined.take_span(name, ends, is_binding)

    def _has_an_end(self, name: str, spans: list[Span]) -> bool:
        """Whether [domain] or one of the pasted spans gives the coordinate one."""
        is_given = name in map(name_of, table(self.joined.keys["domain"]))
        return is_given or any(span.low or span.high for span in spans)

    def _spans(self, places: list[Place]) -> dict[str, list[Span]]:
        """The first place is the equation's. In a condition, t up to 0 is a history."""
        spans: dict[str, list[Span]] = {}
        for place in places:
            for name, span in place.spans:
                is_history = name == "t" and span.high == "0" and place is not places[0]
                if not is_history:
                    spans.setdefault(name, []).append(span)
            for name in set(place.unbounded) - set(self.paste.periods):
                self.joined.doubt(f"{name} is unbounded, and only a finite part of it is used")
        return spans

    def _end(self, name: str, side: int, texts: list[Any]) -> sympy.Expr | None:
        """One that is a name with no value, such as T, stands for the file's own, or the usual."""
        joined, found = self.joined, []
        for text in dict.fromkeys(filter(None, texts)):
            try:
                found.append(constant(text, joined.parameters))
            except ProblemError:
                symbol = name_of(text)
                if not symbol.isidentifier() or symbol in COORDINATES:
                    joined.unread.append(f"the end {text} of {name}")
                elif symbol in self.names_in_use:
                    joined.name_the_end(symbol, name, side)
                    found.append(sympy.Symbol(symbol))
        for first, second in pairwise(found):
            if not agree(first, second, joined.cases):
                ends = f"{as_text(first)} and {as_text(second)}"
                raise ProblemError(f"equation: the pasted ranges give {name} the ends {ends}")
        return next(iter(found), None)

    def _take_conditions(self, formulas: Formulas, ranges: Ranges, places: list[Place]) -> None:
        scope, joined = formulas.scope, self.joined
        coordinates = _coordinates(formulas)
        written = {e.arguments for e in formulas.written if set(e.arguments) == set(coordinates)}
        reader = Reader(scope, coordinates, list(written), ranges)
        conditions = [
            condition
            for relation, place in zip(self.paste.conditions, places, strict=True)
            for condition in reader.conditions(relation, place)
        ]
        domain = {v: self._ends_for(v, conditions, formulas) for v in coordinates}
        found = entries(conditions, domain)
        for name, period in self.paste.periods.items():
            low, high = domain.get(coordinate(name), (0, 0))
            if agree(sympy.S(high - low), constant(period, joined.parameters), joined.cases):
                found.faces |= dict.fromkeys(faces_of(name))
            else:
                found.unread.append(f"the period {period} of {name}, which is not its length")
        joined.unread += found.unread
        if "all" in found.faces or len(found.faces) == 2 * len(set(domain) - {t}) > 0:
            joined.dismiss(only_names_the_boundary_conditions)
        joined.take_initial(found.initial, scope, coordinates)
        joined.take_history(found.history, scope, coordinates)
        joined.take_faces(
            found.faces, replace(scope, coordinates=list(map(str, coordinates))), domain
        )

    def _ends_for(
        self, variable: sympy.Symbol, conditions: list[Condition], formulas: Formulas
    ) -> list[sympy.Expr]:
        """As the conditions spell them. Where no range gives them, the conditions do."""
        cases = self.joined.cases
        points = {point for condition in conditions for point in condition.fixed(variable)}
        in_order = sorted(points, key=lambda point: number(real_value(point, cases[0])))
        ends = formulas.spans.get(variable) or self._ends_among(in_order, variable, conditions)
        return [next((p for p in in_order if agree(p, end, cases)), end) for end in ends]

    def _ends_among(
        self, points: list[sympy.Expr], variable: sympy.Symbol, conditions: list[Condition]
    ) -> list[sympy.Expr]:
        """The first point and the last. An end that no condition names is a guess."""
        ends = _likely_interval(points, variable)
        if ends != [0, 1]:
            self.joined.take_span(variable.name, ends, is_binding=True)
        integrals = sympy.Tuple(*(c.prescribed for c in conditions)).atoms(Integral)
        named = set(points).union(*(node.interval for node in integrals))
        for side, end in zip(SIDES, ends, strict=True):
            if end not in named:
                self.joined.guessed.add(f"{variable}_{side}")
        return ends

    def _check_bounds(self, chain: list[str], ranges: Ranges) -> None:
        """Of 0 < alpha < 1. The ends count as inside, whichever sign the paste has."""
        try:
            items = [
                [constant(part, self.joined.parameters) for part in sides(item, ",")]
                for item in chain
            ]
        except ProblemError:
            # Such as x^2 + y^2 < 1. Any other is about names that the problem does not use.
            if self._bounds_a_coordinate(chain, ranges):
                self.joined.unread.append(" < ".join(chain))
            return
        if self._is_ever_out_of_order(items):
            self.joined.doubt(f"the parameters are outside the pasted range {' < '.join(chain)}")

    def _bounds_a_coordinate(self, chain: list[str], ranges: Ranges) -> bool:
        """Whether one stands in it, other than as the argument of a function."""
        outside_calls = (re.sub(r"(?<=[\w}])\([\w\s,]*\)", "", item) for item in chain)
        return any(self._names(item) & {*ranges.variables} for item in outside_calls)

    def _is_ever_out_of_order(self, items: list[list[sympy.Expr]]) -> bool:
        """Whether, in some case, a constant is greater than one of those in the next item."""
        gaps = [b - a for lower, upper in pairwise(items) for a in lower for b in upper]
        return any(substitute(gap, case).is_negative for gap in gaps for case in self.joined.cases)
