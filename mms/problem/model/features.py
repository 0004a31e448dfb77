"""What a problem exercises, in words that `mms list` shows and tests select by."""

from collections.abc import Iterable

import sympy

from mms.calculus.expressions.kinks import KINKS
from mms.calculus.expressions.nodes import Operator
from mms.calculus.expressions.symbols import t
from mms.errors import ProblemError, did_you_mean
from mms.problem.derivation.form import Form
from mms.problem.model.files import library
from mms.problem.model.problem import Case, Problem
from mms.problem.text.parser import is_reserved, parse_sides

FEATURES = """1d 2d 3d caputo riemann-liouville fractional-integral sub-diffusion diffusion-wave
multi-term advection reaction nonlinear variable-coefficient variable-order mixed-derivative
dirichlet neumann robin periodic boundary-data initial-value initial-velocity smooth singular
kink quadrature no-exact published""".split()


def features(case: Case) -> list[str]:
    data, form = case.data, case.form
    statement = data.statement
    found = {node.name.replace("_", "-") for node in statement.operator.atoms(Operator)}
    found.add(f"{len(statement.axes)}d")
    rough = bool(case.regularity.singular)
    kinked = data.exact is not None and data.exact.has(*KINKS)
    flags = {
        "periodic": len(statement.conditions) < 2 * len(statement.axes),
        "boundary-data": any(value != 0 for value in data.boundary.values()),
        "initial-value": data.initial != 0,
        "initial-velocity": data.needs_velocity and data.initial_velocity != 0,
        "diffusion-wave": data.needs_velocity,
        "sub-diffusion": not data.needs_velocity and statement.operator.has(Operator),
        "singular": rough,
        "kink": kinked,
        "smooth": not (rough or kinked or case.regularity.unknown),
        "quadrature": data.forcing.has(Operator),
        "no-exact": data.exact is None,
        "published": bool(case.problem.published),
    }
    if not isinstance(form, str):
        flags |= _of_equation(form)
    found |= {name for name, present in flags.items() if present}
    return [name for name in FEATURES if name in found]


def _of_equation(form: Form) -> dict[str, bool]:
    terms, conditions = form.terms, form.conditions.values()
    timed = [term for term in terms if term.order != 0]
    on_u = {term.order for term in timed if not any(term.derivative)}
    return {
        "multi-term": len(on_u) > 1 or len({term.order for term in timed} - on_u) > 1,
        "advection": any(sum(term.derivative) == 1 for term in terms)
        or form.nonlinear.has(sympy.Derivative),
        "reaction": any(term.order == 0 and not any(term.derivative) for term in terms),
        "nonlinear": form.nonlinear != 0,
        "variable-coefficient": any(term.coefficient.free_symbols for term in terms),
        "variable-order": any(term.order.has(t) for term in terms),
        "mixed-derivative": any(term.derivative.count(1) > 1 for term in terms),
        "dirichlet": any(slope == 0 for _, slope in conditions),
        "neumann": any(value == 0 for value, _ in conditions),
        "robin": any(value != 0 and slope != 0 for value, slope in conditions),
    }


def select(
    *wanted: str, exclude: str | Iterable[str] = (), equation: str | None = None
) -> list[Case]:
    """The library's cases with all `wanted` features, none to `exclude`, and this `equation`."""
    unwanted = {exclude} if isinstance(exclude, str) else set(exclude)
    for name in {*wanted, *unwanted} - set(FEATURES):
        raise ProblemError(f"there is no feature {name!r}{did_you_mean(name, FEATURES)}")
    problems = library()
    if equation is not None:
        problems = [problem for problem in problems if _has_equation(problem, equation)]
    cases = [
        case
        for problem in problems
        for case in problem.cases
        if set(wanted) <= (own := set(features(case))) and not own & unwanted
    ]
    if not cases:
        raise ProblemError("no library problem matches, so nothing would be tested")
    return cases


def _has_equation(problem: Problem, equation: str) -> bool:
    names = {
        symbol.name for side in parse_sides(equation, None, True) for symbol in side.free_symbols
    }
    if any(name not in problem.parameter_names and not is_reserved(name) for name in names):
        return False
    domain = {v.name: list(ends) for v, ends in problem.statement.domain.items()}
    other = Problem(equation, 0, parameters=problem.cases[0].parameters, domain=domain)
    return other.statement.operator == problem.statement.operator
