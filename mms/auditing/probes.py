"""Which probes an audit runs: at first, and then to explain what has failed."""

from collections.abc import Collection, Iterator

from mms.auditing.baseline import Baseline
from mms.auditing.design import BASE, FORCING, LARGE_VALUES, NO_SOURCE, TOGETHER, Design, Kind
from mms.auditing.families import FAMILIES
from mms.manufacturing.generic import generic_values
from mms.manufacturing.solution import is_nonlocal
from mms.verification.report import Pointer

_LARGE = -1e6
"""Negative, so that a clip at zero shows too."""


class Probes:
    """Of a solver that takes all its data from the problem."""

    are_manufactured = True

    def __init__(self, base: Baseline) -> None:
        self.base, self.subject = base, base.subject
        self.untested: dict[str, str] = {}
        """What gets no probe, as it is skipped or cannot apply, with the reason."""
        self.left_out: dict[str, str] = {}
        """The probes that apply, and could not be built."""

    def first(self) -> list[Design]:
        """After the base comes the one with every change, which fails if nearly any other does."""
        designs = [Design(BASE, "term", self.base.recipe)]
        for family in FAMILIES:
            for found in family(self.base):
                if isinstance(found, Pointer):
                    self.untested[found.name] = found.reason
                else:
                    designs.append(found)
        kept: list[Design] = []
        for design in designs:
            if objection := self._objection_to(design):
                self.untested[design.name] = objection
            elif all(design.recipe != other.recipe for other in kept):
                kept.append(design)
        if objection := self.base.objection({"term", TOGETHER}):
            self.untested[TOGETHER] = objection
        else:
            kept.insert(1, self._together())
        return kept

    def _objection_to(self, design: Design) -> str:
        if design.name == BASE:
            return ""
        if not self.base.recipe.has_source and self._dictates_the_solution(design):
            return "it needs a source"
        names = {design.kind, design.suspect, design.name}
        return self.base.objection(names | self.base.changes(design.recipe))

    def _dictates_the_solution(self, design: Design) -> bool:
        if design.is_off:
            return False
        changes_its_shape = not design.recipe.differs_only_in_data(self.base.recipe)
        return changes_its_shape or design.kind in ("forcing", "term")

    def _together(self, without: str = "") -> Design:
        """For the bugs that need two things at once."""
        base, faces = self.base, self._varying_faces(without)
        is_a_wave = faces and len(faces) == len(base.faces) and base.recipe.has_source
        recipe = base.but(
            starts=base.recipe.starts if without == "initial" else self._starts(),
            faces=faces,
            degrees=base.subject.waves if is_a_wave else {},
            values=self._all_values_changed(without),
            moved=() if without == "domain" else self._moved(),
        )
        finding = (
            f"each change passes alone, and all together fail, unless {without} is left as it was"
        )
        name = f"{TOGETHER} but {without}" if without else TOGETHER
        return Design(name, "term", recipe, finding=finding, cures=without)

    def _starts(self) -> tuple[int, ...]:
        return tuple(k for k in range(self.base.initial_count) if self.base.may_have(starts=(k,)))

    def _moved(self) -> tuple[str, ...]:
        return tuple(v for v in self.subject.movable() if self.base.may_have(moved=(v,)))

    def _varying_faces(self, without: str) -> tuple[str, ...]:
        if is_nonlocal(self.subject):
            return ()
        return tuple(k for k in self.base.faces if k != without and self.base.may_have(faces=(k,)))

    def _all_values_changed(self, without: str) -> dict[str, float]:
        values = generic_values(self.subject)
        values.pop(without, None)
        return self.base.allowed(values)

    def large_values(self) -> Iterator[Design]:
        """For a recognised solver, whose other probes would not show a value that is clipped."""
        is_linear = not any(term.is_nonlinear for term in self.subject.terms)
        if is_linear and self.are_manufactured and self.base.recipe.has_source:
            finding = "passes near 1 and fails on large negative values: look for a clip or an abs"
            recipe = self.base.but(amplitude=_LARGE)
            design = Design(LARGE_VALUES, "term", recipe, LARGE_VALUES, finding)
            if objection := self._objection_to(design):
                self.untested[design.name] = objection
            else:
                yield design

    def without_the_source(self) -> Iterator[Design]:
        """Where the runs miss every solution: whether they meet one that needs no forcing."""
        base = self.base
        is_possible = base.initial_count and base.may_have(starts=(0,)) and base.recipe.has_source
        if is_possible and self.are_manufactured and not base.objection({"forcing"}):
            finding = (
                "fails with a forcing and passes with none: look at every place where the forcing "
                "is taken, stored or added"
            )
            recipe = base.but(has_source=False, starts=(0,))
            yield Design(NO_SOURCE, "forcing", recipe, finding=finding, cures=FORCING)

    def follow_up(self, changes: Collection[str]) -> Iterator[Design]:
        """Where these fail only together: all but one of them, for each."""
        names = [*self.base.faces, "initial", *self.subject.free, "domain"]
        return (self._together(name) for name in names if name in changes)

    def forgiving(self) -> Iterator[Design]:
        """Where even the base fails: the values at which bugs hide. A pass names the bug."""
        yield from self._plain_values()
        yield from self._unit_domain()

    def _plain_values(self) -> Iterator[Design]:
        """An order of a half, or any other parameter of 1."""
        subject = self.subject
        for name in subject.free:
            kind: Kind = "order" if name in subject.orders else "parameter"
            value: float | None = 1
            if kind == "order":
                value = next((v for v in subject.order_values(name) if v % 1 == 0.5), None)
            if value is None or value == subject.base[name] or not self.base.allowed({name: value}):
                continue
            label, recipe = f"{name} = {value:g}", self.base.but(values={name: value})
            finding = f"passes only with {label}: look at every place where {name} enters"
            yield Design(label, kind, recipe, name, finding, cures=name)

    def _unit_domain(self) -> Iterator[Design]:
        subject, movable = self.subject, self._moved()
        moved = tuple(
            v.name
            for v, ends in subject.statement.domain.items()
            if v.name in movable
            and tuple(ends) != (0, 1)
            and (ends[0] == 0 or f"{v}_min" not in subject.typed_in)
        )
        if moved and self.base.may_have(moved=moved, is_unit=True):
            finding = (
                "passes only on the unit domain: look at the nodes, their spacing and the step"
            )
            recipe = self.base.but(moved=moved, is_unit=True)
            yield Design("unit domain", "domain", recipe, "domain", finding, cures="domain")
