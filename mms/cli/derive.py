"""mms derive"""

import sys
from argparse import Namespace
from math import isfinite, isinf
from typing import Any

import sympy

from mms.calculus.evaluation.compiler import number
from mms.calculus.expressions.nodes import Operator
from mms.cli.inputs import all_problems, assignments, label, print_json
from mms.errors import ProblemError, located
from mms.output.terminal import Terminal
from mms.problem.derivation.certification import Certificate, certify
from mms.problem.model.problem import Case
from mms.problem.statement import keys
from mms.problem.text.printing import as_text


def run(arguments: Namespace) -> str:
    cases = [case for problem in all_problems(arguments) for case in problem.cases]
    entries, terminal = [], Terminal(sys.stdout)
    for case in cases:
        with case.problem.located():
            certificate, value = (
                (case.certify(), None) if arguments.at is None else _at(case, arguments.at)
            )
            entries.append(_entry(case, certificate, value))
            if not arguments.json:
                _show(terminal, case, certificate, arguments.at, value)
    if arguments.json:
        print_json({"cases": entries})
    return "fail" if any(case.mismatches for case in cases) else "pass"


def _at(case: Case, text: str) -> tuple[Certificate, float]:
    given, domain = assignments([text], "--at"), case.data.statement.domain
    with located("--at"):
        if set(given) != set(map(str, domain)) or any(len(v) > 1 for v in given.values()):
            raise ProblemError(f"give one value for each of {', '.join(map(str, domain))}")
        names = case.problem.parameter_names
        point = {
            v: keys.real_value(keys.constant(given[v.name][0], names), case.values) for v in domain
        }
        # Operators are defined from their terminal on, and at it only as a limit.
        lengths = [
            number(node.length.subs(point)) for node in case.data.statement.operator.atoms(Operator)
        ]
        value = float(case.data.function(case.data.forcing)(*map(number, point.values())))
        if min(lengths, default=0) < 0 or not isfinite(value):
            what = "infinite" if isinf(value) else "not defined"
            raise ProblemError(f"the forcing is {what} at {text}")
    on_edge = any(point[v] in ends for v, ends in domain.items())
    return (case.certify() if on_edge else certify(case.data, [point])), value


def _data(case: Case) -> dict[str, sympy.Expr | None]:
    general = case.general
    return {
        "u": general.initial,
        **({"u_t": general.initial_velocity} if general.needs_velocity else {}),
    }


def _entry(case: Case, certificate: Certificate, value: float | None) -> dict[str, Any]:
    def texts(expressions: dict[str, sympy.Expr | None]) -> dict[str, str | None]:
        return {key: None if e is None else as_text(e, "**") for key, e in expressions.items()}

    return {
        "problem": case.problem.name,
        "parameters": case.parameters,
        "forcing": as_text(case.general.forcing, "**"),
        "closed_form": not case.data.forcing.has(Operator),
        "stated_forcing": case.stated_forcing,
        "value": value,
        "initial": texts(_data(case)),
        "boundary": texts(case.general.boundary),
        "discrepancy": certificate.discrepancy,
        "warnings": case.problem.warnings,
        "mismatches": [vars(mismatch) for mismatch in case.mismatches],
    }


def _show(
    terminal: Terminal, case: Case, certificate: Certificate, at: str | None, value: float | None
) -> None:
    def text(e: sympy.Expr | None) -> str:
        return "not finite" if e is None else as_text(e)

    statement = case.problem.statement
    terminal.heading(label(case), case.problem.title)
    terminal.line(f"  {case.problem.equation_text}")
    if statement.exact is not None:
        terminal.line(f"  u = {as_text(statement.exact)}")
    terminal.line(f"  f = {as_text(case.general.forcing)}")
    for name, data in _data(case).items():
        terminal.line(f"  initial: {name} = {text(data)}")
    for face, data in case.general.boundary.items():
        terminal.line(f"  {face}: {as_text(statement.conditions[face])} = {text(data)}")
    if value is not None:
        terminal.line(f"  f({at}) = {value!r}")
    if case.data.forcing.has(Operator):
        terminal.line(
            "  The operators left in f have no closed form here; they are evaluated by quadrature."
        )
    terminal.line(f"  Certified: f {certificate}.")
    if case.stated_forcing == "matches":
        terminal.line("  The stated forcing matches.")
    for mismatch in case.mismatches:
        terminal.verdict("fail", str(mismatch))
    terminal.line()
