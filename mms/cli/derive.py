"""mms derive"""

import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import sympy

from mms.calculus.evaluation.compiler import number
from mms.calculus.expressions.nodes import Operator
from mms.cli.inputs import all_problems, assignments, label, print_json
from mms.errors import ProblemError, located
from mms.omissions import Omission, in_words
from mms.output.terminal import Terminal
from mms.problem.derivation.certification import Certificate, certify
from mms.problem.derivation.mismatch import NOT_AS_WRITTEN
from mms.problem.model.problem import Case
from mms.problem.statement import keys
from mms.problem.text.printing import as_text
from mms.verification.report import overall


def run(arguments: Namespace) -> str:
    cases = [case for problem in all_problems(arguments) for case in problem.cases]
    entries, terminal = [], Terminal(sys.stdout)
    for case in cases:
        with case.problem.located():
            case = _as_called(case, arguments.at)
            certificate, value = _certified(case, arguments.at)
            entries.append(_entry(case, certificate, value))
            if not arguments.json:
                _show(terminal, case, certificate, arguments.at, value)
    left_out = [omission for case in cases for omission in case.problem.left_out]
    verdict = _verdict(cases, left_out)
    if arguments.json:
        print_json({"cases": entries, "verdict": verdict})
    elif left_out:
        terminal.verdict(verdict, in_words(left_out))
    return verdict


def _verdict(cases: list[Case], left_out: list[Omission]) -> str:
    return overall(("fail" if case.mismatches else "pass" for case in cases), left_out)


def _as_called(case: Case, at: str | None) -> Case:
    """A point with both x and t asks for the case on both. See `mms.version_1`."""
    given = assignments([at], "--at") if at else {}
    return case.for_call(has_cells=True, has_steps="x" in given and "t" in given)


def _certified(case: Case, text: str | None) -> tuple[Certificate, Any]:
    """The forcing's certificate; and its value at the point that --at gives, if it gives one."""
    if text is None:
        return case.certify(), None
    given, domain = assignments([text], "--at"), case.in_numbers.statement.domain
    with located("--at"):
        point = _point(case, given)
        values = _forcing_at(case, point, text)
    value = case.statement.one_or_list(
        list(map(complex if case.statement.is_complex else float, values))
    )
    on_edge = any(point[v] in ends for v, ends in domain.items())
    return (case.certify() if on_edge else certify(case.in_numbers, [point])), value


def _point(case: Case, given: dict[str, list[str]]) -> dict[sympy.Symbol, sympy.Expr]:
    domain, names = case.in_numbers.statement.domain, case.problem.parameter_names
    if set(given) != set(map(str, domain)) or any(len(v) > 1 for v in given.values()):
        raise ProblemError(f"give one value for each of {', '.join(map(str, domain))}")
    return {v: keys.real_value(keys.constant(given[v.name][0], names), case.values) for v in domain}


def _forcing_at(case: Case, point: dict[sympy.Symbol, sympy.Expr], text: str) -> list[Any]:
    statement = case.in_numbers.statement
    # Operators are defined from their terminal on, and at it only as a limit.
    nodes = statement.operators.atoms(Operator)
    lengths = [k for node in nodes if (k := node.length.subs(point)).is_number]
    values = [
        case.in_numbers.function(e)(*map(number, point.values())) for e in case.in_numbers.forcing
    ]
    if statement.inside is not None and number(statement.inside.subs(point)) < 0:
        raise ProblemError(f"{text} is outside the domain")
    if min(lengths, default=0) < 0 or not np.isfinite(values).all():
        what = "infinite" if np.isinf(values).any() else "not defined"
        raise ProblemError(f"the forcing is {what} at {text}")
    return values


def _initial(case: Case) -> dict[str, sympy.Expr | None]:
    return {
        case.statement.key(datum): case.in_symbols.derived(datum)
        for datum in case.in_numbers.initial_data
    }


def _entry(case: Case, certificate: Certificate, value: Any) -> dict[str, Any]:
    def text(e: sympy.Expr | None) -> str | None:
        return None if e is None else as_text(e, "**")

    def texts(expressions: Iterable[sympy.Expr | None]) -> Any:
        return case.statement.one_or_list(list(map(text, expressions)))

    whole = case.for_call(has_cells=True, has_steps=True)  # see mms.version_1
    boundary = whole.in_symbols.prescribed
    return {
        "problem": case.problem.name,
        "parameters": case.parameters,
        "forcing": texts(case.in_symbols.forcing),
        "closed_form": not case.in_numbers.forcing.has(Operator),
        "stated_forcing": case.stated_forcing,
        "value": value,
        "initial": {key: text(e) for key, e in _initial(whole).items()},
        "boundary": {face: texts(values) for face, values in boundary.items()},
        "discrepancy": certificate.discrepancy,
        "warnings": [*case.problem.warnings, *case.source_warnings],
        "mismatches": [vars(mismatch) for mismatch in case.mismatches],
        "left_out": [vars(omission) for omission in case.problem.left_out],
        "understood": case.problem.understood,
        "holds_as_written": case.holds_as_written,
    }


def _conditions(case: Case) -> Iterator[tuple[str, str, sympy.Expr | None]]:
    """Where each holds, what it prescribes, and the value."""
    for name, data in _initial(case).items():
        yield "initial", name, data
    for face, values in case.in_symbols.prescribed.items():
        for condition, data in zip(case.statement.prescribed[face], values, strict=True):
            yield face, as_text(condition), data


def _warnings(case: Case) -> list[str]:
    """Those about an equation that holds only with the f that was added."""
    if case.holds_as_written is False and not case.source_warnings:
        return [NOT_AS_WRITTEN]
    return case.source_warnings


def _show(
    terminal: Terminal, case: Case, certificate: Certificate, at: str | None, value: Any
) -> None:
    terminal.heading(label(case), case.problem.title)
    terminal.line(f"  {case.problem.equation_text}")
    terminal.understood(case.problem.understood, case.holds_as_written)
    for formula in case.formulas():
        terminal.line(f"  {formula}")
    for place, condition, data in _conditions(case):
        terminal.line(f"  {place}: {condition} = {'not finite' if data is None else as_text(data)}")
    if value is not None:
        terminal.line(f"  f({at}) = {value!r}")
    if case.in_numbers.forcing.has(Operator):
        terminal.line(
            "  The operators left in f have no closed form here; they are evaluated by quadrature."
        )
    terminal.line(f"  Certified: f {certificate}.")
    if case.stated_forcing == "matches":
        terminal.line("  The stated forcing matches.")
    for warning in _warnings(case):
        terminal.line(f"warning: {warning}", "yellow")
    for mismatch in case.mismatches:
        terminal.verdict("fail", str(mismatch))
    terminal.line()
