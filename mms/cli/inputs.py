"""What the subcommands share: the problems they were given, and printing JSON."""

import json
import re
from argparse import Namespace
from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any

from mms.cli import complain, print_warning
from mms.delimiters import comma_separated
from mms.errors import ProblemError, did_you_mean
from mms.omissions import in_words
from mms.problem.model.discovery import library_files
from mms.problem.model.files import load, load_equation
from mms.problem.model.problem import Case, Problem
from mms.problem.statement.keys import parameter_label
from mms.problem.text.tokens import canonical_name
from mms.solvers.named import Named
from mms.solvers.own import OwnSolver
from mms.verification.report import json_safe, overall
from mms.verification.sweeps.sweep import gather


def assignments(texts: Iterable[str], flag: str) -> dict[str, list[str]]:
    """ "a=1,2,b=3" as {"a": ["1", "2"], "b": ["3"]}."""
    found: dict[str, list[str]] = {}
    for text in texts:
        name = ""
        for part in comma_separated(text):
            if "=" in part:
                written, part = part.split("=", 1)
                name = canonical_name(written.strip())
                found[name] = []
            if not name or not part.strip():
                raise ProblemError(f"{flag} takes NAME=VALUE, not {text!r}")
            if found[name][-1:] == ["0"] and re.fullmatch(r"\d+", part):
                raise ProblemError(
                    f"{flag} {text}: decimals take a point; for a list, write 0, {part}"
                )
            found[name].append(part)
    return found


def problems_and_errors(arguments: Namespace) -> tuple[list[Problem], list[str]]:
    problems, errors = gather(
        arguments.problems or library_files().values(),
        load_equation if arguments.module in ("audit", "generate") else load,
    )
    overrides, changed = _overrides(arguments, problems), []
    for problem in problems:
        own = {name: value for name, value in overrides.items() if name in problem.parameter_names}
        try:
            changed.append(problem.with_parameters(own) if own else problem)
        except ProblemError as error:
            errors.append(str(error))
    return changed, errors


def _overrides(arguments: Namespace, problems: list[Problem]) -> dict[str, list[str]]:
    """The values of --set. Each must be for a parameter of some problem."""
    overrides = assignments(getattr(arguments, "set", ()), "--set")
    known = {name for problem in problems for name in problem.parameter_names}
    for name in overrides.keys() - known if problems else ():
        raise ProblemError(f"--set: there is no parameter {name!r}{did_you_mean(name, known)}")
    return overrides


def all_problems(arguments: Namespace) -> list[Problem]:
    problems, errors = problems_and_errors(arguments)
    if errors:
        raise ProblemError("\n".join(errors))
    for problem in problems:
        for warning in problem.warnings:
            print_warning(f"{problem.origin}: {warning}")
    return problems


def one_problem(arguments: Namespace) -> Problem:
    problem, *others = all_problems(arguments)
    if others:
        raise ProblemError(f"{arguments.module} takes one problem file, not a folder of them")
    return problem


def verdict_on_the_data(cases: Sequence[Case]) -> str:
    """For a command that gives no verdict on the solver. It tells what is wrong with the file."""
    mismatches = dict.fromkeys(f"{label(case)}: {m}" for case in cases for m in case.mismatches)
    for mismatch in mismatches:
        complain(f"{mismatch}\n  The run used the derived one.")
    if left_out := [omission for case in cases for omission in case.problem.left_out]:
        complain(in_words(left_out))
    return overall(["fail" if mismatches else "pass"], left_out)


def own_solver(arguments: Namespace) -> OwnSolver | None:
    flags = {field.name: getattr(arguments, field.name, None) for field in fields(Named)}
    flags |= {name: ", ".join(getattr(arguments, name)) for name in ("assign", "take")}
    return Named(**flags).made(may_fork=True)  # type: ignore[arg-type]


def label(case: Case) -> str:
    return case.problem.name + (f" ({parameter_label(case.parameters)})" if case.values else "")


def print_json(value: Any) -> None:
    print(json.dumps(json_safe(value), indent=2, allow_nan=False))
