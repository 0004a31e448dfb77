"""The order to expect, from the scheme and the solution alone, and the choice of scheme."""

from dataclasses import dataclass
from math import inf

import sympy

from mms.calculus.expressions.symbols import t
from mms.problem.derivation.form import NotCoveredError
from mms.problem.model.problem import Case
from schemes import SCHEMES, Power
from schemes.coverage import space_obstacle, space_order
from schemes.solver import obstacle

_NOT_COVERED = "equation: no built-in scheme covers this problem"
_ELSEWHERE = (
    "`mms derive` still gives its forcing, `mms export` writes it for your own code, and "
    "`mms verify --solver` checks that code."
)


@dataclass(frozen=True)
class Expectation:
    order: float | None
    why: str
    final_order: float | None = None
    slack: float = 0.0
    """How far below `order` a right solver may stay for long, while an initial layer is stiff."""
    may_be_exact: bool = False
    """Whether u is a polynomial in this direction, which a scheme can reproduce."""
    is_reduced: bool = False
    layer: float = 0.0
    """As `slack`, but on a smooth solution, and only if the last level has the order."""


@dataclass(frozen=True)
class Choice:
    scheme: str
    grading: float


def applicable(case: Case, grading: float | None) -> list[Choice]:
    """The schemes that apply, best first."""
    if isinstance(case.form, str) or (reason := space_obstacle(case.numeric)):
        reason = case.form if isinstance(case.form, str) else reason
        raise NotCoveredError(f"{_NOT_COVERED}: {reason}.\n{_ELSEWHERE}")
    obstacles = {name: obstacle(case.numeric, name, grading) for name in SCHEMES}
    choices = [
        Choice(name, grading or SCHEMES[name].default_grading(case.numeric))
        for name, reason in obstacles.items()
        if reason is None
    ]
    if not choices:
        reasons = "".join(f"\n  {name}: {reason}" for name, reason in obstacles.items())
        raise NotCoveredError(f"{_NOT_COVERED}.{reasons}\n{_ELSEWHERE}")
    # Away from t = 0, floats cannot hold the tiny first steps of a graded mesh.
    late_start = case.numeric.domain["t"][0] != 0
    return sorted(
        choices, key=lambda c: (-round(_time_orders(case, c)[0], 9), late_start and c.grading > 1)
    )


def choose(case: Case, scheme: str | None, grading: float | None) -> Choice:
    choices = applicable(case, None if scheme else grading)
    if scheme is None:
        return choices[0]
    if reason := obstacle(case.numeric, scheme, grading):
        others = [c.scheme for c in choices if not obstacle(case.numeric, c.scheme, grading)]
        advice = f" Use {' or '.join(others)}." if others else ""
        raise NotCoveredError(f"equation: {scheme} does not apply: {reason}.{advice}")
    return Choice(scheme, grading or SCHEMES[scheme].default_grading(case.numeric))


def _time_orders(case: Case, choice: Choice) -> tuple[float, float, Power | None]:
    """Over all levels, at the last level, and the term that limits the former."""
    scheme, problem = SCHEMES[choice.scheme], case.numeric
    order = final = scheme.full_order(problem)
    culprit = None
    for power in case.regularity.powers:
        everywhere, at_end = scheme.orders_on(problem, power, choice.grading)
        if everywhere < order - 1e-9:
            order, culprit = everywhere, power
        final = min(final, at_end)
    return order, final, culprit


def expect_in_time(case: Case, choice: Choice) -> Expectation:
    smoothness, problem = case.regularity, case.numeric
    if smoothness.unknown:
        return Expectation(None, f"no order can be predicted, as {smoothness.unknown}", slack=inf)
    full = SCHEMES[choice.scheme].full_order(problem)
    order, final, culprit = _time_orders(case, choice)
    start = f"at t = {problem.domain['t'][0]:g}"
    why = f"the order of {choice.scheme}"
    slack = min(problem.top_order, 1.0) if culprit or smoothness.singular else 0.0
    if culprit:
        why = f"not {full:.4g}: u behaves like {culprit} {start}"
    elif smoothness.singular and choice.grading > 1:
        why += f", kept by grading although u behaves like {smoothness.singular} {start}"
    if any(power.logs for power in smoothness.powers):
        slack += 0.3
    if smoothness.kink < inf:
        slack = inf  # the error depends on where the kink falls between two levels
        at_kink = min(smoothness.kink, smoothness.kink + 1 - problem.top_order)
        if at_kink < order:
            order, why = at_kink, f"not {full:.4g}: u has a kink like t^{smoothness.kink:g}"
        final = min(final, smoothness.kink + 1 - problem.top_order)
    if case.exact is None:
        slack = inf  # data that disagree where the faces meet the start lower the order unseen
    return Expectation(
        round(order, 10),
        why,
        round(final, 10),
        slack,
        smoothness.complete,
        order < full,
        min(problem.top_order, 1.0),
    )


def expect_in_space(case: Case) -> Expectation:
    smoothness = case.regularity
    if smoothness.unknown and "kink" in smoothness.unknown:
        return Expectation(None, f"no order can be predicted, as {smoothness.unknown}", slack=inf)
    full = order = float(space_order(case.numeric))
    why = "the order of compact differences"
    if full == 2:
        why = (
            "not 4: above 1D, variable diffusion, mixed derivatives and Robin faces get central "
            "differences"
        )
    for face, exponent in smoothness.faces:
        allowed = exponent - bool(case.numeric.condition(face).slope)
        if allowed < order:
            order, why = allowed, f"not {full:g}: u behaves like distance^{exponent:g} at {face}"
    slack = inf if smoothness.faces or case.exact is None else 0.0
    return Expectation(order, why, order, slack, _is_low_polynomial(case))


def expect_of_claim(case: Case, direction: str, claim: float | None) -> Expectation:
    why = "no order was claimed" if claim is None else "as claimed"
    if direction == "space":
        return Expectation(claim, why, may_be_exact=_is_low_polynomial(case))
    singular = case.regularity.singular
    slack = 0.0
    if singular and claim is not None and claim > singular.exponent + 0.05:
        why += f", though u behaves like {singular} at the start, which lowers most schemes' order"
    elif singular:
        slack = min(singular.exponent, 1.0)
    layer = 0.0 if claim is None else _layer(case, claim)
    return Expectation(claim, why, slack=slack, may_be_exact=case.regularity.complete, layer=layer)


def _layer(case: Case, claim: float) -> float:
    """While the first step is stiff, its error on t^sigma has order sigma - alpha and not sigma.

    A scheme of the claimed order must be exact on the powers below that.
    """
    top = min(case.numeric.top_order, 1.0) if case.numeric.terms else 1.0
    sigma = min((p.exponent for p in case.regularity.powers if p.exponent >= claim), default=inf)
    return max(claim - (sigma - top), 0.0)


def _is_low_polynomial(case: Case) -> bool:
    exact = case.data.exact
    if exact is None:
        return False
    axes = case.data.statement.axes
    flat = exact.xreplace(
        {e: sympy.Dummy() for e in exact.atoms(sympy.Function) if e.free_symbols <= {t}}
    )
    return bool(flat.is_polynomial(*axes)) and all(_degree(flat, axis) <= 5 for axis in axes)


def _degree(polynomial: sympy.Expr, axis: sympy.Symbol) -> int:
    """An upper bound, found without multiplying out."""
    if polynomial.is_Atom or not polynomial.has(axis):
        return int(polynomial == axis)
    if polynomial.is_Pow:
        return int(polynomial.exp) * _degree(polynomial.base, axis)
    degrees = [_degree(part, axis) for part in polynomial.args]
    return sum(degrees) if polynomial.is_Mul else max(degrees)
