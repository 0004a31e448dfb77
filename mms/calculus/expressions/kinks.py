"""Differentiation across abs, sign and Heaviside."""

from functools import lru_cache

import sympy

from mms.errors import ProblemError, UndefinedOperatorError

KINKS = (sympy.Abs, sympy.sign, sympy.Heaviside)
MAX_ADDED_PARTS, _MAX_GROWTH = 20_000, 10
"""A derivative may have that many symbols more than this multiple of the formula's own."""


def kink_arguments(expression: sympy.Expr, variable: sympy.Symbol) -> list[sympy.Expr]:
    """The expressions at whose zeros `expression` may fail to be smooth in `variable`."""
    arguments = {kink.args[0] for kink in expression.atoms(*KINKS)}
    return sorted((a for a in arguments if variable in a.free_symbols), key=sympy.default_sort_key)


def is_mask(factor: sympy.Expr) -> bool:
    """Whether it is made of steps alone. Where it is 0, the other factors need not exist."""
    if factor.is_Pow and factor.exp.is_positive:
        return is_mask(factor.base)
    if factor.is_Add or factor.is_Mul:
        parts = [part for part in factor.args if not part.is_Number]
        return all(map(is_mask, parts))
    return isinstance(factor, sympy.Heaviside)


def linear_root(expression: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr | None:
    slope = expression.diff(variable)
    if slope == 0 or variable in slope.free_symbols:
        return None
    return -expression.subs(variable, 0) / slope


def differentiate(expression: sympy.Expr, variable: sympy.Symbol, times: int = 1) -> sympy.Expr:
    """The ordinary derivative. A jump on the way is refused: its derivative is no function."""
    sizes = [_parts(expression)] if times > 1 else []
    for done in range(times):
        if done:
            sizes.append(_parts(expression))
            _check_the_growth(sizes, times, variable)
        derivative = _piecewise_derivative(expression, variable)
        for argument in kink_arguments(expression, variable):
            if _jumps(expression, argument, variable):
                raise UndefinedOperatorError(
                    f"{expression} jumps where {argument} = 0, so it has no derivative there"
                )
        expression = derivative
    if expression.has(sympy.Subs) or any(
        not isinstance(d.expr, sympy.core.function.AppliedUndef)
        for d in expression.atoms(sympy.Derivative)
    ):
        raise UndefinedOperatorError(
            f"the derivative in {variable} would act on an order or on a special function's "
            "parameter, which is not supported"
        )
    return expression


@lru_cache(maxsize=2**14)
def _parts(expression: sympy.Expr) -> int:
    return 1 + sum(map(_parts, expression.args))


def _check_the_growth(sizes: list[int], times: int, variable: sympy.Symbol) -> None:
    """Of the derivatives so far. Each to come is taken to add as much as the last one did."""
    forecast = sizes[-1] + (times + 1 - len(sizes)) * (sizes[-1] - sizes[-2])
    if forecast > MAX_ADDED_PARTS + _MAX_GROWTH * sizes[0]:
        raise ProblemError(
            f"the derivative of order {times} in {variable} would have over {MAX_ADDED_PARTS:,} "
            "symbols; choose a simpler formula"
        )


def _piecewise_derivative(expression: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr:
    kinks = [kink for kink in expression.atoms(*KINKS) if variable in kink.free_symbols]
    if not kinks:
        return expression.diff(variable)
    # SymPy cannot tell that the arguments are real, so each kink is held as a function of its own.
    held = {kink: _Held(kink) for kink in kinks}
    derivative = expression.xreplace(held).diff(variable)
    return derivative.replace(_Held, lambda kink: kink)


class _Held(sympy.Function):
    """A kink, whose derivative is that on either side of it."""

    def _eval_derivative(self, variable: sympy.Symbol) -> sympy.Expr:
        kink = self.args[0]
        if not isinstance(kink, sympy.Abs):
            return sympy.S.Zero
        return sympy.sign(kink.args[0]) * differentiate(kink.args[0], variable)


def _jumps(expression: sympy.Expr, argument: sympy.Expr, variable: sympy.Symbol) -> bool:
    root = linear_root(argument, variable)
    every = expression.atoms(sympy.sign, sympy.Heaviside)
    sides = {
        k: 1 if k.args[0] == argument else -1 for k in every if k.args[0] in (argument, -argument)
    }
    if not sides or root == 0:
        return False
    above, below = (
        expression.xreplace({k: k.func(sympy.S(side * own)) for k, own in sides.items()})
        for side in (1, -1)
    )
    # Powers of a vanishing argument with symbolic exponents are taken to vanish.
    size = above - below
    size = size.subs(argument, 0) if root is None else size.subs(variable, root)
    size = size.replace(lambda e: e.is_Pow and e.base == 0, lambda e: sympy.S.Zero)
    return size != 0 and sympy.simplify(size) != 0
