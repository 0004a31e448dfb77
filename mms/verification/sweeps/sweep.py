"""Many cases, in this process or on an executor. No failure of one loses the others."""

from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import BrokenExecutor, Executor, as_completed
from contextlib import closing, suppress
from copy import copy
from dataclasses import replace
from functools import partial
from math import inf
from os import PathLike
from pathlib import Path
from typing import Any

from mms.errors import ProblemError, check_choice, internal
from mms.problem.model.discovery import problem_files
from mms.problem.model.files import load
from mms.problem.model.problem import Case, Problem, check_scheme_name, check_stencil_name
from mms.problem.statement.keys import StudySettings, parameter_label
from mms.solvers.grid import Grid
from mms.solvers.own import OwnSolver
from mms.verification.case import verify_case
from mms.verification.measuring.norms import JUDGED_NORMS
from mms.verification.report import CaseReport, Report
from mms.verification.request import Request
from schemes.time.theory import METHODS

Source = Problem | str | PathLike[str]
Attempt = list[CaseReport] | str
"""A case's reports, or why it has none."""
Results = Generator[tuple[int, Attempt], None, None]
"""Each with the place of its case, as they arrive."""
Attempts = Callable[[Sequence[Case], Request], Results]


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a sweep or an audit. `report` holds what had finished."""

    def __init__(self, report: Any, what: str) -> None:
        super().__init__(f"{what} are in this exception's .report")
        self.report = report


def make_request(
    scheme: str | None,
    solver: OwnSolver | None,
    time_order: Any,
    space_order: Any,
    study: dict[str, Any],
    norm: str = "max",
    method: str | None = None,
    rough_order: Any = None,
    stable: str | None = None,
    stencil: str | None = None,
) -> Request:
    if method is not None:
        check_choice(method, "method", METHODS)
    if norm not in JUDGED_NORMS:
        raise ProblemError(f"there is no norm {norm!r}; the norms are {', '.join(JUDGED_NORMS)}")
    check_scheme_name(scheme, "all")
    StudySettings().updated(study)
    check_stencil_name(stencil)
    if solver is not None and (scheme or study.get("grading")):
        raise ProblemError("a scheme or a grading is for the built-in schemes, not for your solver")
    if solver is not None and stencil:
        raise ProblemError("a stencil is for the built-in schemes; claim yours with --space-order")
    return Request(
        scheme, solver, time_order, space_order, study, norm, method, rough_order, stable, stencil
    )


def gather(
    sources: Iterable[Source], read: Callable[[Any], Problem] = load
) -> tuple[list[Problem], list[str]]:
    """The problems that load, and a message for each that does not."""
    problems, errors = [], []
    for source in sources:
        if isinstance(source, Problem):
            problems.append(source)
            continue
        files: Sequence[str | PathLike[str]] = (
            problem_files(Path(source)) if Path(source).is_dir() else [source]
        )
        if not files:
            errors.append(f"{source}: the folder has no problem files")
        for file in files:
            try:
                problems.append(read(file))
            except ProblemError as error:
                errors.append(str(error))
    return problems, errors


def sweep(
    cases: Sequence[Case],
    request: Request,
    attempts: Attempts,
    errors: Sequence[str] = (),
    on_result: Callable[[Attempt], None] = lambda attempted: None,
) -> Report:
    finished: dict[int, Attempt] = {}

    def report(interrupted: bool) -> Report:
        ordered = [finished[index] for index in sorted(finished)]
        reports = [r for attempted in ordered if not isinstance(attempted, str) for r in attempted]
        messages = dict.fromkeys([*errors, *(o for o in ordered if isinstance(o, str))])
        return Report(tuple(reports), tuple(messages), interrupted)

    told = 0  # results are passed on in order, however they arrive
    results = attempts(cases, request)
    try:
        budgets = (case.problem.study.updated(request.study).budget for case in cases)
        request.load(max(budgets, default=inf))
        for index, attempted in results:
            finished[index] = attempted
            while told in finished:
                told += 1
                on_result(finished[told - 1])
    except KeyboardInterrupt:
        for index in sorted(finished)[told:]:
            with suppress(KeyboardInterrupt):
                on_result(finished[index])
        done = report(interrupted=True)
        raise Interrupted(done, f"{len(done.cases)} finished case(s)") from None
    finally:
        results.close()
    return report(interrupted=False)


def attempt(
    case: Case, request: Request, progress: Callable[[Grid], None] | None = None
) -> Attempt:
    try:
        return verify_case(case, request, progress)
    except ProblemError as error:
        several = len(case.problem.cases) > 1
        return f"{error}\n    (with {parameter_label(case.parameters)})" if several else str(error)
    except Exception as error:
        return lost(case, internal(error))


def attempt_alone(case: Case, request: Request) -> Attempt:
    """With a solver of its own, since an executor's threads would share one."""
    with closing(replace(request, solver=copy(request.solver))) as own:
        return attempt(case, own)


def lost(case: Case, cause: str) -> str:
    return (
        f"{case.problem.origin or case.problem.name} ({parameter_label(case.parameters)}): {cause}"
    )


def in_turn(
    cases: Sequence[Case],
    request: Request,
    progress: Callable[[Case, Grid], None] | None = None,
) -> Results:
    for index, case in enumerate(cases):
        yield index, attempt(case, request, partial(progress, case) if progress else None)


def on_executor(executor: Executor, cases: Sequence[Case], request: Request) -> Results:
    futures = {}
    try:
        for index, case in enumerate(cases):
            try:
                futures[executor.submit(attempt_alone, case, request)] = index
            except BrokenExecutor:
                yield index, lost(case, "its worker failed before it began")
        for future in as_completed(futures):
            index = futures[future]
            try:
                attempted = future.result()
            except Exception as error:
                attempted = lost(
                    cases[index], f"its worker failed ({type(error).__name__}: {error})"
                )
            yield index, attempted
    finally:
        for future in futures:
            future.cancel()
