"""The order to expect, from the scheme and the solution alone, and the choice of scheme."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from math import ceil, inf

import sympy

from mms.calculus.expressions.symbols import t
from mms.problem.derivation.form import NotCoveredError
from mms.problem.model.problem import Case
from mms.solvers.built_in import Choice
from mms.solvers.grid import Direction
from mms.verification.judging.evidence import Claim
from schemes import SCHEMES, NumericProblem, Power
from schemes.problem import STENCILS
from schemes.solver import obstacle
from schemes.space.coverage import (
    fractional_parts,
    highest_prescribed,
    is_general,
    left_free,
    space_method,
    space_obstacle,
    space_order,
)

_ROUNDING = 2e-3
"""An order that is lower by less only reflects the three decimals to which a grading is read."""
_NOT_COVERED = "equation: no built-in scheme covers this problem"
_ELSEWHERE = (
    "`mms derive` still gives its forcing, `mms export` writes it for your own code, and "
    "`mms verify --solver` checks that code."
)


@dataclass(frozen=True)
class TimeOrders:
    """The orders of a scheme on one solution: over all times, and at the final one.

    A power of t that allows the order p on equal steps allows r p on the mesh T (n/N)^r.
    """

    full: float
    """On smooth solutions."""
    everywhere: float
    at_the_end: float
    culprit: Power | None = None
    """The term of the solution that limits the order over all times."""

    @classmethod
    def of(
        cls,
        full: float,
        allowed: Iterable[tuple[Power, tuple[float, float]]],
        grading: float,
        at_the_end: bool = False,
    ) -> "TimeOrders":
        """From what each power allows on equal steps. `at_the_end`, no other time counts."""
        everywhere, final, culprit = full, full, None
        for power, (early, late) in allowed:
            if (order := grading * (late if at_the_end else early)) < everywhere - _ROUNDING:
                everywhere, culprit = order, power
            if grading * late < final - _ROUNDING:
                final = grading * late
        return cls(full, everywhere, final, culprit)


def applicable(
    case: Case, grading: float | None, stencil: str | None = None, only_defaults: bool = False
) -> list[Choice]:
    """The schemes that apply, best first."""
    if reason := _obstacle_in_space(case):
        raise NotCoveredError(f"{_NOT_COVERED}: {reason}.\n{_ELSEWHERE}")
    names = _candidates(case, only_defaults)
    obstacles = {name: obstacle(case.for_schemes, name, grading) for name in names}
    choices = [
        _choice(case, name, grading, stencil) for name, reason in obstacles.items() if not reason
    ]
    if not choices:
        reasons = "".join(f"\n  {name}: {reason}" for name, reason in obstacles.items())
        raise NotCoveredError(f"{_NOT_COVERED}.{reasons}\n{_ELSEWHERE}")
    # Away from t = 0, floats cannot hold the tiny first steps of a graded mesh.
    late_start = case.for_schemes.domain.get("t", (0,))[0] != 0
    return sorted(
        choices,
        key=lambda c: (
            not SCHEMES[c.scheme].is_default,
            case.for_schemes.has_rough_data and c.grading == 1,
            -round(_time_orders(case, c).everywhere, 9),
            late_start and c.grading > 1,
        ),
    )


def _candidates(case: Case, only_defaults: bool) -> list[str]:
    """The steady scheme for a steady problem, and the others for one in time."""
    is_steady = "t" not in case.for_schemes.domain
    names = [name for name in SCHEMES if (name == "steady") == is_steady]
    return [name for name in names if SCHEMES[name].is_default] if only_defaults else names


def _obstacle_in_space(case: Case) -> str | None:
    if isinstance(case.form, str):
        return case.form
    if reason := space_obstacle(case.for_schemes):
        return reason
    if case.exact is None and (faces := left_free(case.for_schemes)):
        return f"{faces[0]} can take no data, as nothing flows in there; write {faces[0]} = []"
    return None


def _choice(case: Case, scheme: str, grading: float | None, stencil: str | None) -> Choice:
    grading = grading or SCHEMES[scheme].default_grading(case.for_schemes)
    return Choice(scheme, grading, stencil or case.problem.stencil or STENCILS[0])


@lru_cache(maxsize=16)  # a tenth of a small run
def choose(
    case: Case, scheme: str | None, grading: float | None, stencil: str | None = None
) -> Choice:
    if scheme is None:
        return applicable(case, grading, stencil, only_defaults=True)[0]
    if reason := _obstacle_in_space(case) or obstacle(case.for_schemes, scheme, grading):
        choices = applicable(case, None)
        others = [c.scheme for c in choices if not obstacle(case.for_schemes, c.scheme, grading)]
        advice = f" Use {' or '.join(others)}." if others else ""
        raise NotCoveredError(f"equation: {scheme} does not apply: {reason}.{advice}")
    return _choice(case, scheme, grading, stencil)


def _time_orders(case: Case, choice: Choice, at_the_end: bool = False) -> TimeOrders:
    scheme, problem = SCHEMES[choice.scheme], case.for_schemes
    allowed = ((power, scheme.orders_on(problem, power)) for power in problem.exponents)
    return TimeOrders.of(scheme.full_order(problem), allowed, choice.grading, at_the_end)


def expected(case: Case, choice: Choice, norm: str = "max") -> dict[Direction, Claim]:
    """The orders that a built-in scheme should show on this case."""
    at_the_end = norm.startswith("final")
    claims = {
        d: expect_in_time(case, choice, at_the_end)
        if d == "time"
        else expect_in_space(case, choice.stencil)
        for d in directions(case)
    }
    return {d: claim.in_a_final_norm() for d, claim in claims.items()} if at_the_end else claims


def expect_in_time(case: Case, choice: Choice, at_the_end: bool = False) -> Claim:
    orders = _time_orders(case, choice, at_the_end)
    return explained(case, choice.scheme, orders, choice.grading)


def directions(case: Case) -> list[Direction]:
    has: dict[Direction, bool] = {
        "time": "t" in case.for_users.domain,
        "space": bool(case.for_users.axes),
    }
    return [direction for direction in has if has[direction]]


def explained(case: Case, method: str, orders: TimeOrders, grading: float) -> Claim:
    """The `orders` that the start allows, lowered by any kink, with their explanation."""
    smoothness, problem = case.regularity, case.for_schemes
    if smoothness.unknown:
        return Claim(None, f"no order can be predicted, as {smoothness.unknown}", can_fail=False)
    order, final, singular = orders.everywhere, orders.at_the_end, smoothness.singular
    start, why = f"at t = {problem.domain['t'][0]:g}", f"the order of {method}"
    if orders.culprit == Power(0.0):
        why = f"not {orders.full:.4g}: a Riemann-Liouville operator acts on the value of u {start}"
    elif orders.culprit:
        why = f"not {orders.full:.4g}: u behaves like {orders.culprit} {start}"
    elif singular and grading > 1:
        why += f", kept by grading although u behaves like {singular} {start}"
    after_the_kink = smoothness.kink + 1 - problem.top_order
    if (at_the_kink := min(smoothness.kink, after_the_kink)) < order:
        order, why = at_the_kink, f"not {orders.full:.4g}: u has a kink like t^{smoothness.kink:g}"
    return Claim(
        round(order, 10),
        why,
        round(min(final, after_the_kink), 10),
        is_singular=singular is not None,
        logarithms=logarithms(case),
        # At a kink the error depends on where it falls between two levels. Data that disagree
        # where the faces meet the start lower the order unseen.
        can_fail=smoothness.kink == inf and case.exact is not None,
        may_be_exact=smoothness.complete,
    )


def expect_in_space(case: Case, stencil: str = STENCILS[0]) -> Claim:
    smoothness = case.regularity
    if smoothness.unknown and "kink" in smoothness.unknown:
        return Claim(None, f"no order can be predicted, as {smoothness.unknown}", can_fail=False)
    problem = replace(case.for_schemes, stencil=stencil)
    full = order = float(space_order(problem))
    why = f"the order of {space_method(problem)}"
    if faces := left_free(problem):
        why += f", with no condition at {' or '.join(faces)}"
    rough = list(smoothness.faces)
    if not is_general(problem):  # which differentiates first, and so cuts nothing off
        rough += smoothness.cut_off
        rough += [(face, 2.0) for face in smoothness.curved if _lost_by_caputo(problem, face) > 0]
    for face, exponent in rough:
        allowed = exponent - max(highest_prescribed(problem, face), _lost_by_caputo(problem, face))
        if allowed < order:
            order, why = allowed, f"not {full:g}: u behaves like distance^{exponent:g} at {face}"
    if (data := smoothness.rough_data) and not data.has_derivatives and order > 2:
        order, why = 2.0, f"not {full:g}: {data.description}"
    is_sure = not rough and case.exact is not None
    return Claim(order, why, order, can_fail=is_sure, may_be_exact=is_low_polynomial(case))


def _lost_by_caputo(problem: NumericProblem, face: str) -> float:
    """Where it starts, its Green's function does not vanish, so the first cells count in full."""
    side = "left" if face.endswith("min") else "right"
    parts = (part for axis, part, _ in fractional_parts(problem) if axis == face[:-4])
    order = max((p.order for p in parts if p.is_caputo and p.side == side), default=0)
    return (ceil(order) if is_general(problem) else order) - 1


def logarithms(case: Case) -> int:
    return max((power.logs for power in case.regularity.powers), default=0)


def is_low_polynomial(case: Case) -> bool:
    exact = case.in_numbers.exact
    if exact is None:
        return False
    axes = case.in_numbers.statement.axes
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
