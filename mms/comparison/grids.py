"""The grids of a comparison, from its `cells` and `steps`."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from math import ceil
from typing import Any

import sympy

from mms.calculus.evaluation.function import NumericFunction
from mms.calculus.expressions.substitution import substitute
from mms.delimiters import comma_separated
from mms.errors import ProblemError, located
from mms.problem.model.problem import Case
from mms.problem.statement import keys
from mms.solvers.grid import UNIT, Direction, Grid
from mms.solvers.own import counts_of, kind_of
from mms.verification.grids import OTHER
from schemes import SchemeError
from schemes.grid import MAX_GRID_VALUES, check_grid

_LEAST: dict[Direction, int] = {"space": 2, "time": 1}
_EXAMPLES = {"cells": "--cells 256", "steps": "--steps 16,32,64"}
Formula = Callable[[int], int]
"""One count from the other."""


def listed(given: Any) -> list[Any]:
    """The items of a list, or of a text with commas between them; each may be such a text."""
    items = []
    for item in [] if given is None else keys.as_list(given):
        is_text = isinstance(item, str)
        items += [k.strip() for k in comma_separated(item)] if is_text else [item]
    return items


@dataclass(frozen=True)
class Refinement:
    """The grids of one case, coarsest first."""

    grids: tuple[Grid, ...]
    directions: tuple[Direction, ...]
    """Those that are refined. The rates are against the first."""
    formula: Formula | None = None
    """For the second of them."""

    def doubled(self, grid: Grid) -> Grid:
        """The grid that the refinement would reach with twice the count."""
        for direction in self.directions:
            grid = grid.with_count(direction, 2 * grid.count(direction))
        if self.formula:
            leading, following = self.directions
            return grid.with_count(following, self.formula(grid.count(leading)))
        return grid


def refinement(case: Case, cells: Any, steps: Any) -> Refinement:
    given: dict[Direction, list[Any]] = {"space": listed(cells), "time": listed(steps)}
    _check_the_directions(case, [UNIT[d] for d in given if given[d]])
    read = {d: _read(case, d, items) for d, items in given.items() if items}
    lists = {d: counts for d, counts in read.items() if not callable(counts)}
    formula = next((counts for counts in read.values() if callable(counts)), None)
    if not lists:
        raise ProblemError("cells and steps cannot both be formulas; give a list for one of them")
    found = _coupled(*lists.popitem(), formula) if formula else _from_lists(lists)
    for grid in found.grids:
        try:
            check_grid(case.for_users, *grid)
        except SchemeError as error:
            raise ProblemError(str(error)) from None
    return found


def _check_the_directions(case: Case, given: list[str]) -> None:
    if given != (wanted := counts_of(case)):
        names = " and ".join(wanted) + (" alone" if len(wanted) == 1 else "")
        example = " ".join(map(_EXAMPLES.__getitem__, wanted)) if wanted[1:] else ""
        example = example or f"--{wanted[0]} 16,32,64"
        raise ProblemError(f"the problem {kind_of(case)}, so give {names}, as in {example}")


def _coupled(leading: Direction, counts: list[int], formula: Formula) -> Refinement:
    following, none = OTHER[leading], Grid(0, 0)
    grids = (none.with_count(leading, n).with_count(following, formula(n)) for n in counts)
    return Refinement(tuple(grids), (leading, following), formula)


def _from_lists(lists: dict[Direction, list[int]]) -> Refinement:
    """With two, the rates are against the cells."""
    if len(lengths := {len(counts) for counts in lists.values()} - {1}) > 1:
        raise ProblemError(
            f"there are {len(lists['space'])} cells and {len(lists['time'])} steps; give two "
            "lists that are as long, or one number for either"
        )
    rows = max(lengths, default=1)
    columns = (lists.get(direction, [0]) for direction in ("space", "time"))
    grids = map(Grid, *(counts * (rows // len(counts)) for counts in columns))
    refined = [direction for direction, counts in lists.items() if len(set(counts)) > 1]
    return Refinement(tuple(dict.fromkeys(grids)), tuple(refined or list(lists)[-1:]))


def _read(case: Case, direction: Direction, items: list[Any]) -> list[int] | Formula:
    other = sympy.Symbol(UNIT[OTHER[direction]])
    names = [*case.problem.parameter_names, other.name]
    with located(UNIT[direction]):
        formulas = [substitute(keys.constant(item, names), case.values) for item in items]
        if len(formulas) == 1 and formulas[0].has(other):
            return _formula(direction, other, formulas[0])
        if not all(count.is_Integer and count >= _LEAST[direction] for count in formulas):
            raise ProblemError(
                f"expected whole numbers of at least {_LEAST[direction]}, or one formula in "
                f"{other}; not {', '.join(map(str, items))}"
            )
        counts = list(map(int, formulas))
        if len(set(counts)) > 1 and any(a >= b for a, b in pairwise(counts)):
            raise ProblemError("give them in increasing order, and each once")
        return counts


def _formula(direction: Direction, other: sympy.Symbol, formula: sympy.Expr) -> Formula:
    function = NumericFunction([other], formula, {})

    def count(given: int) -> int:
        """Rounded up, unless it is whole but for round-off."""
        value = complex(function(float(given)))
        if value.imag or not _LEAST[direction] - 1 < value.real <= MAX_GRID_VALUES:
            shown = value if value.imag else value.real
            raise ProblemError(f"{UNIT[direction]}: with {given} {other}, it would be {shown:.4g}")
        return ceil(value.real * (1 - 1e-12))

    return count
