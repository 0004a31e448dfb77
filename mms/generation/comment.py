"""The comment at the head of a generated file: what it tests, and what order to expect."""

from collections.abc import Iterator
from contextlib import suppress
from textwrap import wrap

from mms.calculus.expressions.symbols import t
from mms.errors import ProblemError
from mms.export.escaping import one_line
from mms.generation.checks import has_an_infinite_forcing, quadratures
from mms.generation.features import FEATURES, Wanted
from mms.problem.model.problem import Case, Problem
from mms.problem.statement.keys import parameter_label
from mms.verification.judging.evidence import Claim
from mms.verification.planning.claims import Claimed, claim_in_time
from mms.verification.planning.prediction import choose, expected
from schemes.time.theory import METHODS

_WIDTH, _MOST_CASES = 96, 4
_WHAT_IT_TESTS = {
    "initial": "how the initial data enter",
    "boundary": "how the boundary data enter",
    "parameters": "whether each parameter is used, and in its own place",
    "domain": "whether the nodes and the steps follow the domain",
    "oscillation": "the accuracy on short waves",
    "long": "the whole history, and the stability on long steps",
    "layer": "the accuracy where the solution is steep",
    "rough": "the first steps, on a solution that is not smooth at the start",
}


def title(wanted: Wanted) -> str:
    if not wanted.features:
        return "A smooth solution"
    parts = [FEATURES[name] for name in wanted.features]
    if wanted.features[:2] == ("initial", "boundary"):
        parts[:2] = ["nonzero initial and boundary data"]
    return f"A solution with {_listed(parts)}"


def comment(problem: Problem, wanted: Wanted, origin: str) -> str:
    tested = [_WHAT_IT_TESTS[name] for name in wanted.features] or ["every term of the equation"]
    paragraphs = [
        f"Tests {'; '.join(tested)}.",
        _in_general(wanted),
        *(line for case in problem.cases[:_MOST_CASES] for line in _orders(case)),
        *_caveats(problem),
        origin,
    ]
    lines = (line for k in paragraphs for line in wrap(one_line(k), _WIDTH, subsequent_indent="  "))
    return "".join(f"# {line}\n" for line in lines)


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _in_general(wanted: Wanted) -> str:
    if "rough" in wanted.features:
        return (
            "Expect a lower order in time, unless the steps are graded or the first ones "
            "corrected; so claim yours with --method or --rough-order."
        )
    if {"oscillation", "layer", "long"} & set(wanted.features):
        return "Expect a scheme's full order, once the grids resolve the solution."
    return "Expect a scheme's full order."


def _orders(case: Case) -> Iterator[str]:
    """Of the built-in scheme, if there is one; and of L1, where that covers the equation."""
    given = f"With {parameter_label(case.parameters)}, " if case.problem.cases[1:] else ""
    with suppress(ProblemError):
        choice = choose(case, case.problem.scheme, case.problem.study.grading)
        orders = [f"{_order(k)} in {d}" for d, k in expected(case, choice).items() if k.order]
        graded = f", with the grading {choice.grading:.3g}," if choice.grading > 1 else ""
        if orders:
            yield _sentence(f"{given}the built-in {choice.scheme}{graded} has {_listed(orders)}")
    with suppress(ProblemError):
        if t in case.statement.domain and case.regularity.singular:
            choose(case, "l1", 1.0)
            claim = claim_in_time(case, Claimed(method=METHODS["l1"]), at_the_end=False)
            if claim.order:
                yield _sentence(f"{given}L1 on equal steps has {_order(claim)}")


def _order(claim: Claim) -> str:
    differs = claim.final_order not in (None, claim.order)
    return f"order {claim.order:.4g}" + (
        f" ({claim.final_order:.4g} at the end)" if differs else ""
    )


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def _caveats(problem: Problem) -> Iterator[str]:
    if any(map(quadratures, problem.cases)):
        yield "The forcing has no closed form, and is evaluated by quadrature."
    if any(map(has_an_infinite_forcing, problem.cases)):
        yield "The forcing is infinite at the start, so a solver must not take it there."
