"""`mms.verify` and `mms.audit`, with results that show themselves at a prompt or in a notebook.

They import `mms.output` only then, since a program that reads the verdict does not need it.
"""

from collections.abc import Iterable
from concurrent.futures import Executor
from contextlib import AbstractContextManager, closing, nullcontext
from functools import partial
from os import PathLike
from typing import Any

from mms.auditing import report as auditing
from mms.auditing.audit import Auditor
from mms.errors import ProblemError
from mms.problem.model.files import load_equation
from mms.problem.model.problem import Problem
from mms.solvers.named import Named
from mms.solvers.own import OwnSolver
from mms.solvers.python.calling import UserSolver
from mms.solvers.results.taking import Pairs
from mms.solvers.saved import Paths
from mms.verification import report as verification
from mms.verification.request import Request
from mms.verification.sweeps.sweep import (
    Attempts,
    Interrupted,
    Source,
    gather,
    in_turn,
    make_request,
    on_executor,
    sweep,
)


class Report(verification.Report):
    """What `verify` gives."""

    def __repr__(self) -> str:
        from mms.output.terminal import report_text

        return report_text(self)

    def _repr_html_(self) -> str:
        from mms.output.html import report_fragment

        return report_fragment(self, plots=False)


class Audit(auditing.Audit):
    """What `audit` gives."""

    def __repr__(self) -> str:
        from mms.output.audits import audit_text

        return audit_text(self)

    def _repr_html_(self) -> str:
        from mms.output.audits import audit_fragment

        return audit_fragment(self, plots=False)


def verify(
    problem: Source | Iterable[Source],
    *,
    scheme: str | None = None,
    solver: UserSolver | str | None = None,
    time_order: Any = None,
    space_order: Any = None,
    executor: Executor | None = None,
    norm: str = "max",
    results: Paths | None = None,
    method: str | None = None,
    rough_order: Any = None,
    stable: str | None = None,
    assign: Pairs | None = None,
    take: Pairs | None = None,
    stencil: str | None = None,
    **study: Any,
) -> Report:
    """Run the convergence studies of a problem, a file, a folder, or several of these.

    `study` takes the keys of a file's [study] table: grading, steps, cells, max_steps, max_cells
    and budget. Bad input in a single problem raises; among several it goes to `Report.errors`.
    """
    own = Named(solver, assign, take, results).made()
    request = make_request(
        scheme, own, time_order, space_order, study, norm, method, rough_order, stable, stencil
    )
    single = isinstance(problem, Problem | str | PathLike)
    problems, errors = gather([problem] if single else problem)  # type: ignore[list-item, arg-type]
    cases = [case for found in problems for case in found.cases]
    try:
        with _closing(request, solver):
            report = Report(**vars(sweep(cases, request, _attempts(executor), errors)))
    except Interrupted as interruption:
        interruption.report = Report(**vars(interruption.report))
        raise
    if single and report.errors and not report.cases:
        raise ProblemError(report.errors[0])
    return report


def audit(
    problem: Source,
    *,
    solver: UserSolver | str | None = None,
    time_order: Any = None,
    space_order: Any = None,
    norm: str = "max",
    scheme: str | None = None,
    skip: str | Iterable[str] = (),
    budget: float | None = None,
    executor: Executor | None = None,
    method: str | None = None,
    rough_order: Any = None,
    stable: str | None = None,
    assign: Pairs | None = None,
    take: Pairs | None = None,
    stencil: str | None = None,
    **study: Any,
) -> Audit:
    """Verify a solver on manufactured probes, and say where its bugs may be.

    `skip` names kinds of probes, faces, parameters or terms. `budget` is in seconds, for it all.
    """
    own = Named(solver, assign, take).made()
    request = make_request(
        scheme, own, time_order, space_order, study, norm, method, rough_order, stable, stencil
    )
    problem = problem if isinstance(problem, Problem) else load_equation(problem)
    skip = [skip] if isinstance(skip, str) else skip
    with _closing(request, solver):
        result = Audit(**vars(Auditor(problem, request, skip, budget, _attempts(executor)).run()))
    if result.interrupted:
        raise Interrupted(result, f"{len(result.probes)} finished probe(s)")
    return result


def _attempts(executor: Executor | None) -> Attempts:
    return partial(on_executor, executor) if executor else in_turn


def _closing(request: Request, solver: object) -> AbstractContextManager[object]:
    """Ends the solver's processes, unless the caller made it, as the pytest plugin does."""
    return nullcontext() if isinstance(solver, OwnSolver) else closing(request)
