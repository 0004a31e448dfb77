"""The probes of an audit. Each changes one thing from a plain base."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from math import ceil, inf
from typing import Any, Literal, get_args

import sympy

from mms.auditing.recipe import Recipe, is_nonlocal, manufacture
from mms.auditing.subject import Subject, Term
from mms.calculus.expressions.nodes import At
from mms.calculus.expressions.symbols import t
from mms.errors import ProblemError, did_you_mean
from mms.problem.derivation.time_orders import has_rough_solutions
from mms.problem.model.problem import Problem
from mms.problem.statement.keys import START_TIME, parameter_label
from mms.problem.text.tokens import canonical_name
from mms.verification.blind_spots import ROUGH_START

Kind = Literal["initial", "boundary", "domain", "order", "parameter", "term", "rough", "forcing"]
KINDS: tuple[Kind, ...] = get_args(Kind)
BASE, TOGETHER, OWN = "base", "all together", "your solution"
FIRST_STEPS, TURNING, OTHER_START = "first steps", "a forcing that turns", "start time"
_NOT_GIVEN = "the script is not given it"
_APART = 3
"""Places in a list of orders, 0.05 each. Orders that are nearer give errors that set in slowly."""


@dataclass(frozen=True)
class Plan:
    name: str
    kind: Kind
    recipe: Recipe
    subject: str = ""
    """The suspect, if this fails where the base passes."""
    finding: str = ""
    """What that would mean, in words."""
    is_off: bool = False
    """Whether it switches a term off, which a solver need not allow."""
    cures: str = ""
    """The suspect, if this passes where others fail."""
    own: Problem | None = None
    """The file's own, if the probe is not manufactured."""

    @property
    def changes(self) -> set[str]:
        recipe = self.recipe
        data = ["initial"] * bool(recipe.starts) + ["domain"] * bool(recipe.moved)
        return {*data, *recipe.faces, *recipe.values, self.subject} - {""}


def _initial_datum(order: int) -> str:
    return ("value", "velocity", f"derivative {order}")[min(order, 2)]


class Probes:
    def __init__(
        self, subject: Subject, time_order: float, is_spectral: bool, skip: Iterable[str]
    ) -> None:
        self.subject, statement = subject, subject.statement
        self.faces = ("all",) if statement.inside is not None else tuple(statement.conditions)
        self.skip = dict.fromkeys(map(self._known, skip), "as asked")
        """With the reason for each."""
        base, data = self._base()
        self.counts = max(data.initial_counts)
        self.base = replace(
            base,
            power=max(4, ceil(time_order + self.counts)),  # for a scheme without corrections
            is_polynomial=not is_spectral,
            variant=int(subject.condition is not None),  # every cell costs steps
        )
        if "forcing" in self.skip:
            self.base = self._without_a_source()
        self.untested: dict[str, str] = {}

    def _without_a_source(self) -> Recipe:
        """The base, driven by the initial value, or in a steady problem by the boundary."""
        is_steady = t not in self.subject.statement.domain
        if (driver := "boundary" if is_steady else "initial") in self.skip:
            raise ProblemError(f"skip: with no source and no {driver} data, every solution is 0")
        faces = tuple(face for face in self.faces if is_steady and face not in self.skip)
        return replace(self.base, has_source=False, starts=(0,), faces=faces)

    def _known(self, word: str) -> str:
        names = [*KINDS, *self.faces, *self.subject.base, *(k.name for k in self.subject.terms)]
        names += [TOGETHER, OWN, FIRST_STEPS, TURNING, ROUGH_START, OTHER_START]
        names += ["end time", "shifted domain", "initial velocity"]
        spelt = {name.replace(" ", ""): name for name in names}
        for spelling in (canonical_name(word), word):
            if name := spelt.get(spelling.replace(" ", "")):
                return name
        hint = did_you_mean(word, names) or f"; it takes {', '.join(names)}"
        raise ProblemError(f"skip: there is nothing called {word!r}{hint}")

    def _base(self) -> tuple[Recipe, Any]:
        """Away from zero, where a root, a quotient or a diffusivity needs that."""
        needs_room = any(map(self._needs_room, self.subject.terms))
        recipes = [Recipe()] * (not needs_room) + [
            Recipe(offset=k, amplitude=0.4) for k in (1, 0.3, 3)
        ]
        for recipe in recipes:
            try:
                return recipe, manufacture(self.subject, replace(recipe, power=9), BASE).cases[
                    0
                ].data
            except ProblemError as error:
                cause = error
        raise ProblemError(f"no solution could be manufactured for this equation: {cause}")

    def _needs_room(self, term: Term) -> bool:
        unknowns, axes = self.subject.statement.unknowns, self.subject.statement.axes
        powers = [p for p in term.expression.atoms(sympy.Pow) if p.base.has(*unknowns)]
        values = self.subject.values({})
        is_rough = any(not (k := p.exp.subs(values)).is_Integer or k < 0 for p in powers)
        is_rough |= any(call.has(*unknowns) for call in term.expression.atoms(sympy.log))
        is_degenerate = term.is_nonlinear and any(term.derivatives(axis) > 1 for axis in axes)
        return (is_rough and not self.subject.statement.is_complex) or is_degenerate

    def is_skipped(self, kind: str, name: str) -> bool:
        return kind in self.skip or name in self.skip

    def first(self) -> list[Plan]:
        """After the base comes the one with every change, which fails if nearly any other does."""
        plans = [
            Plan(BASE, "term", self.base),
            *self._initial(),
            *self._rough(),
            *self._boundary(),
            *self._domain(),
            *self._start_time(),
            *self._orders(),
            *self._parameters(),
            *self._terms(),
            *self._forcing(),
            *self._switches(),
        ]
        kept: list[Plan] = []
        for plan in plans:
            if not self.base.has_source and self._needs_a_source(plan):
                self.untested[plan.name] = "it needs a source"
            elif reasons := [
                self.skip[k] for k in (plan.kind, plan.subject, plan.name) if k in self.skip
            ]:
                self.untested[plan.name] = reasons[0]
            elif all(plan.recipe != other.recipe for other in kept):
                kept.append(plan)
        if not self.is_skipped("term", TOGETHER):
            kept.insert(1, self.together())
        return kept

    def _needs_a_source(self, plan: Plan) -> bool:
        """Whether it dictates the solution, and not just the data."""
        return plan.kind in ("forcing", "term") and not (plan.name == BASE or plan.is_off)

    def _initial(self) -> Iterator[Plan]:
        u, axes = ", ".join(self.subject.statement.names), self.subject.statement.axes
        start = f"({', '.join([*map(str, axes), '0'])})"
        for order in range(self.counts):
            what = _initial_datum(order)
            entering = f"{u}{start}" if not order else f"the {what} of {u}"
            finding = (
                f"passes with a zero initial {what} and fails without: look at how {entering} "
                "enters"
            )
            yield Plan(
                f"initial {what}",
                "initial",
                replace(self.base, starts=(order,)),
                "initial",
                finding,
            )
        timed = self._timed()
        if timed and "initial" not in self.skip:
            finding = (
                f"passes where the solution is flat at the start, and fails on t^{self.counts}: "
                "look at the first step, and at the oldest part of the history"
            )
            recipe = replace(self.base, starts=(self.counts,))
            yield Plan(FIRST_STEPS, "term", recipe, timed[0].name, finding)

    def _rough(self) -> Iterator[Plan]:
        """At the file's orders and at both ends of their range, since a bug can hide at one."""
        if not (self.base.has_source and has_rough_solutions(self.subject.statement)):
            return  # without a source, every probe starts so
        finding = (
            "passes on smooth solutions, whose highest derivative is 0 at the start, and fails on "
            "one like t^alpha: look at the weight of the first value, and at the first interval"
        )
        for values in ({}, self._extreme_orders(highest=False), self._extreme_orders(highest=True)):
            name = f"{ROUGH_START} at {parameter_label(values)}" if values else ROUGH_START
            recipe = replace(self.base, is_rough=True, values=values)
            yield Plan(name, "rough", recipe, ROUGH_START, finding)

    def _extreme_orders(self, highest: bool) -> dict[str, float]:
        """Those in time, apart from each other and in the file's order."""
        subject = self.subject
        names = sorted(subject.orders_in_time, key=subject.base.__getitem__, reverse=highest)
        values: dict[str, float] = {}
        for name in names:
            options = sorted(subject.order_values(name), reverse=highest)[::_APART]
            free = [value for value in options if value not in values.values()]
            if free and abs(free[0] - subject.base[name]) > 0.02:
                values[name] = free[0]
        return self._allowed(values)

    def _forcing(self) -> Iterator[Plan]:
        if t in self.subject.statement.domain:
            yield Plan(TURNING, "forcing", replace(self.base, turns=True))

    def _start_time(self) -> Iterator[Plan]:
        """Most solvers take the start to be 0, so another is tried only if it is asked for."""
        subject, allowed = self.subject, self.subject.problem.start_times
        if t not in subject.statement.domain or subject.statement.domain[t][0].free_symbols:
            return
        if START_TIME in subject.typed_in:
            self.untested[f"another {OTHER_START}"] = _NOT_GIVEN
            return
        if allowed is None:
            self.untested[f"another {OTHER_START}"] = f"[ranges] has no {START_TIME}"
            return
        first, last = (subject.range(end, {})[0] for end in subject.statement.domain[t])
        options = [float(f"{first + 0.3 * (last - first):.4g}"), *reversed(allowed)]
        starts = [
            start for start in options if allowed[0] <= start <= allowed[1] and start != first
        ]
        if not starts:
            self.untested[f"another {OTHER_START}"] = "its range has no other value"
            return
        finding = (
            f"passes from t = {first:g} and fails from t = {starts[0]:g}: look at the levels' "
            "times, the step, and every power of t in the weights"
        )
        yield Plan(OTHER_START, "domain", replace(self.base, start=starts[0]), "domain", finding)

    def _timed(self) -> list[Term]:
        """The fractional ones first."""
        terms = [term for term in self.subject.terms if term.derivatives(t)]
        return sorted(terms, key=lambda term: not term.expression.has(*self.subject.nodes))

    def _waves(self) -> dict[str, float]:
        return {axis.name: inf for axis in self.subject.statement.axes}

    def _boundary(self) -> Iterator[Plan]:
        for face in self.faces:
            if is_nonlocal(self.subject):
                self.untested[face] = "data there would lower the order of an operator in space"
                continue
            recipe = replace(
                self.base, faces=(face,), degrees=self._waves() if face == "all" else {}
            )
            finding = (
                f"passes where the solution is flat at {face} and fails where it varies there: "
                "look at that face's condition and data"
            )
            yield Plan(f"data on {face}", "boundary", recipe, face, finding)

    def _movable(self) -> list[str]:
        """Not those whose ends are parameters, nor those that the equation's text is tied to."""
        statement, operators = self.subject.statement, self.subject.statement.operators
        plain = operators.xreplace(dict.fromkeys(operators.atoms(sympy.Derivative), sympy.Dummy()))
        plain = plain.xreplace(dict.fromkeys(statement.unknowns, sympy.Dummy()))
        is_tied = statement.inside is not None or any(
            node.name == "integrate" and not node.interval.has(t) and node.has(At)
            for node in self.subject.nodes
        )
        return [
            v.name
            for v, ends in statement.domain.items()
            if not sympy.Tuple(*ends).free_symbols
            and f"{v}_max" not in self.subject.typed_in
            and (v == t or not (is_tied or (statement.is_periodic(v) and plain.has(v))))
        ]

    def _domain(self) -> Iterator[Plan]:
        movable = self._movable()
        for name, moved, look in (
            (
                "shifted domain",
                tuple(v for v in movable if v != "t"),
                "the nodes and their spacing",
            ),
            ("end time", ("t",) * ("t" in movable), "the step and the levels' times"),
        ):
            finding = f"passes on the file's domain and fails with another: look at {look}"
            if moved:
                yield Plan(name, "domain", replace(self.base, moved=moved), "domain", finding)
        fixed = [v.name for v in self.subject.statement.domain if v.name not in movable]
        typed = [v for v in fixed if f"{v}_max" in self.subject.typed_in]
        tied = [v for v in fixed if v not in typed]
        for names, reason in ((typed, _NOT_GIVEN), (tied, "the problem ties it down")):
            if names:
                self.untested[f"another interval in {', '.join(names)}"] = reason

    def _ends(self, name: str) -> list[float]:
        values = [
            v for v in self.subject.order_values(name) if abs(v - self.subject.base[name]) > 0.02
        ]
        values = [v for v in values if v % 1 != 0.5] or values
        return sorted({*values[:1], *values[-1:]})

    def _with(self, kind: Kind, name: str, value: float, finding: str) -> Plan:
        recipe = replace(self.base, values={name: value})
        return Plan(f"{name} = {value:g}", kind, recipe, name, finding)

    def _changed(self, kind: Kind, name: str, value: float) -> Plan:
        finding = (
            f"passes with {name} = {self.subject.base[name]:g} and fails with {value:g}: look at "
            f"every place where {name} enters"
        )
        return self._with(kind, name, value, finding)

    def _orders(self) -> Iterator[Plan]:
        for name in self.subject.orders:
            yield from (self._changed("order", name, value) for value in self._ends(name))
            if not self._ends(name):
                self.untested[name] = "its range has no other value"
        if self.subject.condition is not None and self.subject.orders:
            self.untested["low orders"] = "those that need too many steps to be stable are left out"
        if any(n.order.is_number and not n.order.is_Integer for n in self.subject.nodes):
            self.untested["other orders"] = "an order that is written as a number cannot be varied"

    def _parameters(self) -> Iterator[Plan]:
        self.untested |= {
            n: _NOT_GIVEN for n in self.subject.independent if n not in self.subject.free
        }
        for name in (n for n in self.subject.free if n not in self.subject.orders):
            if name in self.subject.unusual:
                yield self._changed("parameter", name, self.subject.unusual[name])
            else:
                self.untested[name] = (
                    "no other value keeps to its range and the coefficients' signs"
                )

    def _allowed(self, values: dict[str, float]) -> dict[str, float]:
        kept: dict[str, float] = {}
        for name, value in values.items():
            kind = "order" if name in self.subject.orders else "parameter"
            if name in self.subject.free and not self.is_skipped(kind, name):
                kept |= {name: value} if self.subject.allows({**kept, name: value}) else {}
        return kept

    @property
    def _may_vary_on_faces(self) -> bool:
        return not (self.skip.keys() & {"boundary", *self.faces} or is_nonlocal(self.subject))

    def _terms(self) -> Iterator[Plan]:
        """A solution on which the terms with more derivatives are exact."""
        subject, axes = self.subject, self.subject.statement.axes
        for term in [*self._timed(), *(k for k in subject.terms if not k.derivatives(t))]:
            counts = {axis.name: term.derivatives(axis) for axis in axes}
            degrees = {name: (0, 2, inf)[min(count, 2)] for name, count in counts.items()}
            recipe, values = self.base, {}
            if self._may_vary_on_faces and axes:
                recipe = replace(recipe, degrees=degrees, faces=self.faces)
            if term.derivatives(t):
                own = (n for n in subject.orders if term.expression.has(sympy.Symbol(n)))
                values = {
                    name: end
                    for name in own
                    for end in self._ends(name)[-1:]
                    if end > subject.base[name]
                }
                in_space = (
                    k for k in subject.terms if any(k.derivatives(a) for a in axes) and k != term
                )
                weak = sorted(
                    {name for k in in_space for name in k.factors & set(subject.base)}
                    - term.factors
                )
                values |= {name: float(f"{subject.base[name] / 4:.4g}") for name in weak}
            elif term.is_nonlinear:
                recipe = replace(
                    recipe, amplitude=recipe.amplitude * (1.5 if recipe.offset else -1.5)
                )
            finding = (
                f"fails where {term.name} carries the error: look at how that term is discretised"
            )
            yield Plan(
                term.name, "term", replace(recipe, values=self._allowed(values)), term.name, finding
            )

    def _switches(self) -> Iterator[Plan]:
        subject = self.subject
        for term in subject.terms:
            for name in sorted(term.factors & set(subject.free) - set(subject.orders))[:1]:
                is_wanted = subject.base[name] and not self.is_skipped("parameter", name)
                if is_wanted and subject.allows({name: 0}, may_vanish=True):
                    finding = f"passes with {term.name} and fails with {name} = 0"
                    recipe = replace(self.base, values={name: 0})
                    yield Plan(f"{term.name} off", "term", recipe, term.name, finding, True)

    def together(self, without: str = "") -> Plan:
        """For the bugs that need two things at once."""
        subject = self.subject
        orders = {
            n: v[len(v) * (3 - k % 3) // 4]
            for k, n in enumerate(subject.orders)
            if (v := subject.order_values(n))
        }
        values = {n: v for n, v in {**orders, **subject.unusual}.items() if n != without}
        has = {"initial", "domain"} - {*self.skip, without}
        starts = (k for k in range(self.counts) if f"initial {_initial_datum(k)}" not in self.skip)
        faces = (
            ()
            if is_nonlocal(subject)
            else [f for f in self.faces if f != without and not self.is_skipped("boundary", f)]
        )
        recipe = replace(
            self.base,
            starts=tuple(starts) if "initial" in has else self.base.starts,
            faces=tuple(faces),
            degrees=self._waves()
            if faces and len(faces) == len(self.faces) and self.base.has_source
            else {},
            values=self._allowed(values),
            moved=tuple(self._movable()) * ("domain" in has),
        )
        finding = (
            f"each change passes alone, and all together fail, unless {without} is left as it was"
        )
        name = f"{TOGETHER} but {without}" if without else TOGETHER
        return Plan(name, "term", recipe, "", finding, cures=without)

    def follow_up(self, changes: Collection[str]) -> Iterator[Plan]:
        """Where these fail only together: all but one of them, for each."""
        names = [*self.faces, "initial", *self.subject.free, "domain"]
        return (self.together(name) for name in names if name in changes)

    def forgiving(self) -> Iterator[Plan]:
        """Where even the base fails: the values at which bugs hide. A pass names the bug."""
        subject = self.subject
        for name in subject.free:
            kind: Kind = "order" if name in subject.orders else "parameter"
            plain = (
                [v for v in subject.order_values(name) if v % 1 == 0.5] if kind == "order" else [1]
            )
            for value in plain[:1]:
                if value != subject.base[name] and self._allowed({name: value}):
                    finding = (
                        f"passes only with {name} = {value:g}: look at every place where {name} "
                        "enters"
                    )
                    yield replace(self._with(kind, name, value, finding), cures=name)
        moved = tuple(
            v.name
            for v, ends in subject.statement.domain.items()
            if v.name in self._movable()
            and tuple(ends) != (0, 1)
            and (ends[0] == 0 or f"{v}_min" not in subject.typed_in)
        )
        if moved and "domain" not in self.skip:
            finding = (
                "passes only on the unit domain: look at the nodes, their spacing and the step"
            )
            yield Plan(
                "unit domain",
                "domain",
                replace(self.base, moved=moved, is_unit=True),
                "domain",
                finding,
                cures="domain",
            )
