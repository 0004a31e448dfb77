"""Adding what a paste gives to the keys of its file. Where both give a thing, they must agree."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any

import sympy

from mms.calculus.expressions.substitution import substitute
from mms.calculus.expressions.symbols import coordinate, t
from mms.errors import ProblemError, located
from mms.omissions import Omission, quoted
from mms.problem.pasted.agreement import agree, disagreement
from mms.problem.pasted.conditions import Condition, Domain
from mms.problem.pasted.sorting import NamedFormula
from mms.problem.statement import functions
from mms.problem.statement.faces import faces_of, read_faces
from mms.problem.statement.formulas import read_sides
from mms.problem.statement.keys import Values, as_list, parameter_groups, parameter_values, table
from mms.problem.statement.parsed import Formulas, read_span
from mms.problem.statement.statement import Datum
from mms.problem.text.clauses import sides
from mms.problem.text.frame import Frame
from mms.problem.text.printing import as_text
from mms.problem.text.scope import Notes, Scope
from mms.problem.text.tokens import canonical_name
from schemes.problem import SIDES


@dataclass
class Joined:
    """Each `take_` method of a definition says whether it took it, as the file had none."""

    keys: dict[str, Any]
    unread: list[str] = field(default_factory=list)
    needless: list[str] = field(default_factory=list)
    """What was not read, and cannot matter."""
    unchecked: list[Omission] = field(default_factory=list)
    taken: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    guessed: set[str] = field(default_factory=set)
    """Ends such as x_max, which neither the paste nor the file gives."""

    @property
    def warnings(self) -> list[str]:
        lists = {"taken from the pasted text": self.taken, "not read": self.unread + self.needless}
        lines = [
            f"{what}: {'; '.join(dict.fromkeys(items))}" for what, items in lists.items() if items
        ]
        return [*lines, *self.doubts]

    @property
    def left_out(self) -> list[Omission]:
        unread = (Omission(quoted(text), "it was not read") for text in self.unread)
        return [*unread, *self.unchecked]

    def dismiss(self, is_needless: Callable[[str], bool]) -> None:
        self.needless += filter(is_needless, self.unread)
        self.unread = [text for text in self.unread if not is_needless(text)]

    def ends_in_time_at(self, value: str) -> bool:
        return str(as_list(self._table("domain").get("t", 1))[-1]) == value

    def doubt(self, message: str) -> None:
        if message not in self.doubts:
            self.doubts.append(message)

    @property
    def parameters(self) -> list[str]:
        return list(parameter_groups(self.keys["parameters"])[0])

    @property
    def cases(self) -> list[Values]:
        with located("parameters"):
            return parameter_values(parameter_groups(self.keys["parameters"]))

    def _table(self, key: str) -> dict[str, Any]:
        with located(key):
            return {canonical_name(name): value for name, value in table(self.keys[key]).items()}

    def _set_parameter(self, name: str, value: Any) -> None:
        groups = parameter_groups(self.keys["parameters"])
        self.keys["parameters"] = [group | {name: value} for group in groups]

    def take_parameter(self, defined: NamedFormula) -> bool:
        name, values = defined.name, sides(defined.value, ",")
        if re.match(r"0,\d", defined.value):
            raise ProblemError(f"equation: {name} = {defined.value}: decimals take a point")
        if name in self.parameters or name in functions.definitions(self.keys["functions"]):
            return False
        self._set_parameter(name, values)
        self.taken.append(f"{name} = {', '.join(values)}")
        return True

    def take_function(self, defined: NamedFormula) -> bool:
        with located("functions"):
            if defined.name in (*functions.definitions(self.keys["functions"]), *self.parameters):
                return False
        self.keys["functions"] = table(self.keys["functions"]) | {_head(defined): defined.value}
        self.taken.append(f"{_head(defined)} = {defined.value}")
        return True

    def take_exact(self, defined: NamedFormula, unknowns: Sequence[str]) -> bool:
        given = self.keys["exact"]
        if given is not None and not (isinstance(given, Mapping) and defined.name not in given):
            return False
        formula = f"{_head(defined)} = {defined.value}"
        self.keys["exact"] = {**(given or {}), defined.name: formula} if unknowns[1:] else formula
        self.taken.append(f"the exact {defined.name}")
        return True

    def take_forcing(self, defined: NamedFormula) -> bool:
        """f_2 is that of the second equation."""
        given, count = self.keys["forcing"], len(as_list(self.keys["equation"]))
        earlier = [] if given is None else as_list(given)
        if isinstance(given, Mapping) or _place(defined) != len(earlier) or len(earlier) >= count:
            return False
        formula = f"{_head(defined)} = {defined.value}"
        self.keys["forcing"] = [*earlier, formula] if count > 1 else formula
        self.taken.append(f"the stated forcing {defined.name}")
        return True

    def compare(self, defined: NamedFormula, formulas: Formulas) -> None:
        """A definition that was not taken, with the file's own."""
        numbers = {
            p: sympy.Rational(3 + k, 7)
            for k, p in enumerate(defined.parameters)
            if p not in formulas.scope.coordinates
        }
        scope = replace(formulas.scope, notes=Notes(), arguments=numbers)
        with located("equation"):
            pasted = [read_sides(v, scope, equation=False)[0] for v in sides(defined.value, ",")]
            stated = _as_stated(defined, formulas, scope)
        frame = Frame(list(map(coordinate, scope.coordinates)))
        for case in self.cases:
            if not any(agree(frame.place(e), frame.place(stated), [case]) for e in pasted):
                own = as_text(substitute(stated, case) if stated.is_Symbol else stated)
                raise disagreement(defined.name, defined.value, own)

    def name_the_end(self, symbol: str, variable: str, side: int) -> None:
        """As 0 < x < L does, where L has no value."""
        domain = self._table("domain")
        ends, value, why = as_list(domain.get(variable)), side, "since it has no value"
        if len(ends) == 2:
            value, ends[side], why = ends[side], symbol, f"from [domain] {variable}"
            self.keys["domain"] = domain | {variable: ends}
        else:
            self.guessed.add(f"{variable}_{SIDES[side]}")
        self._set_parameter(symbol, value)
        self.taken.append(f"{symbol} = {value}, {why}")

    def take_span(self, name: str, ends: Sequence[sympy.Expr | None], is_binding: bool) -> None:
        domain = self._table("domain")
        if name in domain:
            self._compare_spans(name, ends, domain[name], is_binding)
            return
        span = list(map(as_text, self._completed(*ends)))
        self.keys["domain"] = domain | {name: span}
        self.guessed |= {
            f"{name}_{side}" for side, end in zip(SIDES, ends, strict=True) if end is None
        }
        why = ", for want of a finite end" if None in ends else ""
        self.taken.append(f"{name} in [{', '.join(span)}]{why}")

    def _completed(self, low: Any, high: Any) -> tuple[sympy.Expr, sympy.Expr]:
        """A missing start is 0 where that can be. Otherwise the length is 1."""
        if low is None:
            is_above_0 = high is None or all(substitute(high, c).is_positive for c in self.cases)
            low = sympy.S.Zero if is_above_0 else high - 1
        return low, low + 1 if high is None else high

    def _compare_spans(
        self, name: str, ends: Sequence[sympy.Expr | None], given: Any, is_binding: bool
    ) -> None:
        with located("domain"):
            stated = read_span(name, given, self.parameters)
        pairs = zip(ends, stated, strict=True)
        if all(end is None or agree(end, own, self.cases) for end, own in pairs):
            return
        shown = f"[{', '.join('...' if end is None else as_text(end) for end in ends)}]"
        own = f"[{', '.join(map(as_text, stated))}]"
        if is_binding:
            raise disagreement(f"domain: {name}", shown, own)
        self.doubt(f"the pasted range of {name}, {shown}, disagrees with [domain]; {own} is used")

    def take_initial(
        self,
        pasted: Sequence[tuple[str, sympy.Expr]],
        scope: Scope,
        coordinates: Sequence[sympy.Symbol],
    ) -> None:
        initial, frame = self._table("initial"), Frame(coordinates)
        spelt = {re.sub("'+$", lambda m: "_" + "t" * len(m[0]), key): key for key in initial}
        for (key, value), (other_key, other) in combinations(pasted, 2):
            if key == other_key and not agree(value, other, self.cases):
                both = f"{as_text(value)} and {as_text(other)}"
                raise ProblemError(f"the pasted text gives {key} two initial values: {both}")
        for key, value in dict(pasted).items():
            if "t_min" in self.guessed:
                self._doubt_the_values_at(["t_min"])
            elif key not in spelt:
                self.keys["initial"] = initial = initial | {key: as_text(value)}
                self.taken.append(f"initial {key} = {as_text(value)}")
            if key in spelt:
                self._compare_with(f"initial: {key}", value, initial[spelt[key]], scope, frame)

    def take_history(
        self,
        pasted: Sequence[tuple[str, sympy.Expr]],
        scope: Scope,
        coordinates: Sequence[sympy.Symbol],
    ) -> None:
        for name, value in pasted:
            history = self._table("history")
            if name not in history:
                self.keys["history"] = history | {name: as_text(value)}
                self.taken.append(f"the history of {name}")
            else:
                frame = Frame(coordinates)
                self._compare_with(f"history: {name}", value, history[name], scope, frame)

    def _compare_with(
        self, key: str, pasted: sympy.Expr, given: Any, scope: Scope, frame: Frame
    ) -> None:
        with located(key):
            stated = frame.place(read_sides(given, scope, equation=False)[0])
        if not agree(pasted, stated, self.cases):
            raise disagreement(key, as_text(pasted), as_text(stated))

    def take_faces(
        self, pasted: Mapping[str, list[Condition] | None], scope: Scope, domain: Domain
    ) -> None:
        pasted = {face: self._with_sure_values(face, own) for face, own in pasted.items()}
        if t not in domain and self._take_as_initial_values(pasted, domain):
            return
        boundary = self._boundary_by_face(domain)
        stated = dict(boundary)
        for face, conditions in pasted.items():
            texts = "periodic" if conditions is None else list(map(_as_key, conditions))
            for key in _rivals(face, stated):
                self._compare_faces(
                    face if key == "all" else key, texts, stated[key], scope, domain
                )
            if "=" not in str(stated.get(face)):
                boundary[face] = texts
                self.taken.append(f"{face}: {', '.join(as_list(texts))}")
        if boundary:
            self.keys["boundary"] = boundary

    def _boundary_by_face(self, domain: Domain) -> dict[str, Any]:
        """The file's [boundary], with x_min and x_max in place of a key x."""
        boundary = self._table("boundary")
        for axis in set(boundary) & set(map(str, domain)):
            boundary |= dict.fromkeys(faces_of(axis), boundary.pop(axis))
        return boundary

    def _with_sure_values(
        self, face: str, conditions: list[Condition] | None
    ) -> list[Condition] | None:
        """A value that belongs somewhere else would fail a problem that is right."""
        guessed = sorted(end for end in self.guessed if face in (end, "all") and end[:2] != "t_")
        if not guessed or not conditions or all(own.value is None for own in conditions):
            return conditions
        self._doubt_the_values_at(guessed)
        return [replace(condition, value=None) for condition in conditions]

    def _doubt_the_values_at(self, ends: Sequence[str]) -> None:
        values, why = f"the pasted values at {', '.join(ends)}", "nothing says where that is"
        self.doubt(f"{values} are not checked, as {why}; give it under [domain]")
        self.unchecked.append(Omission(values, why))

    def _take_as_initial_values(
        self, pasted: Mapping[str, list[Condition] | None], domain: Domain
    ) -> bool:
        """In one variable, conditions at the lower end alone leave the upper one free."""
        axis = next(iter(domain))
        if len(domain) > 1 or list(pasted) != [f"{axis}_min"] or self.keys["boundary"]:
            return False
        texts = list(map(_as_key, pasted[f"{axis}_min"] or ()))
        self.taken.append(f"{axis}_min: {', '.join(texts)}")
        self.keys["boundary"] = {f"{axis}_min": texts, f"{axis}_max": []}
        return True

    def _compare_faces(
        self, face: str, pasted: Any, stated: Any, scope: Scope, domain: Domain
    ) -> None:
        """What they prescribe, and the values where both give them."""
        if "periodic" in (pasted, stated):
            is_same = pasted == stated
        else:
            with located("boundary"):
                ours, theirs = (_on_face(face, given, scope, domain) for given in (pasted, stated))
            is_same = len(ours) == len(theirs) and all(
                any(self._are_alike(own, other) for other in theirs) for own in ours
            )
        if not is_same:
            raise disagreement(
                f"boundary: {face}", *(", ".join(map(str, as_list(v))) for v in (pasted, stated))
            )

    def _are_alike(self, first: Condition, second: Condition) -> bool:
        """One may be the other with its sign turned."""
        for sign in (1, -1):
            if agree(first.prescribed, sign * second.prescribed, self.cases):
                if first.value is None or second.value is None:
                    return True
                return agree(first.value, sign * second.value, self.cases)
        return False


def _as_stated(defined: NamedFormula, formulas: Formulas, scope: Scope) -> sympy.Expr:
    """The file's own exact solution, forcing, function or parameter of that name."""
    name = defined.name
    if name in scope.unknowns:
        return (formulas.exact or [])[list(scope.unknowns).index(name)]
    if name in scope.sources:
        return formulas.stated.get(Datum("forcing", _place(defined)), sympy.nan)
    return read_sides(_head(defined) if scope.is_function(name) else name, scope, equation=False)[0]


def _rivals(face: str, stated: Mapping[str, Any]) -> list[str]:
    """The keys of [boundary] that speak of a pasted face, which may be "all"."""
    if face in stated:
        return [face]
    return [key for key in stated if "all" in (face, key)]


def _head(defined: NamedFormula) -> str:
    return (
        f"{defined.name}({', '.join(defined.parameters)})" if defined.parameters else defined.name
    )


def _place(defined: NamedFormula) -> int:
    return int(defined.name.lstrip("f_") or 1) - 1 if defined.name[0] == "f" else 0


def _as_key(condition: Condition) -> str:
    left = as_text(condition.prescribed)
    return left if condition.value is None else f"{left} = {as_text(condition.value)}"


def _on_face(face: str, given: Any, scope: Scope, domain: Domain) -> list[Condition]:
    """With the face's own coordinate put in."""
    has_normal = face == "all" or "_n" in str(given)
    key = "all" if has_normal else face
    faces, frame = read_faces({key: given}, replace(scope, notes=Notes())), Frame(list(domain))
    axis = coordinate(face[:-4])
    point = {axis: domain[axis][face.endswith("max")]} if axis in domain else {}
    found = []
    for place, prescribed in enumerate(faces.conditions[key] or ()):
        value = faces.data.get(Datum(key, place))
        value = value if value is None else substitute(frame.place(value), point)
        condition = Condition(frame.place(prescribed), value, "")
        for end in point.items():
            condition = replace(condition, prescribed=condition.at(*end))
        found.append(condition)
    return found
