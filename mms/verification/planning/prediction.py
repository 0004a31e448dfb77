"""The order to expect, from the scheme and the solution alone, and the choice of scheme."""

from dataclasses import replace
from functools import lru_cache
from math import inf

import sympy

from mms.calculus.expressions.symbols import t
from mms.problem.derivation.form import NotCoveredError
from mms.problem.model.problem import Case
from mms.verification.grids import Direction
from mms.verification.judging.evidence import Claim
from mms.verification.running.built_in import Choice
from schemes import SCHEMES, Power
from schemes.solver import obstacle
from schemes.space.coverage import space_obstacle, space_order

_NOT_COVERED = "equation: no built-in scheme covers this problem"
_ELSEWHERE = (
    "`mms derive` still gives its forcing, `mms export` writes it for your own code, and "
    "`mms verify --solver` checks that code."
)


def applicable(case: Case, grading: float | None) -> list[Choice]:
    """The schemes that apply, best first."""
    if isinstance(case.form, str) or (reason := space_obstacle(case.solvable)):
        reason = case.form if isinstance(case.form, str) else reason
        raise NotCoveredError(f"{_NOT_COVERED}: {reason}.\n{_ELSEWHERE}")
    obstacles = {
        name: obstacle(case.solvable, name, grading)
        for name in SCHEMES
        if (name == "steady") != ("t" in case.solvable.domain)
    }
    choices = [
        Choice(name, grading or SCHEMES[name].default_grading(case.solvable))
        for name, reason in obstacles.items()
        if reason is None
    ]
    if not choices:
        reasons = "".join(f"\n  {name}: {reason}" for name, reason in obstacles.items())
        raise NotCoveredError(f"{_NOT_COVERED}.{reasons}\n{_ELSEWHERE}")
    # Away from t = 0, floats cannot hold the tiny first steps of a graded mesh.
    late_start = case.solvable.domain.get("t", (0,))[0] != 0
    return sorted(
        choices,
        key=lambda c: (
            not SCHEMES[c.scheme].is_default,
            -round(_time_orders(case, c)[0], 9),
            late_start and c.grading > 1,
        ),
    )


@lru_cache(maxsize=16)  # a tenth of a small run
def choose(case: Case, scheme: str | None, grading: float | None) -> Choice:
    choices = applicable(case, None if scheme else grading)
    if scheme is None:
        return choices[0]
    if reason := obstacle(case.solvable, scheme, grading):
        others = [c.scheme for c in choices if not obstacle(case.solvable, c.scheme, grading)]
        advice = f" Use {' or '.join(others)}." if others else ""
        raise NotCoveredError(f"equation: {scheme} does not apply: {reason}.{advice}")
    return Choice(scheme, grading or SCHEMES[scheme].default_grading(case.solvable))


def _time_orders(case: Case, choice: Choice) -> tuple[float, float, Power | None]:
    """Over all levels, at the last level, and the term that limits the former."""
    scheme, problem = SCHEMES[choice.scheme], case.solvable
    order = final = scheme.full_order(problem)
    culprit = None
    for power in case.regularity.powers:
        everywhere, at_end = scheme.orders_on(problem, power, choice.grading)
        if everywhere < order - 1e-9:
            order, culprit = everywhere, power
        final = min(final, at_end)
    return order, final, culprit


def expected(case: Case, choice: Choice, norm: str = "max") -> dict[Direction, Claim]:
    claims = {
        direction: expect_in_time(case, choice) if direction == "time" else expect_in_space(case)
        for direction in directions(case)
    }
    if norm.startswith("final"):
        return {d: replace(claim, order=claim.final_order) for d, claim in claims.items()}
    return claims


def directions(case: Case) -> list[Direction]:
    has: dict[Direction, bool] = {
        "time": "t" in case.numeric.domain,
        "space": bool(case.numeric.axes),
    }
    return [direction for direction in has if has[direction]]


def expect_in_time(case: Case, choice: Choice) -> Claim:
    smoothness, problem = case.regularity, case.solvable
    if smoothness.unknown:
        return Claim(None, f"no order can be predicted, as {smoothness.unknown}", can_fail=False)
    full = SCHEMES[choice.scheme].full_order(problem)
    order, final, culprit = _time_orders(case, choice)
    start = f"at t = {problem.domain['t'][0]:g}"
    why = f"the order of {choice.scheme}"
    if culprit:
        why = f"not {full:.4g}: u behaves like {culprit} {start}"
    elif smoothness.singular and choice.grading > 1:
        why += f", kept by grading although u behaves like {smoothness.singular} {start}"
    if smoothness.kink < inf:
        at_kink = min(smoothness.kink, smoothness.kink + 1 - problem.top_order)
        if at_kink < order:
            order, why = at_kink, f"not {full:.4g}: u has a kink like t^{smoothness.kink:g}"
        final = min(final, smoothness.kink + 1 - problem.top_order)
    return Claim(
        round(order, 10),
        why,
        round(final, 10),
        (order / choice.grading,),
        _stiffness(case),
        bool(smoothness.singular),
        # At a kink the error depends on where it falls between two levels. Data that disagree
        # where the faces meet the start lower the order unseen.
        can_fail=smoothness.kink == inf and case.exact is not None,
        may_be_exact=smoothness.complete,
    )


def expect_in_space(case: Case) -> Claim:
    smoothness = case.regularity
    if smoothness.unknown and "kink" in smoothness.unknown:
        return Claim(None, f"no order can be predicted, as {smoothness.unknown}", can_fail=False)
    full = order = float(space_order(case.solvable))
    why = "the order of " + ("compact differences" if full == 4 else "shifted Grünwald weights")
    for face, exponent in smoothness.faces:
        allowed = exponent - any(c.slope for c in case.solvable.conditions_on(face))
        if allowed < order:
            order, why = allowed, f"not {full:g}: u behaves like distance^{exponent:g} at {face}"
    is_sure = not smoothness.faces and case.exact is not None
    return Claim(order, why, order, can_fail=is_sure, may_be_exact=_is_low_polynomial(case))


def as_claimed(case: Case, direction: str, order: float | None) -> Claim:
    """An infinite order is a spectral one."""
    why, smoothness = "no order was claimed" if order is None else "as claimed", case.regularity
    if order == inf:
        is_smooth = not smoothness.faces and not smoothness.unknown
        return Claim(None, "spectral, as claimed", can_fail=is_smooth, is_spectral=True)
    if direction == "space":
        return Claim(order, why, may_be_exact=_is_low_polynomial(case))
    if (singular := smoothness.singular) and order is not None and order > singular.exponent + 0.05:
        why += f", though u behaves like {singular} at the start, which lowers most schemes' order"
    powers = tuple(power.exponent for power in smoothness.powers)
    return Claim(
        order, why, None, powers, _stiffness(case), bool(singular), may_be_exact=smoothness.complete
    )


def _stiffness(case: Case) -> float:
    """A logarithm at the start holds the order back in the same way, by up to about 0.3."""
    top = min(case.solvable.top_order, 1.0) if case.solvable.terms else 1.0
    return top + 0.3 * any(power.logs for power in case.regularity.powers)


def _is_low_polynomial(case: Case) -> bool:
    exact = case.data.exact
    if exact is None:
        return False
    axes = case.data.statement.axes
    flat = exact.xreplace(
        {e: sympy.Dummy() for e in exact.atoms(sympy.Function) if e.free_symbols <= {t}}
    )
    return all(e.is_polynomial(*axes) and max(_degree(e, a) for a in axes) <= 5 for e in flat)


def _degree(polynomial: sympy.Expr, axis: sympy.Symbol) -> int:
    """An upper bound, found without multiplying out."""
    if polynomial.is_Atom or not polynomial.has(axis):
        return int(polynomial == axis)
    if polynomial.is_Pow:
        return int(polynomial.exp) * _degree(polynomial.base, axis)
    degrees = [_degree(part, axis) for part in polynomial.args]
    return sum(degrees) if polynomial.is_Mul else max(degrees)
