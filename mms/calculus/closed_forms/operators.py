"""Applying an operator: a closed form for each term that has one, a node for the rest."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import sympy
from sympy.core.function import AppliedUndef

from mms.calculus.closed_forms import rules
from mms.calculus.closed_forms.integrals import integrate, split_at_whole_orders
from mms.calculus.closed_forms.laplacians import as_hilbert_transform, eigenfunctions, on_a_ball
from mms.calculus.closed_forms.series_forms import Action
from mms.calculus.closed_forms.symbolic_orders import for_each_ceiling
from mms.calculus.evaluation import reference  # noqa: F401 - gives the nodes their `evalf`
from mms.calculus.evaluation.setting import Setting
from mms.calculus.expressions.expansion import (
    NOT_FINITE,
    ExpansionError,
    Monomial,
    expand,
    require_existence,
)
from mms.calculus.expressions.kernels import (
    CaputoHadamard,
    Defined,
    FractionalLaplacian,
    Hilfer,
    OnTheDomain,
    PsiCaputo,
    Riesz,
    SpectralLaplacian,
)
from mms.calculus.expressions.kinks import differentiate, kink_arguments, linear_root
from mms.calculus.expressions.nodes import (
    At,
    Caputo,
    FractionalIntegral,
    Integral,
    Operator,
    RiemannLiouville,
    RightCaputo,
)
from mms.calculus.expressions.powers import power_rule
from mms.calculus.expressions.special import fox_wright, hyp1f1_im, hyp1f1_re, mittag_leffler
from mms.calculus.expressions.substitution import substitute
from mms.calculus.expressions.symbols import combine_powers, t
from mms.calculus.expressions.terms import MAX_TERMS, expanded_terms, separate
from mms.errors import ProblemError, UndefinedOperatorError

_S = sympy.Dummy("s", positive=True)
_OF_REAL_NUMBERS = (sympy.hyper, fox_wright, hyp1f1_re, hyp1f1_im)


def standing_alone(expression: sympy.Expr) -> sympy.Expr:
    """With what a problem's domain would otherwise give its operators."""
    for node in expression.atoms(OnTheDomain):
        raise ProblemError(f"{node.name} depends on the domain, so it needs a Problem")
    return expression.replace(
        lambda e: isinstance(e, CaputoHadamard), lambda e: e.replaced(interval=(1, 2))
    )


def holds_unknown(expression: sympy.Expr) -> bool:
    names = (symbol.name for symbol in expression.free_symbols)
    return expression.has(AppliedUndef) or any(n == "u" or n.startswith("u_") for n in names)


def realise(
    expression: sympy.Expr,
    setting: Setting,
    unknowns: Mapping[sympy.Expr, sympy.Expr] | None = None,
    table: Sequence[rules.Rule] | None = None,
) -> sympy.Expr:
    """Put in the unknowns, and carry out the derivatives and operators from the inside out."""

    def visit(e: sympy.Expr) -> sympy.Expr:
        if isinstance(e, AppliedUndef):
            return e if unknowns is None else unknowns[e]
        if not e.has(AppliedUndef, Operator, sympy.Derivative, At):
            return e
        if isinstance(e, At):
            return substitute(visit(e.body), e.moved)
        if isinstance(e, Integral):
            total = sympy.S.Zero
            for piece in split_at_whole_orders(e, setting):
                body = realise(
                    piece.body, setting.with_variable(e.variable, *piece.interval), unknowns, table
                )
                total += apply(piece.replaced(body=body), setting, table)
            return total
        if isinstance(e, Operator):
            return apply(e.replaced(body=visit(e.body)), setting, table)
        if isinstance(e, sympy.Derivative):
            result = visit(e.expr)
            for variable, count in e.variable_count:
                result = _derivative(result, variable, int(count), setting)
            return result
        return e.func(*map(visit, e.args))

    return visit(expression)


def _derivative(e: sympy.Expr, variable: sympy.Symbol, count: int, setting: Setting) -> sympy.Expr:
    """An ordinary derivative. The rule for t^(b-1) E_{a,b} is neater than the chain rule."""
    if variable != t or not e.has(mittag_leffler) or kink_arguments(e, t):
        return differentiate(e, variable, count)
    action = Action(RiemannLiouville(e, count, t, (0, 1), n=count), _S, setting)
    total = sympy.S.Zero
    for factor, coefficient in separate(e.subs(t, _S), _S, powers=False).items():
        try:
            result = rules.mittag_leffler_functions(*combine_powers(factor, _S), action)
        except UndefinedOperatorError:
            result = None
        if result is None or result.has(fox_wright):
            result = differentiate(factor, _S, count)
        total += coefficient * result
    return total.subs(_S, t)


def apply(
    node: Operator, setting: Setting, table: Sequence[rules.Rule] | None = None
) -> sympy.Expr:
    """The operator's value, with the rules in `table` (all of them by default)."""
    if isinstance(node, Integral):
        return integrate(node, setting, lambda inner: apply(inner, setting, table))
    if not node.n and setting.unknown_symbols(node.order):
        return for_each_ceiling(node, setting, lambda placed: apply(placed, setting, table))
    node = setting.with_n(node)
    if isinstance(node, Defined):
        return _defined(node, setting, table)
    if node.order.is_Integer and (node.order == 0 or not isinstance(node, FractionalIntegral)):
        result = _derivative(node.body, node.variable, int(node.order), setting)
        return (node.direction**node.order * result).subs(node.variable, node.at)
    return _power_law(node, setting, table)


def _power_law(node: Operator, setting: Setting, table: Sequence[rules.Rule] | None) -> sympy.Expr:
    """The value of Caputo's or Riemann-Liouville's derivative, or of a fractional integral."""
    _check_the_kinks(node)
    action = Action(node, _S, setting)
    closed, left = _by_rules(
        node.factored_from_terminal(_S), action, rules.RULES if table is None else table
    )
    may_cancel = isinstance(node, RiemannLiouville) and _has_several_terms(closed, left)
    if may_cancel and (by_caputo := _without_cancellation(node, setting, table)) is not None:
        return by_caputo
    result = closed.subs(_S, node.length)
    if left:
        _check_existence(sympy.Add(*(c * factor for factor, c in left.items())), action)
    back = node.direction * (node.variable - node.terminal)
    for factor, coefficient in left.items():
        result += coefficient * node.replaced(body=factor.subs(_S, back))
    return result


def _has_several_terms(closed: sympy.Expr, left: Mapping[sympy.Expr, sympy.Expr]) -> bool:
    if expanded_terms(closed) > MAX_TERMS:
        return True
    return len(sympy.Add.make_args(sympy.expand_mul(closed))) + len(left) > 1


def _check_the_kinks(node: Operator) -> None:
    """A Caputo derivative needs the body to have its n-th, which a jump rules out."""
    if node.ignores and kink_arguments(node.body, node.variable):
        try:
            differentiate(node.from_terminal(node.variable), node.variable, node.n)
        except UndefinedOperatorError as error:
            raise UndefinedOperatorError(f"{node} does not exist: {error}") from None


def _defined(node: Defined, setting: Setting, table: Sequence[rules.Rule] | None) -> sympy.Expr:
    """By the definition, or by a shorter way that the certificate then holds against it."""
    order = setting.number(node.order)
    match node:
        case Riesz() if order is not None and order % 2 == 1:
            raise UndefinedOperatorError(f"{node} does not exist: cos(pi order / 2) is zero")
        case SpectralLaplacian():
            modes = eigenfunctions(node, setting)
            return sympy.Add(*(mode * eigenvalue**node.order for mode, eigenvalue in modes))
        case FractionalLaplacian():
            return _integral_laplacian(node, setting, table)
        case Hilfer() if not node.from_terminal(_S).subs(_S, 0).has(*NOT_FINITE):
            # On a bounded function, every type below 1 is Riemann-Liouville's.
            kind = Caputo if setting.number(node.extra[0]) == 1 else RiemannLiouville
            return apply(node.plain(kind, node.body, node.order), setting, table)
        case PsiCaputo() if (value := _by_its_clock(node, setting, table)) is not None:
            return value
    return realise(node.definition(), setting, table=table)


def _integral_laplacian(
    node: FractionalLaplacian, setting: Setting, table: Sequence[rules.Rule] | None
) -> sympy.Expr:
    """On an interval it is minus Riesz's derivative of order 2 s."""
    if len(node.axes) > 1:
        return on_a_ball(node)
    if setting.number(node.order) == 0.5:
        return realise(as_hilbert_transform(node, setting), setting, table=table)
    return -apply(node.plain(Riesz, node.body, 2 * node.order), setting, table)


def _by_its_clock(
    node: PsiCaputo, setting: Setting, table: Sequence[rules.Rule] | None
) -> sympy.Expr | None:
    """As Caputo's derivative in s = psi(t) - psi(start), if that has a closed form."""
    start, elapsed = node.clock.subs(node.variable, node.terminal), sympy.Dummy("s", positive=True)
    if (time := _inverse(node.clock, node.variable, start + elapsed)) is None:
        return None
    body = node.body.subs(node.variable, time)
    plain = Caputo(body, node.order, elapsed, (0, 1), node.clock - start, node.n)
    value = apply(plain, setting, table)
    return None if value.has(Operator) else value


def _inverse(function: sympy.Expr, variable: sympy.Symbol, value: sympy.Expr) -> sympy.Expr | None:
    """Of an increasing function in which the variable stands once."""
    if function == variable:
        return value
    varying = [part for part in function.args if part.has(variable)]
    if len(varying) != 1 or (inner := _solved_for(varying[0], function, value)) is None:
        return None
    return _inverse(varying[0], variable, inner)


def _solved_for(part: sympy.Expr, whole: sympy.Expr, value: sympy.Expr) -> sympy.Expr | None:
    """What one of the arguments of `whole` is where whole = value, if that is easy to say."""
    rest = [other for other in whole.args if other is not part]
    match whole:
        case sympy.Add():
            return value - sympy.Add(*rest)
        case sympy.Mul():
            return value / sympy.Mul(*rest)
        case sympy.exp() | sympy.log():
            return whole.inverse()(value)
        case sympy.Pow() if part == whole.base:
            return value ** (1 / whole.exp)
    return None


def _without_cancellation(
    node: Operator, setting: Setting, table: Sequence[rules.Rule] | None
) -> sympy.Expr | None:
    """A Riemann-Liouville derivative of, say, 1 - cos(t) as a Caputo one plus Taylor terms.

    Term by term it would be a small difference of two values like t^-order.
    """
    body = node.from_terminal(_S)
    has_functions = any(call.has(_S) for call in body.atoms(sympy.Function))
    if not has_functions or body.subs(_S, 0) != 0:
        return None
    try:
        if (taylor := _taylor_terms(body, node.n - 1, setting)) is None:
            return None
        kind = Caputo if node.direction > 0 else RightCaputo
        rest = apply(node.replaced(kind), setting, table)
    except (ExpansionError, UndefinedOperatorError):
        return None
    return rest + sum(
        m.coefficient
        * power_rule(m.exponent, 0, node.order)[0]
        * node.length ** (m.exponent - node.order)
        for m in taylor
    )


def _taylor_terms(body: sympy.Expr, degree: int, setting: Setting) -> list[Monomial] | None:
    """The terms at s = 0 up to that degree, if all are known and are whole powers."""
    series = expand(body, _S, degree, setting.witness)
    terms = [m for m in series.terms if m.size <= degree]
    if series.reach <= degree or any(m.logs or not m.exponent.is_Integer for m in terms):
        return None
    return terms


def _by_rules(
    body: sympy.Expr, action: Action, table: Sequence[rules.Rule]
) -> tuple[sympy.Expr, dict[sympy.Expr, sympy.Expr]]:
    """The closed part, and the factors that are left with their coefficients."""
    delayed, body = _split_delayed(body, action)
    closed, singular = _by_shifting(delayed, action, table)
    left = {}
    for whole, outer in separate(body, _S, powers=False).items():
        pieces = {whole: sympy.S.One} if whole.has(sympy.Abs, sympy.sign) else _pieces(whole)
        try:
            results = [_first_rule(factor, action, table) for factor in pieces]
        except UndefinedOperatorError:
            results = None
        if results is None or (None in results and not _exists_alone(whole, action)):
            singular += outer * whole  # it may cancel against another term
        elif None in results:
            left[whole] = outer
        else:
            closed += outer * sympy.Add(*map(sympy.Mul, pieces.values(), results))
    return closed, _with_singular(left, singular)


def _by_shifting(
    delayed: Mapping[sympy.Expr, sympy.Expr], action: Action, table: Sequence[rules.Rule]
) -> tuple[sympy.Expr, sympy.Expr]:
    """The value on the terms g(s) Heaviside(s - c) that have a closed form, and the other terms.

    Past the step it is the Riemann-Liouville operator of g(s + c), at s - c.
    """
    closed = others = sympy.S.Zero
    for start, part in delayed.items():
        kind = RiemannLiouville if action.node.ignores else None
        later = replace(action, node=action.node.replaced(kind))
        result, unmatched = _by_rules(part.subs(_S, _S + start), later, table)
        if unmatched:
            others += part * sympy.Heaviside(_S - start)
        else:
            closed += result.subs(_S, _S - start) * sympy.Heaviside(_S - start)
    return closed, others


def _with_singular(
    left: dict[sympy.Expr, sympy.Expr], singular: sympy.Expr
) -> dict[sympy.Expr, sympy.Expr]:
    """The factors with `singular` as one more. If one has a kink, they all become one sum."""
    if singular == 0:
        return left
    if any(kink_arguments(factor, _S) for factor in left):
        return {singular + sympy.Add(*map(sympy.Mul, left, left.values())): sympy.S.One}
    outer, whole = sympy.factor_terms(singular).as_independent(_S, as_Add=False)
    return left | {whole: left.get(whole, 0) + outer}


def _pieces(factor: sympy.Expr) -> dict[sympy.Expr, sympy.Expr]:
    logs = {e: sympy.expand_log(e) for e in factor.atoms(sympy.log) if e.has(_S)}
    return separate(factor.xreplace(logs), _S, powers=True)


def _first_rule(
    factor: sympy.Expr, action: Action, table: Sequence[rules.Rule]
) -> sympy.Expr | None:
    p, rest = combine_powers(factor, _S)
    if p.has(_S):
        return None
    results = (r for rule in table if (r := rule(p, rest, action)) is not None)
    return next(
        (r for r in results if not (factor.has(sympy.I) and r.has(*_OF_REAL_NUMBERS))), None
    )


def _split_delayed(
    body: sympy.Expr, action: Action
) -> tuple[dict[sympy.Expr, sympy.Expr], sympy.Expr]:
    """The multiplier of Heaviside(s - c) for each c > 0, and the rest."""
    delayed: dict[sympy.Expr, sympy.Expr] = {}
    if not body.has(sympy.Heaviside):
        return delayed, body
    rest, body = sympy.S.Zero, _with_rising_steps(body)
    for factor, coefficient in separate(body, _S, powers=False).items():
        steps = [k for k in sympy.Mul.make_args(factor) if isinstance(k, sympy.Heaviside)]
        start = linear_root(steps[0].args[0], _S) if len(steps) == 1 else None
        if (
            start is not None
            and action.setting.is_positive(start)
            and action.setting.is_positive(steps[0].args[0].diff(_S))
        ):
            delayed[start] = delayed.get(start, sympy.S.Zero) + coefficient * factor / steps[0]
        else:
            rest += coefficient * factor
    return delayed, rest


def _with_rising_steps(body: sympy.Expr) -> sympy.Expr:
    """A piece that ends is one that never does, less one that starts there, if it exists there."""
    if not _has_entire_pieces(body):
        return body
    falling = [k for k in body.atoms(sympy.Heaviside) if k.args[0].diff(_S).is_negative]
    return body.xreplace({k: 1 - sympy.Heaviside(-k.args[0]) for k in falling})


def _has_entire_pieces(body: sympy.Expr) -> bool:
    """Whether it is made of steps, exponentials, sines and cosines, and whole powers of sums."""
    entire = (sympy.Heaviside, sympy.exp, sympy.sin, sympy.cos)
    powers = (power for power in body.atoms(sympy.Pow) if power.base.is_Add)
    calls = (call for call in body.atoms(sympy.Function) if call.has(_S))
    has_poles = any(not (power.exp.is_Integer and power.exp > 0) for power in powers)
    return not has_poles and all(isinstance(call, entire) for call in calls)


def _exists_alone(factor: sympy.Expr, action: Action) -> bool:
    try:
        _check_existence(factor, action)
        differentiate(factor, _S, action.node.n if kink_arguments(factor, _S) else 0)
    except UndefinedOperatorError:
        return False
    return True


def _check_existence(body: sympy.Expr, action: Action) -> None:
    exponents = sympy.Tuple(*(power.exp for power in body.atoms(sympy.Pow)))
    witness = action.setting.witness
    if exponents.free_symbols - {_S, *witness}:
        return  # the quadrature checks it once the exponents have values
    try:
        series = expand(body, _S, action.node.ignores - 1, witness, numeric=True)
    except ExpansionError:
        return  # the quadrature refuses what does not converge
    for m in series.terms:
        require_existence(action.node, m.size, m.logs)
