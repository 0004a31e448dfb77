"""What a claim promises on a probe, so that a right solver never fails one."""

from itertools import product
from math import ceil, inf
from typing import Any

import sympy

from mms.calculus.evaluation.compiler import number
from mms.calculus.expressions.kernels import Defined, PsiCaputo, TemperedCaputo
from mms.calculus.expressions.nodes import Integral, Operator
from mms.calculus.expressions.symbols import t
from mms.errors import located
from mms.manufacturing.recipe import Recipe
from mms.manufacturing.subject import Changes, Subject
from mms.problem.model.problem import Case
from mms.problem.statement import keys
from mms.verification.measuring.norms import at_the_final_time
from mms.verification.request import Request, is_spectral

_FOR_SPECTRAL = 5
"""A forcing that starts like t^p leaves a spectral method about twice that order."""
_SETS_IN_SOON = 0.7
"""On a lower power of t, the first steps take their order only on very fine grids."""


def claimed(subject: Subject, claim: Any, changes: Changes) -> float | None:
    """Where orders change, those that the claim does not name may take over from those it does."""
    if claim is None or is_spectral(subject.problem, claim):
        return None
    values = subject.values(changes)
    with located("the claimed order"):
        formula = keys.constant(claim, subject.base)
        orders = set(map(sympy.Symbol, subject.orders))
        named = sorted(orders & formula.free_symbols, key=str)
        others = orders - set(named) if set(changes) & set(subject.orders) else set()
        options = (
            [values[s], *(values[o] for o in others if values[o] // 1 == values[s] // 1)]
            for s in named
        )
        return min(
            number(keys.real_value(formula, values | dict(zip(named, option, strict=True))))
            for option in product(*options)
        )


def roughness(subject: Subject, recipe: Recipe) -> float:
    """The lowest power of t that the solution's start gives the forcing, if it is not whole."""
    powers = [*recipe.starts, 0] if recipe.offset else list(recipe.starts)
    return min((_power_under(node, powers, subject, recipe) for node in subject.nodes), default=inf)


def _power_under(node: Operator, powers: list[int], subject: Subject, recipe: Recipe) -> float:
    """An operator of order alpha takes t^p to t^(p - alpha), unless it does not see that power."""
    if isinstance(node, Integral):
        return min(powers, default=inf) if node.interval.has(t) else inf
    if node.variable != t:
        return inf
    order = subject.range(node.signed_order, recipe.values)[1]
    if order % 1 == 0:
        return inf
    return min(_seen_by(node, powers, ceil(order)), default=inf) - order


def _seen_by(node: Operator, powers: list[int], whole: int) -> list[int]:
    """Caputo's kind first takes `whole` derivatives. Some kernels bring higher powers with each."""
    if type(node) is TemperedCaputo or node.name in ("caputo_fabrizio", "atangana_baleanu"):
        return [max(power, whole) for power in powers]
    if isinstance(node, PsiCaputo) or (not isinstance(node, Defined) and node.name == "caputo"):
        return [power for power in powers if power >= whole]
    return powers


def smoothness_needed(subject: Subject, request: Request) -> float:
    """The order in time that a probe's start must allow."""
    return _FOR_SPECTRAL if request.has_degrees else claimed(subject, request.time_order, {}) or 2


def judge_a_rough_order(request: Request) -> bool:
    return bool(request.method or request.rough_order or request.solver is None)


def starts_roughly(subject: Subject, recipe: Recipe) -> bool:
    """Without a source, every solution does."""
    return recipe.is_rough or not (recipe.has_source or subject.rough_power(recipe.values) is None)


def cover(request: Request, case: Case) -> bool:
    """Whether the claims say anything about this solution. A built-in scheme's always do."""
    smoothness = case.regularity
    if request.solver is None:
        return True
    if smoothness.is_rough_at_a_face or smoothness.unknown or smoothness.kink < inf:
        return False
    if smoothness.singular is None:
        return True
    has_finite_forcing = None not in map(case.in_numbers.at_start, case.in_numbers.forcing)
    return bool(request.method or request.rough_order) and has_finite_forcing


def adjusted(subject: Subject, recipe: Recipe, request: Request) -> dict[str, Any]:
    """The request's fields that differ for this probe."""
    order = claimed(subject, request.time_order, recipe.values)
    if starts_roughly(subject, recipe):
        return _on_a_rough_start(subject, recipe, request, order)
    if (rough := roughness(subject, recipe)) < inf:
        return _on_a_rough_forcing(request, order, rough)
    return {} if request.has_degrees else {"time_order": order}


def _on_a_rough_forcing(request: Request, order: float | None, rough: float) -> dict[str, Any]:
    """The same, for a smooth solution whose forcing starts like t^rough."""
    if request.has_degrees:
        return {"time_order": None, "norm": at_the_final_time(request.norm)}
    if request.solver is None or (order is None and request.method is None):
        return {"time_order": None}
    if order is None and rough > 0:
        return {}  # the method's theory says what the first steps allow, so they are judged too
    # A forcing like t^p leaves a scheme without corrections the order p + 1, at the final time.
    lowered = min(order, 1 + rough) if order is not None and rough > -1 else None
    return {"time_order": lowered, "norm": at_the_final_time(request.norm)}


def on_a_scripts_own(subject: Subject, recipe: Recipe, request: Request) -> dict[str, Any]:
    """The same for the file's solution, which is judged as `verify` would if it is smooth."""
    if recipe.is_rough:
        return adjusted(subject, recipe, request) | {"skips_space": False}
    if request.has_degrees:
        return {}
    return {"time_order": claimed(subject, request.time_order, recipe.values)}


def _on_a_rough_start(
    subject: Subject, recipe: Recipe, request: Request, smooth_order: float | None
) -> dict[str, Any]:
    """The order on smooth solutions promises nothing here, except as a method's upper bound."""
    lowest = subject.rough_power(recipe.values) or 0
    return {
        "time_order": smooth_order if request.method else None,
        "rough_order": claimed(subject, request.rough_order, recipe.values),
        "norm": request.norm if lowest >= _SETS_IN_SOON else at_the_final_time(request.norm),
        "skips_space": recipe.is_rough,
    }
