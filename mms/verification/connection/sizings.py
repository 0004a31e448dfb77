"""The ways in which the sizes that were found could be the cells and the steps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import permutations, product

from mms.solvers.scripts.source import Assignment
from mms.verification.connection import names
from mms.verification.connection.settings import Setting
from mms.verification.connection.sizes import Measure, Size, Sizes
from mms.verification.connection.trials import Pairs


@dataclass(frozen=True)
class Sizing:
    """One way."""

    pairs: Pairs
    roles: list[tuple[Size, str]]
    """Each size, with the coordinate that it measures."""
    is_tied: bool
    unlikeness: int
    """How much the names speak against it."""

    @property
    def sizes(self) -> frozenset[Size]:
        return frozenset(size for size, _ in self.roles)


def sizings(found: Sequence[Size], sizes: Sizes, may_tie: bool) -> list[Sizing]:
    """Each is borne out by an array whose axes its sizes move. The likeliest come first."""
    problem, ways = sizes.trials.problem, {}
    for group in _moving_one_array(found, sizes):
        for in_time, in_space in _directions(group, found, sizes, may_tie):
            for axes in _axes_of(in_space, problem.axes):
                roles = [*zip(in_space, axes, strict=True), *([(in_time, "t")] if in_time else [])]
                if way := _sizing(roles, sizes, is_tied="t" in problem.domain and not in_time):
                    ways[frozenset(way.pairs.items())] = way
    return sorted(ways.values(), key=lambda way: (way.is_tied, way.unlikeness))


def with_partners(way: Sizing, sizes: Sizes, others: list[Setting]) -> Iterator[Sizing]:
    """With each constant that has the value which one of its sizes implies, as dt has beside N."""
    free = [setting for setting in others if not setting.is_in(way.pairs)]
    for size, v in way.roles:
        if size.setting and size.kind != "line":
            measure = Measure(size.setting, sizes.lengths[v] if size.kind == "spacing" else None)
            found = [_partner(measure, k.setting, v, sizes) for k in sizes.partners(measure, free)]
            for partner, formula in sorted(found, key=_unlikeness):
                yield replace(way, pairs={**way.pairs, **partner.pairs(formula)})


def _partner(measure: Measure, partner: Setting, v: str, sizes: Sizes) -> tuple[Setting, str]:
    """With its formula, along the coordinate v."""
    if measure.length is None:
        return partner, f"d{v}"
    count = "steps" if v == "t" else "cells"
    intervals = round(measure.length / (sizes.stated(measure.setting) or 1))
    counts_points = intervals != sizes.stated(partner)
    return partner, f"{count} + 1" if counts_points else count


def _unlikeness(pair: tuple[Setting, str]) -> int:
    return names.likeness(pair[0].target, pair[1].split()[0])


def _moving_one_array(found: Sequence[Size], sizes: Sizes) -> list[tuple[Size, ...]]:
    """Each group has a size for every axis of some array that moves at all."""
    groups = {}
    for code, shape in sizes.left.shapes.items():
        movers = ([k for k in found if (code, axis) in k.moved] for axis in range(len(shape)))
        for group in product(*filter(None, movers)):
            groups[frozenset(group)] = tuple(dict.fromkeys(group))
    return list(filter(None, groups.values()))


def _directions(
    group: tuple[Size, ...], found: Sequence[Size], sizes: Sizes, may_tie: bool
) -> Iterator[tuple[Size | None, tuple[Size, ...]]]:
    """The size in time, and those in space. A result may have the final time alone."""
    problem = sizes.trials.problem
    if "t" not in problem.domain or (may_tie and problem.axes):
        yield None, group
    if "t" in problem.domain:
        apart = (k for k in found if k not in group and ("t" in k.intervals or k.kind == "steps"))
        for in_time in (*group, *apart):
            yield in_time, tuple(size for size in group if size != in_time)


def _axes_of(in_space: tuple[Size, ...], axes: tuple[str, ...]) -> list[tuple[str, ...]]:
    """One size may serve all axes. Counts are alike, whichever axis each has."""
    if bool(in_space) != bool(axes) or len(in_space) > len(axes):
        return []
    return list(permutations(axes, len(in_space)))


def _sizing(roles: list[tuple[Size, str]], sizes: Sizes, is_tied: bool) -> Sizing | None:
    problem, unlikeness = sizes.trials.problem, 0
    pairs: dict[Assignment, str] = {}
    for size, v in roles:
        formula = size.formula(v, v != "t" and problem.is_periodic(v))
        if formula is None or (size.setting and size.setting.is_in(pairs)):
            return None
        if size.setting:
            pairs |= size.setting.pairs(formula)
            kinds = {"count": ("cells", "steps"), "spacing": ("dx", "dt"), "line": ("x", "t")}
            unlikeness += names.likeness(size.setting.target, kinds[size.kind][v == "t"])
    return Sizing(pairs, roles, is_tied, unlikeness)
