"""The power rule, on which every other rule and every expansion rests."""

import sympy


def power_rule(
    exponent: sympy.Expr, logs: int, order: sympy.Expr, poles: int = 0
) -> list[sympy.Expr]:
    """The c_j in D^order [s^p log(s)^logs] = s^(p - order) sum_j c_j log(s)^j.

    Differentiating D^order s^p = Gamma(p + 1)/Gamma(p + 1 - order) s^(p - order) in p brings the
    logarithms. `poles` shifts the lower gamma function off a pole before that.
    """
    if not logs:
        return [sympy.gamma(exponent + 1) / sympy.gamma(exponent + 1 - order)]
    p = sympy.Dummy("p")
    shift = sympy.Mul(*(p + 1 - order + j for j in range(poles)))
    ratio = sympy.gamma(p + 1) * shift / sympy.gamma(p + 1 - order + poles)
    return [
        sympy.binomial(logs, j) * ratio.diff(p, logs - j).subs(p, exponent) for j in range(logs + 1)
    ]


def is_whole(value: float) -> bool:
    return abs(value - round(value)) < 1e-13


def gamma_poles(argument: float | None) -> int:
    """How far Gamma's argument must be raised to leave the poles, if it lies on one."""
    on_pole = argument is not None and argument < 0.5 and is_whole(argument)
    return 1 - round(argument or 0) if on_pole else 0
