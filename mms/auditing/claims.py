"""What a claim promises on a probe, so that a right solver never fails one."""

from itertools import product
from math import inf
from typing import Any

import sympy

from mms.auditing.recipe import Recipe
from mms.auditing.subject import Changes, Subject
from mms.calculus.evaluation.compiler import number
from mms.calculus.expressions.kernels import Defined, PsiCaputo, TemperedCaputo
from mms.calculus.expressions.nodes import Integral
from mms.calculus.expressions.symbols import t
from mms.errors import located
from mms.problem.statement import keys
from mms.verification.request import Request


def claimed(subject: Subject, claim: Any, changes: Changes) -> float | None:
    """Where orders change, those that the claim does not name may take over from those it does."""
    if claim is None or claim == "spectral":
        return None
    values = subject.values(changes)
    with located("the claimed order"):
        formula = keys.constant(claim, subject.base)
        orders = set(map(sympy.Symbol, subject.orders))
        named = sorted(orders & formula.free_symbols, key=str)
        others = orders - set(named) if set(changes) & set(subject.orders) else set()
        options = (
            [values[s], *(values[o] for o in others if abs(values[o] // 1 - values[s] // 1) == 0)]
            for s in named
        )
        return min(
            number(keys.real_value(formula, values | dict(zip(named, option, strict=True))))
            for option in product(*options)
        )


def roughness(subject: Subject, recipe: Recipe) -> float:
    """The lowest power of t that the solution's start gives the forcing, if it is not whole."""
    powers, lowest = [*recipe.starts, *[0] * bool(recipe.offset)], inf
    for node in subject.nodes:
        if isinstance(node, Integral):
            lowest = min(lowest, min(powers, default=inf)) if node.interval.has(t) else lowest
        elif node.variable == t:
            order = subject.range(node.signed_order, recipe.values)[1]
            whole = -int(-order // 1)
            is_caputo = isinstance(node, PsiCaputo) or (
                not isinstance(node, Defined) and node.name == "caputo"
            )
            seen = [p for p in powers if p >= whole * is_caputo]
            if type(node) is TemperedCaputo or node.name in ("caputo_fabrizio", "atangana_baleanu"):
                seen = [max(p, whole) for p in powers]
            lowest = min(lowest, min(seen, default=inf) - order) if order % 1 else lowest
    return lowest


def adjusted(subject: Subject, recipe: Recipe, request: Request) -> dict[str, Any]:
    """The request's fields that differ for this probe.

    A forcing like t^p leaves a scheme without corrections the order p + 1, at the last level.
    """
    order, rough = claimed(subject, request.time_order, recipe.values), roughness(subject, recipe)
    if order is None or rough == inf:
        return {"time_order": order}
    if request.solver is None:
        return {"time_order": None}
    return {
        "time_order": min(order, 1 + rough) if rough > -1 else None,
        "norm": f"final_{request.norm.removeprefix('final_')}",
    }
