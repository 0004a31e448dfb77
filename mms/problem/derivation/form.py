"""Recognising equations, however they are arranged, as sums of terms that the schemes solve."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy
from sympy.core.function import AppliedUndef

from mms.calculus.closed_forms.operators import realise
from mms.calculus.evaluation.compiler import number
from mms.calculus.expressions import kernels
from mms.calculus.expressions.kinks import differentiate
from mms.calculus.expressions.nodes import At, Caputo, FractionalIntegral, Integral, Operator
from mms.calculus.expressions.symbols import combine_powers, conj, has_unknown, t, u
from mms.errors import ProblemError
from mms.problem.derivation.derivation import Derivation
from mms.problem.statement.statement import coefficient_and_core, unknown_terms
from mms.problem.text.printing import as_text
from schemes import Fractional
from schemes.problem import Derivative

_LAG = sympy.Dummy("lag", positive=True)


class NotCoveredError(ProblemError):
    """No built-in scheme solves this problem."""


@dataclass(frozen=True)
class LinearTerm:
    """The symbolic form of `schemes.Term`."""

    coefficient: sympy.Expr
    order: sympy.Expr
    derivative: Derivative
    ignores: int
    label: str
    column: int
    row: int = 0
    kernel: sympy.Expr | None = None
    """The operator on `u`, if it is no plain derivative."""
    delay: sympy.Expr | None = None
    is_conjugate: bool = False
    clock: sympy.Expr = t

    @property
    def is_timeless(self) -> bool:
        return self.order == 0 and self.kernel is None and self.delay is None


@dataclass(frozen=True)
class FaceCondition:
    value: sympy.Expr
    slope: sympy.Expr
    column: int


@dataclass(frozen=True)
class Form:
    """In each row, sum(terms) + nonlinear + known = f."""

    terms: list[LinearTerm]
    nonlinear: sympy.Tuple
    arguments: dict[sympy.Expr, LinearTerm]
    """What the nonlinear terms are functions of."""
    known: sympy.Tuple
    conditions: dict[str, list[FaceCondition]]
    clock: sympy.Expr = t


def classify(data: Derivation) -> Form:
    statement = data.statement
    if statement.inside is not None:
        raise NotCoveredError("its domain is not a box")
    merged: dict[LinearTerm, LinearTerm] = {}
    nonlinear, known = ([sympy.S.Zero] * len(statement.unknowns) for _ in range(2))
    arguments: dict[sympy.Expr, LinearTerm] = {}
    for row, operator in enumerate(statement.operators):
        for written in unknown_terms(operator):
            label = as_text(coefficient_and_core(written)[1])
            try:
                expanded = _derivatives_inside(written, data)
            except ProblemError as error:
                raise NotCoveredError(f"{label} cannot be expanded: {error}") from None
            for term in unknown_terms(expanded):
                if not has_unknown(term):
                    known[row] += realise(term, data.setting)
                elif _is_linear(term):
                    for part in _linear_terms(term, data, label):
                        key = replace(part, coefficient=sympy.S.One, label="", row=row)
                        before = merged[key].coefficient if key in merged else 0
                        merged[key] = replace(part, coefficient=before + part.coefficient, row=row)
                else:
                    arguments |= dict(_arguments(term, data, label))
                    nonlinear[row] += term
    terms = [term for term in merged.values() if term.coefficient != 0]
    for term in terms:
        is_low = (data.setting.range(term.order) or (0, 0))[1] <= 2
        if is_low and term.ignores > max(data.initial_counts[term.column], 1):
            raise NotCoveredError(f"{term.label} needs more initial data than the equation has")
    conditions = {
        face: [_condition(face, c, data) for c in listed]
        for face, listed in statement.conditions.items()
    }
    terms, clock = _on_one_clock(terms, list(arguments.values()))
    return Form(terms, sympy.Tuple(*nonlinear), arguments, sympy.Tuple(*known), conditions, clock)


def _derivatives_inside(e: sympy.Expr, data: Derivation) -> sympy.Expr:
    if isinstance(e, AppliedUndef) or not has_unknown(e):
        return e if has_unknown(e) or not isinstance(e, sympy.Expr) else realise(e, data.setting)
    if isinstance(e, Integral):
        inner = replace(data, setting=data.setting.with_variable(e.variable, *e.interval))
        is_over_an_order = any(node.order.has(e.variable) for node in e.body.atoms(Operator))
        return e if is_over_an_order else e.replaced(body=_derivatives_inside(e.body, inner))
    if isinstance(e, Operator):
        node = data.setting.with_n(e.replaced(body=_derivatives_inside(e.body, data)))
        if (
            node.signed_order.is_Integer
            and node.signed_order >= 0
            and not isinstance(node, kernels.Defined)
        ):
            return node.direction**node.order * differentiate(
                node.body, node.variable, int(node.order)
            )
        return node
    if isinstance(e, sympy.Derivative):
        result = _derivatives_inside(e.expr, data)
        for variable, count in e.variable_count:
            result = differentiate(result, variable, int(count))
        return result
    return e.func(*(_derivatives_inside(part, data) for part in e.args))


def _is_linear(term: sympy.Expr) -> bool:
    return isinstance(
        coefficient_and_core(term)[1], AppliedUndef | sympy.Derivative | Operator | At | conj
    )


def _arguments(
    e: sympy.Expr, data: Derivation, label: str
) -> Iterator[tuple[sympy.Expr, LinearTerm]]:
    if isinstance(e, AppliedUndef | sympy.Derivative | Operator | At):
        parts = list(_linear_terms(e, data, label))
        is_local = all(isinstance(count, int) for count in parts[0].derivative)
        if len(parts) > 1 or parts[0].order != 0 or parts[0].kernel is not None or not is_local:
            raise NotCoveredError(f"{label} is nonlinear in a time derivative or an operator")
        yield e, parts[0]
    else:
        for part in filter(has_unknown, e.args):
            yield from _arguments(part, data, label)


def _linear_terms(term: sympy.Expr, data: Derivation, label: str) -> Iterator[LinearTerm]:
    if not has_unknown(term) or not _is_linear(term):
        raise NotCoveredError(f"{label} applies an operator to something that is not linear in u")
    (coefficient, core), statement = coefficient_and_core(term), data.statement
    if isinstance(core, AppliedUndef | sympy.Derivative):
        unknown, variables = (core.expr, core.variables) if core.is_Derivative else (core, ())
        in_space, in_time = tuple(map(variables.count, statement.axes)), variables.count(t)
        yield LinearTerm(
            coefficient,
            sympy.Integer(in_time),
            in_space,
            in_time,
            label,
            statement.unknowns.index(unknown),
        )
        return
    if isinstance(core, Integral):
        parts = (
            found
            for part in unknown_terms(core.body)
            for found in _of_an_integral(core.replaced(body=part), data, label)
        )
    else:
        inner = (
            found
            for part in unknown_terms(core.args[0])
            for found in _linear_terms(part, data, label)
        )
        parts = (_acted_on(found, core, data) for found in inner)
    for part in parts:
        yield replace(part, coefficient=coefficient * part.coefficient)


def _acted_on(inner: LinearTerm, core: sympy.Expr, data: Derivation) -> LinearTerm:
    label = inner.label
    if isinstance(core, conj):
        return replace(
            inner, coefficient=conj(inner.coefficient), is_conjugate=not inner.is_conjugate
        )
    if isinstance(core, At):
        delay = t - core.moved.get(t, t)
        if set(core.moved) - {t} or delay.free_symbols:
            raise NotCoveredError(
                f"{label} takes the unknown elsewhere, and not at a constant delay"
            )
        if core.moved and (not inner.is_timeless or inner.coefficient.has(t)):
            raise NotCoveredError(f"{label} delays a time derivative")
        return replace(inner, delay=delay) if core.moved else inner
    if core.variable != t:
        return _in_space(inner, core, data)
    if core.direction < 0 or isinstance(core, kernels.Riesz):
        raise NotCoveredError(f"{label} looks forward in time")
    if core.order.free_symbols - {t}:
        raise NotCoveredError(f"{label} has an order that depends on space")
    if inner.coefficient.has(t):
        raise NotCoveredError(f"{label} has a factor in t inside the time operator")
    if isinstance(core, kernels.Defined) and inner.is_timeless:
        if isinstance(core, kernels.PsiCaputo):
            return replace(inner, order=core.order, ignores=core.n, clock=core.clock)
        if isinstance(core, kernels.Hilfer):
            return replace(inner, order=core.order, ignores=int(core.extra[0] == 1))
        if core.transform(_LAG) is not None:
            return replace(inner, order=core.growth, kernel=core.replaced(body=u))
    # Orders add after a whole derivative, and after an integral unless Caputo's follows.
    whole = inner.order.is_Integer and inner.order == inner.ignores
    integral = inner.order.is_negative and not inner.ignores and not isinstance(core, Caputo)
    is_plain = inner.kernel is None and inner.delay is None and inner.clock == t
    if not (whole or integral) or not is_plain or isinstance(core, kernels.Defined):
        raise NotCoveredError(f"{label} nests fractional derivatives")
    return replace(
        inner, order=inner.order + core.signed_order, ignores=inner.ignores + core.ignores
    )


def _in_space(inner: LinearTerm, core: Operator, data: Derivation) -> LinearTerm:
    axes, label = data.statement.axes, inner.label
    acts_in = axes if isinstance(core, kernels.OnTheDomain) else (core.variable,)
    is_taken = any(
        count for count, axis in zip(inner.derivative, axes, strict=True) if axis in acts_in
    )
    if core.order.free_symbols or inner.coefficient.has(*acts_in) or is_taken:
        raise NotCoveredError(
            f"{label} is fractional in space, with a varying order, or a factor or derivative "
            "inside"
        )
    order, sign = number(core.order), 1
    if isinstance(core, kernels.OnTheDomain):
        is_spectral = isinstance(core, kernels.SpectralLaplacian)
        part, sign = Fractional(2 * order, "spectral" if is_spectral else "riesz"), -1
    elif isinstance(core, kernels.Riesz):
        part = Fractional(order, "riesz")
    elif isinstance(core, kernels.Defined | FractionalIntegral):
        raise NotCoveredError(f"{label} has a kernel in space that no scheme takes")
    else:
        part = Fractional(
            order, "left" if core.direction > 0 else "right", isinstance(core, Caputo)
        )
    derivative = tuple(
        part if axis in acts_in else own for own, axis in zip(inner.derivative, axes, strict=True)
    )
    return replace(inner, coefficient=sign * inner.coefficient, derivative=derivative)


def _of_an_integral(core: Operator, data: Derivation, label: str) -> Iterator[LinearTerm]:
    """Over an order, or over the past with a kernel of the lag."""
    s, (weight, acted_on) = core.variable, coefficient_and_core(core.body)
    start = data.statement.domain.get(t, (None,))[0]
    is_distributed = (
        type(acted_on) in kernels.POWER_LAWS and acted_on.variable == t and acted_on.order.has(s)
    )
    is_volterra = (
        isinstance(acted_on, At) and acted_on.moved == {t: s} and tuple(core.interval) == (start, t)
    )
    if not (is_volterra or (is_distributed and not core.interval.free_symbols)):
        raise NotCoveredError(f"{label} is no convolution in time of a linear term")
    variable = _LAG if is_volterra else s
    lagged = sympy.factor_terms(weight.subs(s, t - _LAG)) if is_volterra else weight
    outside, kernel = sympy.expand_power_exp(lagged).as_independent(variable, as_Add=False)
    if (
        kernel.free_symbols - {variable}
        or kernel.has(sympy.I)
        or (is_distributed and acted_on.order.free_symbols != {s})
    ):
        raise NotCoveredError(f"{label} has a kernel that is not a real function of t - {s} alone")
    power, rest = combine_powers(kernel, _LAG)
    for inner in (
        found for part in unknown_terms(acted_on.body) for found in _linear_terms(part, data, label)
    ):
        if is_volterra and rest == 1:
            found = _acted_on(inner, FractionalIntegral(u, power + 1, t, (start, t)), data)
            found = replace(found, coefficient=found.coefficient * sympy.gamma(power + 1))
        elif not inner.is_timeless or inner.coefficient.has(t):
            raise NotCoveredError(
                f"{label} has a time derivative, or a factor in t, under its integral"
            )
        elif is_volterra:
            found = replace(
                inner, kernel=core.replaced(body=kernel.subs(_LAG, t - s) * At(u, [t], [s]))
            )
        else:
            top = max((acted_on.signed_order.subs(s, end) for end in core.interval), key=number)
            found = replace(
                inner, order=top, kernel=core.replaced(body=kernel * acted_on.replaced(body=u))
            )
        yield replace(found, coefficient=outside * found.coefficient)


def _on_one_clock(
    terms: list[LinearTerm], arguments: list[LinearTerm]
) -> tuple[list[LinearTerm], sympy.Expr]:
    """In the variable psi(t), a psi-Caputo derivative is Caputo's, and u_t is psi' times one."""
    clock = next((term.clock for term in terms if term.clock != t), t)
    changed = []
    for term in terms + arguments:
        if term.clock != clock and term.order == term.ignores == 1 and term.kernel is None:
            term = replace(term, coefficient=term.coefficient * clock.diff(t) / term.clock.diff(t))
        elif term.clock != clock and not term.is_timeless:
            raise NotCoveredError(
                f"{term.label} does not act in {as_text(clock)}, as another term does"
            )
        changed.append(term)
    return changed[: len(terms)], clock


def _condition(face: str, written: sympy.Expr, data: Derivation) -> FaceCondition:
    axis, end, _ = data.statement.face(face)
    own = min(written.atoms(AppliedUndef), key=str)
    weights = {own: sympy.S.Zero, own.diff(axis): sympy.S.Zero}
    for term in unknown_terms(_derivatives_inside(written, data)):
        coefficient, core = coefficient_and_core(term)
        if core not in weights or coefficient.has(sympy.I):
            raise NotCoveredError(
                f"{face} prescribes {as_text(written)}, which is not of the form a*{own.name} + "
                f"b*{own.name}_{axis}" + ", with real a and b" * coefficient.has(sympy.I)
            )
        weights[core] += coefficient.subs(axis, end)
    value, slope = weights.values()
    if value == 0 and slope == 0:
        raise NotCoveredError(f"{face} prescribes {as_text(written)}, which vanishes on that face")
    return FaceCondition(value, slope, data.statement.unknowns.index(own))
