"""An ODE in the form that packages take: D^(a_i) y_i = F_i(t, y), with Caputo's derivatives."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from mms.calculus.closed_forms.operators import realise
from mms.calculus.evaluation.compiler import number
from mms.calculus.evaluation.function import NumericFunction
from mms.calculus.expressions.kinks import KINKS, differentiate
from mms.calculus.expressions.nodes import At, Caputo, Operator
from mms.calculus.expressions.symbols import has_unknown, t
from mms.errors import ProblemError
from mms.problem.derivation.derivation import Derivation
from mms.problem.text.printing import as_text
from schemes.problem import Array, Field, RightSide


class NoRightSideError(ProblemError, AttributeError):
    """So that `hasattr(problem, "rhs")` says whether there is one."""

    def __init__(self, reason: str) -> None:
        super().__init__(
            "rhs, jacobian and orders need equations of the form caputo(y, a) = F(t, y), but "
            + reason
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return ProblemError, self.args


@dataclass(frozen=True)
class Solved:
    """The equations, solved for each unknown's derivative."""

    orders: tuple[sympy.Expr, ...]
    states: tuple[sympy.Symbol, ...]
    sources: tuple[sympy.Symbol, ...]
    """They stand for the unknowns, and for each equation's f."""
    values: tuple[sympy.Expr, ...]
    is_complex: bool

    @property
    def arguments(self) -> tuple[sympy.Symbol, ...]:
        return (t, *self.states, *self.sources)

    @property
    def slopes(self) -> list[sympy.Expr] | None:
        """The Jacobian, row by row; None if F has no complex derivative. A jump adds nothing."""
        kinks = sympy.Tuple(*self.values).atoms(*KINKS)
        if self.is_complex and any(kink.has(*self.states) for kink in kinks):
            return None
        return [_slope(value, state) for value in self.values for state in self.states]


def solved(data: Derivation) -> Solved:
    statement = data.statement
    if statement.axes or t not in statement.domain:
        raise NoRightSideError("this problem is no ODE")
    derivatives = [_derivative_of(unknown, data) for unknown in statement.unknowns]
    rates, states, sources = (
        tuple(sympy.Dummy(f"{stem}{k + 1}") for k in range(len(derivatives))) for stem in "dyf"
    )
    plain = statement.operators.xreplace(dict(zip(derivatives, rates, strict=True)))
    plain = plain.xreplace(dict(zip(statement.unknowns, states, strict=True)))
    equations = sympy.Matrix(plain) - sympy.Matrix(sources)
    masses = equations.jacobian(rates)
    if masses.has(*rates) or masses.det() == 0:
        raise NoRightSideError("these cannot be solved for their derivatives")
    rest = equations.xreplace(dict.fromkeys(rates, sympy.S.Zero))
    values = (realise(e, data.setting, table=data.rules) for e in masses.LUsolve(-rest))
    orders = (d.order if isinstance(d, Caputo) else sympy.S(len(d.variables)) for d in derivatives)
    return Solved(tuple(orders), states, sources, tuple(values), statement.is_complex)


def _derivative_of(unknown: sympy.Expr, data: Derivation) -> sympy.Expr:
    """The one operator that acts on it."""
    nodes = data.statement.operators.atoms(Operator, sympy.Derivative, At)
    acting = sorted((node for node in nodes if has_unknown(node) and node.has(unknown)), key=str)
    if len(acting) != 1:
        found = " and ".join(map(as_text, acting)) or "no derivative"
        raise NoRightSideError(f"{unknown.name} has {found}")
    (node,) = acting
    is_caputo = type(node) is Caputo and node.at == t and not node.order.has(t)
    if not (is_caputo or isinstance(node, sympy.Derivative)) or node.args[0] != unknown:
        raise NoRightSideError(f"this one has {as_text(node)}")
    return node


def _slope(value: sympy.Expr, state: sympy.Symbol) -> sympy.Expr:
    jumps = {kink: sympy.Dummy() for kink in value.atoms(*KINKS) if not isinstance(kink, sympy.Abs)}
    slope = differentiate(value.xreplace(jumps), state)
    return slope.xreplace({name: kink for kink, name in jumps.items()})


def right_side(data: Derivation, forcing: Field) -> RightSide:
    form, domain = solved(data), data.statement.domain
    count = len(form.states)
    values = [NumericFunction(form.arguments, e, domain) for e in form.values]
    slopes = [NumericFunction(form.arguments, e, domain) for e in form.slopes or ()]

    def arguments(time: Any, y: Any) -> tuple[Any, ...]:
        """A lone unknown's y may also be a number, or its values at several times."""
        if count == 1:
            return time, y, forcing(time)
        if len(y) != count:
            raise TypeError(f"y must have a value for each of the {count} unknowns")
        return time, *y, *forcing(time)

    def rhs(t: Any, y: Any) -> Any:
        found = _evaluated(values, arguments(t, y))
        return found[0] if count == 1 else np.array(found)

    def jacobian(t: Any, y: Any) -> Array:
        if not slopes:
            raise ProblemError("there is no jacobian, since the modulus has no complex derivative")
        return np.reshape(_evaluated(slopes, arguments(t, y)), (count, count))

    orders = np.array(list(map(number, form.orders)))
    return RightSide(orders, rhs, jacobian, complex if form.is_complex else float)


def _evaluated(functions: list[NumericFunction], arguments: tuple[Any, ...]) -> list[Any]:
    """A solver asks at every step, so the usual case goes without broadcasting and limits."""
    given = [np.asarray(argument)[()] * 1.0 for argument in arguments]
    with np.errstate(all="ignore"):
        found = [function.compiled(*given) for function in functions]
    shape = given[1].shape
    if all(k.shape == shape and (k.size > 1 or k == k) for k in found) and given[0].ndim == 0:
        return found
    return [function(*given) for function in functions]
