"""What a problem exercises, in words that `mms list` shows and tests select by."""

from collections.abc import Iterable
from typing import Any

import sympy

from mms.calculus.expressions.kernels import Defined
from mms.calculus.expressions.kinks import KINKS
from mms.calculus.expressions.nodes import At, Integral, Operator
from mms.calculus.expressions.symbols import t, x, y, z
from mms.errors import ProblemError, did_you_mean
from mms.problem.derivation.form import Form, LinearTerm
from mms.problem.model.files import library
from mms.problem.model.problem import Case, Problem
from mms.problem.statement.statement import Statement
from schemes.problem import degree

FEATURES = """1d 2d 3d caputo riemann-liouville fractional-integral sub-diffusion diffusion-wave
multi-term advection reaction nonlinear variable-coefficient variable-order mixed-derivative
dirichlet neumann robin periodic boundary-data initial-value initial-velocity smooth singular
kink quadrature no-exact published""".split()


KINDS = """ode steady system complex kernel delay integral space-fractional own-names
high-derivative general-condition""".split()
"""A test gets such problems only if it asks for one of these."""
FEATURES += KINDS


def features(case: Case) -> list[str]:
    flags = (
        _of_the_statement(case.in_numbers.statement) | _of_the_operators(case) | _of_the_data(case)
    )
    if not isinstance(case.form, str):
        flags |= _of_the_terms(case.form) | _of_the_conditions(case.form)
    return [name for name in FEATURES if flags.get(name)]


def _of_the_statement(statement: Statement) -> dict[str, bool]:
    return {
        f"{len(statement.axes)}d" if statement.axes else "ode": True,
        "steady": t not in statement.domain,
        "system": statement.is_system,
        "own-names": statement.names != ("u",) or not set(statement.domain) <= {x, y, z, t},
        "complex": statement.is_complex,
        "periodic": any(map(statement.is_periodic, statement.axes)),
    }


def _of_the_operators(case: Case) -> dict[str, bool]:
    statement, is_wave = case.in_numbers.statement, max(case.in_numbers.initial_counts) > 1
    nodes, points = statement.operators.atoms(Operator), statement.operators.atoms(At)
    return {node.name.replace("_", "-"): True for node in nodes} | {
        "kernel": any(isinstance(node, Defined) and node.variable == t for node in nodes),
        "delay": any(t in node.moved and node.moved[t].has(t) for node in points),
        "integral": statement.operators.has(Integral),
        "space-fractional": any(
            k.variable in statement.axes for k in nodes if type(k) is not Integral
        ),
        "diffusion-wave": is_wave,
        "sub-diffusion": not is_wave and bool(nodes) and t in statement.domain,
    }


def _of_the_data(case: Case) -> dict[str, bool]:
    data, is_rough = case.in_numbers, bool(case.regularity.singular)
    is_kinked = data.exact is not None and data.exact.has(*KINKS)
    starts = {datum.order for datum in data.initial_data if data.derived(datum) != 0}
    return {
        "boundary-data": any(value != 0 for values in data.boundary.values() for value in values),
        "initial-value": 0 in starts,
        "initial-velocity": 1 in starts,
        "singular": is_rough,
        "kink": is_kinked,
        "smooth": not (is_rough or is_kinked or case.regularity.unknown),
        "quadrature": data.forcing.has(Operator),
        "no-exact": data.exact is None,
        "published": bool(case.problem.published),
    }


def _of_the_terms(form: Form) -> dict[str, bool]:
    terms = form.terms
    has_a_slope = any(degree(term.derivative) == 1 for term in terms)
    return {
        "multi-term": _has_several_orders(terms),
        "advection": has_a_slope or form.nonlinear.has(sympy.Derivative),
        "reaction": any(term.is_timeless and not any(term.derivative) for term in terms),
        "nonlinear": bool(form.arguments),
        "variable-coefficient": any(term.coefficient.free_symbols for term in terms),
        "variable-order": any(term.order.free_symbols for term in terms),
        "mixed-derivative": any(term.derivative.count(1) > 1 for term in terms),
        "high-derivative": any(degree(term.derivative) > 2 for term in form.all_terms),
    }


def _has_several_orders(terms: list[LinearTerm]) -> bool:
    """In time: on u itself, or else on its derivatives in space."""
    timed = [term for term in terms if term.order != 0]
    on_u = {term.order for term in timed if not any(term.derivative)}
    return len(on_u) > 1 or len({term.order for term in timed} - on_u) > 1


def _of_the_conditions(form: Form) -> dict[str, bool]:
    every = [condition for listed in form.conditions.values() for condition in listed]
    plain = [condition for condition in every if not condition.terms]
    return {
        "general-condition": len(plain) < len(every),
        "dirichlet": any(c.slope == 0 for c in plain),
        "neumann": any(c.value == 0 for c in plain),
        "robin": any(c.value != 0 and c.slope != 0 for c in plain),
    }


def select(
    *wanted: str, exclude: str | Iterable[str] = (), equation: str | None = None
) -> list[Case]:
    """The library's cases with all `wanted` features, none to `exclude`, and this `equation`."""
    unwanted = {exclude} if isinstance(exclude, str) else set(exclude)
    for name in {*wanted, *unwanted} - set(FEATURES):
        raise ProblemError(f"there is no feature {name!r}{did_you_mean(name, FEATURES)}")
    unwanted |= _not_asked_for(set(wanted), has_an_equation=equation is not None)
    every = {case: set(features(case)) for case in _library_cases(equation)}
    cases = [case for case, own in every.items() if set(wanted) <= own and not own & unwanted]
    if not cases:
        raise ProblemError("no library problem matches, so nothing would be tested")
    return cases


def _not_asked_for(wanted: set[str], has_an_equation: bool) -> set[str]:
    """The KINDS to leave out. An equation asks for its own, but shows no general condition."""
    if has_an_equation or wanted & set(KINDS):
        return {"general-condition"} - wanted
    return set(KINDS)


def _library_cases(equation: str | None) -> list[Case]:
    problems = [k for k in library() if equation is None or _has_equation(k, equation)]
    return [case for problem in problems for case in problem.cases]


def _has_equation(problem: Problem, equation: Any) -> bool:
    try:
        other = problem.with_keys(equation=equation)
    except ProblemError:  # it has other names
        return False
    return other.statement.operators == problem.statement.operators
