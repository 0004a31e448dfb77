"""Probes for a solver that takes no source term.

With constant coefficients, a mode of the box times a Mittag-Leffler function solves a linear
equation as it stands. Any other equation gets data alone, and a built-in scheme as its reference.
"""

from collections.abc import Mapping
from contextlib import suppress

import sympy

from mms.calculus.closed_forms.operators import realise
from mms.calculus.expressions.nodes import Caputo
from mms.calculus.expressions.special import mittag_leffler
from mms.calculus.expressions.symbols import t
from mms.errors import ProblemError
from mms.manufacturing.forced import manufacture
from mms.manufacturing.recipe import Recipe
from mms.manufacturing.subject import Subject
from mms.problem.derivation.derivation import Derivation
from mms.problem.model.problem import Problem
from mms.problem.statement.statement import coefficient_and_core, unknown_terms
from mms.problem.text.printing import as_text

_WEIGHTS = (sympy.S.One, sympy.Rational(1, 4))
"""Of the first two modes. The second leaves the solution without symmetry."""


def manufacture_without_source(subject: Subject, recipe: Recipe, name: str) -> Problem:
    forced = manufacture(subject, recipe, name)
    data = forced.cases[0].in_numbers
    with suppress(ProblemError):
        if (exact := _separated(data, recipe)) is not None:
            problem = forced.with_keys(exact={data.statement.names[0]: as_text(exact)})
            if _keeps_to(recipe, problem.cases[0].in_numbers):
                return problem
    return with_its_data_alone(forced)


def _keeps_to(recipe: Recipe, data: Derivation) -> bool:
    """Whether it needs no forcing, and no data on the faces that are to have none."""
    quiet = (e for face, own in data.boundary.items() if face not in recipe.faces for e in own)
    return all(e == 0 for e in (*data.forcing, *quiet))


def _separated(data: Derivation, recipe: Recipe) -> sympy.Expr | None:
    """For c D^alpha u + L u = 0, where L has modes: a sum of mode t^k E_{alpha,k+1}(r t^alpha)."""
    statement = data.statement
    if statement.is_system or statement.inside is not None or t not in statement.domain:
        return None
    (unknown,), (operator,) = statement.unknowns, statement.operators
    if (timed := _only_time_derivative(operator, unknown)) is None:
        return None
    order = sympy.nsimplify(data.time_derivatives[0][-1].order, rational=True)
    rest, since = operator - timed, t - statement.domain[t][0]
    total = sympy.S.Zero
    weights = _WEIGHTS if statement.axes and not recipe.variant else _WEIGHTS[:1]
    for number, weight in enumerate(weights, 1):
        mode = _mode(data, recipe, number)
        acted = realise(rest, data.setting, {unknown: mode})
        rate = sympy.simplify(-acted / mode / coefficient_and_core(timed)[0])
        if rate.free_symbols:
            return None
        for k in recipe.starts:
            total += weight * mode * since**k * mittag_leffler(order, k + 1, rate * since**order)
    return total


def _only_time_derivative(operator: sympy.Expr, unknown: sympy.Expr) -> sympy.Expr | None:
    """The term c D^alpha u, if the equation has just one."""
    terms = unknown_terms(operator)
    timed = [term for term in terms if _is_in_time(coefficient_and_core(term)[1], unknown)]
    return timed[0] if len(timed) == 1 else None


def _is_in_time(core: sympy.Expr, unknown: sympy.Expr) -> bool:
    if isinstance(core, sympy.Derivative):
        return core.expr == unknown and set(core.variables) == {t}
    return type(core) is Caputo and core.body == unknown and core.variable == t


def _mode(data: Derivation, recipe: Recipe, number: int) -> sympy.Expr:
    """The product of a wave along each axis of the box."""
    return sympy.Mul(*(_wave(data, recipe, axis, number) for axis in data.statement.axes))


def _wave(data: Derivation, recipe: Recipe, axis: sympy.Symbol, number: int) -> sympy.Expr:
    """A wave that meets the conditions, with zero data, on the faces that are to have none."""
    statement = data.statement
    low, high = statement.domain[axis]
    place = (axis - low) / (high - low)
    if statement.is_periodic(axis):
        return sympy.sin(2 * number * sympy.pi * place + 1)
    waves: Mapping[str, type] = {
        side: sympy.cos
        if statement.conditions[f"{axis}_{side}"].has(sympy.Derivative)
        else sympy.sin
        for side in ("min", "max")
        if f"{axis}_{side}" not in recipe.faces
    }
    if len(waves) == 2:
        turns = number if waves["min"] == waves["max"] else number - sympy.S.Half
        return waves["min"](turns * sympy.pi * place)
    if not waves:
        return sympy.sin(2 * number * place + sympy.S.Half)
    ((side, wave),) = waves.items()
    return wave(2 * number * (place if side == "min" else 1 - place))


def with_its_data_alone(forced: Problem) -> Problem:
    """The initial and boundary values of a manufactured solution, without its forcing."""
    data = forced.cases[0].in_numbers
    statement = data.statement
    boundary: dict[str, object] = {
        a.name: "periodic" for a in statement.axes if statement.is_periodic(a)
    }
    for face, listed in statement.prescribed.items():
        pairs = zip(listed, data.prescribed[face], strict=True)
        boundary[face] = [f"{as_text(condition)} = {as_text(value)}" for condition, value in pairs]
    return forced.with_keys(
        exact=None,
        unknowns=list(statement.names),
        coordinates=list(map(str, statement.coordinates)),
        forcing=["0"] * len(statement.names),
        initial={statement.key(d): as_text(data.derived(d)) for d in data.initial_data},
        boundary=boundary,
    )
