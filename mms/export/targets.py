"""The targets, by name."""

from contextlib import suppress

from mms import version_1
from mms.errors import ProblemError, did_you_mean
from mms.export.checking import checked_program, unchecked_program
from mms.export.languages.c import C
from mms.export.languages.fortran import Fortran
from mms.export.languages.matlab import Matlab
from mms.export.languages.muparser import MuParser
from mms.export.languages.python import Python
from mms.export.languages.target import Target, identifier
from mms.export.languages.ufl import Ufl
from mms.export.latex import document, latex_statement
from mms.export.program import Program
from mms.problem.model.problem import Case, Problem

TARGETS: dict[str, Target] = {
    "python": Python(),
    "matlab": Matlab(),
    "c": C(),
    "fortran": Fortran(),
    "ufl": Ufl(),
    "muparser": MuParser(),
}
FRESH = "problem"
"""The name of an export that is made for one study."""


def _target(name: str) -> Target:
    if name not in TARGETS:
        names = [*TARGETS, "latex"]
        hint = did_you_mean(name, names) or f"; the targets are {', '.join(names)}"
        raise ProblemError(f"there is no target {name!r}{hint}")
    return TARGETS[name]


def file_name(problem: Problem, to: str) -> str:
    return identifier(problem.name) + (".tex" if to == "latex" else _target(to).suffix)


def export(problem: Problem, to: str, name: str | None = None, fragment: bool = False) -> str:
    """`name` is for a MATLAB function or a Fortran module. The first case gives the defaults."""
    target = None if to == "latex" else _target(to)
    _check_options(to, name, fragment)
    for case in problem.cases:
        case.certify()
    if target is None:
        statement = latex_statement(problem)
        return f"{statement}\n" if fragment else document(statement)
    twin = problem.on_x_and_t if to in version_1.EXPORT_TARGETS else None
    program = checked_program((twin or problem).cases, target)
    return target.source(program, name if name == FRESH else identifier(name or problem.name))


def _check_options(to: str, name: str | None, fragment: bool) -> None:
    if fragment and to != "latex":
        raise ProblemError("--fragment is for --to latex")
    if to == "matlab" and name and name not in (FRESH, identifier(name)):
        raise ProblemError(f"MATLAB could not call {name}.m; name it {identifier(name)}.m")


def fresh_export(case: Case, to: str, is_shared: bool, name: str = FRESH) -> str:
    """For a study of this case, with its own coordinates. If shared, it serves the others too."""
    target = _target(to)
    cases, program = case.problem.cases, None
    if is_shared and all(other.for_users.domain == case.for_users.domain for other in cases):
        with suppress(ProblemError):
            program = checked_program(cases, target)
    return _for_its_arguments(program or checked_program([case], target), case, target, name)


def unchecked_export(case: Case, to: str, name: str) -> str:
    """For a run that counts only if it equals a built-in scheme's, which checks its data too."""
    target = _target(to)
    return _for_its_arguments(unchecked_program(case, target), case, target, name)


def _for_its_arguments(program: Program, case: Case, target: Target, name: str) -> str:
    # The user's code is written for these arguments, even where the formulas have their values.
    program.parameters = program.parameters or {s: case.parameters[s.name] for s in case.values}
    return target.source(program, name)
