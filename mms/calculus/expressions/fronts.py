"""Steep fronts and narrow peaks: where they are, and forms that keep their tails' digits."""

import sympy

from mms.calculus.expressions.kinks import linear_root

_SHAPES = (sympy.tanh, sympy.erf, sympy.erfc, sympy.sech, sympy.cosh, sympy.atan)
_STEEP = 20


def front_arguments(g: sympy.Expr, s: sympy.Symbol) -> list[sympy.Expr]:
    """Expressions at whose zeros `g` may change so fast that a quadrature steps over it."""
    denominators = [p.base for p in g.atoms(sympy.Pow) if p.base.is_Add and p.exp.is_negative]
    exponents = [call.exp for call in g.atoms(sympy.exp)]
    fronts = _fronts(g, denominators, exponents)
    peaks = {e.diff(s) for e in (*denominators, *exponents)}
    found = {a for a in fronts | peaks if linear_root(a, s) not in (None, 0)}
    found |= {a for a in fronts if _is_curved_and_steep(a, s)}
    return sorted(found, key=sympy.default_sort_key)


def _fronts(
    g: sympy.Expr, denominators: list[sympy.Expr], exponents: list[sympy.Expr]
) -> set[sympy.Expr]:
    """The w of tanh(w) and its like, of 1 / (1 + exp(w)), and of exp(-w^2)."""
    fronts = {call.args[0] for call in g.atoms(*_SHAPES)}
    fronts |= {call.exp for base in denominators for call in base.atoms(sympy.exp)}
    return fronts | {p.base for e in exponents for p in e.atoms(sympy.Pow) if p.exp.is_even}


def _is_curved_and_steep(argument: sympy.Expr, s: sympy.Symbol) -> bool:
    is_curved = s in argument.diff(s).free_symbols
    return is_curved and any(abs(n) >= _STEEP for n in argument.atoms(sympy.Rational))


def with_true_tails(e: sympy.Expr) -> sympy.Expr:
    """The same function, without differences like 1 - tanh(w)^2 or ratios that are inf / inf."""
    is_arithmetic = e.is_Add or e.is_Mul or e.is_Pow
    if not is_arithmetic or not e.has(sympy.tanh, sympy.erf, sympy.cosh, sympy.exp):
        return e
    parts = tuple(map(with_true_tails, e.args))
    e = e if parts == e.args else e.func(*parts)
    if e.is_Add:
        return _complement(e)
    return _bounded_ratio(e) if e.is_Mul else e


def _complement(total: sympy.Expr) -> sympy.Expr:
    """1 - tanh^2 as 1 / cosh^2, 1 - erf as erfc, and 1 - tanh(w) as 2 / (1 + exp(2 w))."""
    if (terms := _with_sech_squared(total)) != list(total.args):
        return sympy.Add(*terms)
    constant, rest = total.as_coeff_Add()
    factor, call = rest.as_coeff_Mul()
    if abs(constant) != abs(factor) or not isinstance(call, sympy.tanh | sympy.erf):
        return total
    w = -constant / factor * call.args[0]  # the sum is constant (1 - call(w))
    if isinstance(call, sympy.erf):
        return constant * sympy.erfc(w, evaluate=False)
    return 2 * constant / (1 + sympy.exp(2 * w))


def _with_sech_squared(total: sympy.Expr) -> list[sympy.Expr]:
    """The sum's terms, with a / cosh(w)^2 for each pair a and -a tanh(w)^2."""
    terms = list(total.args)
    for call in sorted(total.atoms(sympy.tanh), key=sympy.default_sort_key):
        for term in total.args:
            if term in terms and (partner := -term * call**2) in terms:
                terms = [k for k in terms if k not in (term, partner)]
                terms.append(term / sympy.cosh(*call.args) ** 2)
    return terms


def _bounded_ratio(product: sympy.Expr) -> sympy.Expr:
    """Divide growing factors into the denominator that outgrows them."""
    factors = list(product.args)
    for below in product.args:
        base, power = below.as_base_exp()
        if not (power.is_Number and power < 0):
            continue
        for above in factors:
            if joined := _ratio(above, base, -power):
                factors = [k for k in factors if k not in (above, below)] + joined
                break
    return product if factors == list(product.args) else sympy.Mul(*factors)


def _ratio(above: sympy.Expr, base: sympy.Expr, q: sympy.Expr) -> list[sympy.Expr]:
    """Factors for above / base^q, or none."""
    if isinstance(base, sympy.cosh):
        call, k = above.as_base_exp()
        fits = call == sympy.sinh(*base.args) and k.is_Integer and 0 < k <= q
        return [sympy.tanh(*base.args) ** k, base ** (k - q)] if fits else []
    constant, rest = base.as_coeff_Add()
    factor, growth = rest.as_coeff_Mul()
    if not (isinstance(above, sympy.exp) and isinstance(growth, sympy.exp) and constant):
        return []
    k = sympy.cancel(above.exp / growth.exp)
    if not (k.is_Integer and 0 < k <= q):
        return []
    return [(constant / growth + factor) ** -k, base ** (k - q)]
