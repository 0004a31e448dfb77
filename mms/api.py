"""The commands as functions, with results that show themselves at a prompt or in a notebook.

They import `mms.output` only then, since a program that reads the verdict does not need it. Nor
does one that verifies need the code that generates and compares.
"""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager, closing, nullcontext
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any
from warnings import warn

from mms.auditing import report as auditing
from mms.auditing.audit import Auditor
from mms.comparison import report as comparing
from mms.errors import ProblemError
from mms.problem.model.files import load, load_equation
from mms.problem.model.problem import Problem
from mms.problem.statement.keys import as_list
from mms.solvers.named import Named, one_for_each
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

FileName = str | PathLike[str]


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


class Comparison(comparing.Comparison):
    """What `compare` gives."""

    def __repr__(self) -> str:
        from mms.output.comparisons.formats import as_text

        return as_text(self)

    def save(
        self, out: FileName | Iterable[FileName], plot: str | Iterable[str] | None = None
    ) -> None:
        """As a table or a figure, by the suffix. `plot` is "order", "work" or "history"."""
        from mms.output.comparisons import formats

        for path, kind in formats.destinations(_paths(out), plot).items():
            formats.write(self, kind, path)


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


def generate(
    problem: Source, count: int = 5, features: str | Iterable[str] | None = None, seed: int = 0
) -> list[Problem]:
    """Problems for an equation, easiest first. Each has its file's text as `source_text`.

    Every one has all the `features`; with none, they are a spread.
    """
    from mms.generation.generator import Generator

    problem = problem if isinstance(problem, Problem) else load_equation(problem)
    generator = Generator(problem, count, features, seed)
    problems = generator.problems()
    for note in generator.notes:
        warn(note, stacklevel=2)
    return problems


def compare(
    problem: Source,
    *,
    solver: Any = None,
    scheme: str | Iterable[str] | None = None,
    steps: Any = None,
    cells: Any = None,
    norm: str | Iterable[str] = "max",
    grading: Any = None,
    stencil: str | None = None,
    seconds: bool = True,
    assign: Pairs | Sequence[Pairs | None] | None = None,
    take: Pairs | Sequence[Pairs | None] | None = None,
    out: FileName | Iterable[FileName] = (),
    plot: str | Iterable[str] | None = None,
) -> Comparison:
    """The errors, rates and CPU seconds of solvers, on the same problem and grids.

    `solver` is one, a list, or a mapping from the names to print; `assign` and `take` are then one
    for all, or lists as long. One of `steps` and `cells` is a list. The other is a number, a list
    as long, or a formula such as "cells^2". A solver that fails has `failures` in its series.
    """
    from mms.comparison.comparing import Comparer
    from mms.output.comparisons import formats, plots
    from mms.output.files import check_writable

    problem = problem if isinstance(problem, Problem) else load(problem)
    comparer = Comparer(
        problem,
        _named_solvers(solver, assign, take),
        cells=cells,
        steps=steps,
        scheme=scheme,
        grading=grading,
        norm=norm,
        stencil=stencil,
        seconds=seconds,
    )
    for path, kind in formats.destinations(_paths(out), plot).items():
        check_writable(path)
        plots.check_plot(comparer.result, kind)
    comparison = Comparison(**vars(comparer.run()))
    comparison.warnings += [str(k) for case in problem.cases for k in case.mismatches]
    if comparison.interrupted:
        raise Interrupted(comparison, "the finished rows")
    for message in (*comparison.warnings, *formats.failures(comparison)):
        warn(message, stacklevel=2)
    if comparison.measured:
        comparison.save(out, plot)
    return comparison


def _named_solvers(given: Any, assign: Any, take: Any) -> list[tuple[str, OwnSolver]]:
    is_named = isinstance(given, Mapping)
    solvers = list(given.values()) if is_named else [] if given is None else as_list(given)
    names = list(given) if is_named else [None] * len(solvers)
    each = [one_for_each(k, len(solvers), name) for name, k in (("assign", assign), ("take", take))]
    found = []
    for name, *flags in zip(names, solvers, *each, strict=True):
        if (solver := Named(*flags).made()) is None:
            raise ProblemError("the solver must be a function, not None")
        found.append((str(name or solver.name), solver))
    return found


def _paths(given: FileName | Iterable[FileName]) -> list[Path]:
    return list(map(Path, [given] if isinstance(given, str | PathLike) else given))


def _attempts(executor: Executor | None) -> Attempts:
    return partial(on_executor, executor) if executor else in_turn


def _closing(request: Request, solver: object) -> AbstractContextManager[object]:
    """Ends the solver's processes, unless the caller made it, as the pytest plugin does."""
    return nullcontext() if isinstance(solver, OwnSolver) else closing(request)
