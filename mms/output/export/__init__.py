"""A problem as source code that stands alone, or as LaTeX."""

from mms.errors import ProblemError, did_you_mean
from mms.output.export.c import C
from mms.output.export.checking import checked_program
from mms.output.export.fortran import Fortran
from mms.output.export.matlab import Matlab
from mms.output.export.python import Python
from mms.output.export.target import Target, identifier
from mms.output.latex import latex_statement
from mms.problem.model.problem import Problem

TARGETS: dict[str, Target] = {
    "python": Python(),
    "matlab": Matlab(),
    "c": C(),
    "fortran": Fortran(),
}


def _target(name: str) -> Target:
    if name not in TARGETS:
        names = [*TARGETS, "latex"]
        hint = did_you_mean(name, names) or f"; the targets are {', '.join(names)}"
        raise ProblemError(f"there is no target {name!r}{hint}")
    return TARGETS[name]


def file_name(problem: Problem, to: str) -> str:
    return identifier(problem.name) + (".tex" if to == "latex" else _target(to).suffix)


def export(problem: Problem, to: str, name: str | None = None) -> str:
    """`name` is for a MATLAB function or a Fortran module. The first case gives the defaults."""
    target = None if to == "latex" else _target(to)
    if to == "matlab" and name and name != identifier(name):
        raise ProblemError(f"MATLAB could not call {name}.m; name it {identifier(name)}.m")
    for case in problem.cases:
        case.certify()
    if target is None:
        if len({case.general.forcing for case in problem.cases}) > 1:
            raise ProblemError("its cases need different formulas; choose one with --set")
        return latex_statement(problem.cases[0])
    return target.source(checked_program(problem, target.native), identifier(name or problem.name))
