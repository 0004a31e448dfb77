"""A whole comparison. No failure of one solver loses the others' results."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any

from mms.comparison.grids import Refinement, listed, refinement
from mms.comparison.measuring import Measurement, failure_of
from mms.comparison.report import Comparison, Series
from mms.comparison.solvers import Entry, Schemes, own_entry, with_distinct_names
from mms.errors import ProblemError, check_choice
from mms.problem.model.problem import Problem, check_scheme_name, check_stencil_name
from mms.problem.statement.keys import parameter_label
from mms.solvers.own import OwnSolver
from mms.solvers.troubles import Trouble
from mms.verification.measuring.norms import JUDGED_NORMS
from mms.verification.solution import remark_on_rough_data


class Comparer:
    """All that can be refused is refused when it is made, before any run."""

    def __init__(
        self,
        problem: Problem,
        solvers: Sequence[tuple[str, OwnSolver]],
        *,
        cells: Any,
        steps: Any,
        scheme: Any,
        grading: Any,
        norm: Any,
        stencil: str | None,
        seconds: bool,
    ) -> None:
        """Each of the `solvers` has its name in front."""
        schemes = _schemes(listed(scheme), listed(grading), stencil, bool(solvers), seconds)
        self.solvers, norms = with_distinct_names(solvers, schemes.names), _norms(norm)
        problem = problem.for_call(has_cells=bool(listed(cells)), has_steps=bool(listed(steps)))
        with problem.located():
            refinements = {case: refinement(case, cells, steps) for case in problem.cases}
            refined = refinements[problem.cases[0]].directions
            self.result = Comparison(problem, norms, refined, seconds)
            self.entries: list[tuple[Entry, Refinement]] = []
            for case, grids in refinements.items():
                case.certify()
                if not all(norm.startswith("final") for norm in norms):
                    self._warn(remark_on_rough_data(case))
                own = (own_entry(case, *pair, norms, seconds) for pair in self.solvers.items())
                self.entries += [(k, grids) for k in (*own, *schemes.entries(case, self._warn))]

    @property
    def rows(self) -> int:
        """How many there are to measure."""
        return sum(len(refinement.grids) for _, refinement in self.entries)

    def run(self, progress: Callable[[int, str], None] = lambda done, doing: None) -> Comparison:
        """After Ctrl-C, the result is `interrupted`, and holds the rows that were finished."""
        done = 0
        with ExitStack() as stack:
            for solver in self.solvers.values():
                stack.callback(solver.close)
            try:
                for entry, grids in self.entries:
                    self._measure(entry, grids, done, progress)
                    done += len(grids.grids)
            except KeyboardInterrupt:
                self.result.interrupted = True
        return self.result

    def _measure(
        self, entry: Entry, grids: Refinement, done: int, progress: Callable[[int, str], None]
    ) -> None:
        series, result, name = entry.series, self.result, label(entry.series)
        result.series.append(series)
        progress(done, name)
        try:
            solver = entry.solver()
        except (Trouble, ProblemError) as error:
            series.failures.append(failure_of(error))
            return
        measurement = Measurement(series, solver, grids, result.norms, result.has_seconds)
        measurement.run(lambda grid: progress(done + grids.grids.index(grid), f"{name}: {grid}"))
        for doubt in sorted(entry.doubts):
            self._warn(f"{series.solver}: {doubt}")
        if series.only:
            self._warn(
                f"{series.solver} gives only {series.only}; to be fair, use --norm final_max"
            )
        if warning := measurement.warning():
            self._warn(f"{name}: {warning}")

    def _warn(self, text: str) -> None:
        if text and text not in self.result.warnings:
            self.result.warnings.append(text)


def label(series: Series) -> str:
    """For a message: the solver, with what tells this series from its others."""
    details = [parameter_label(series.parameters)] if series.case.problem.cases[1:] else []
    if series.variant.grading not in (None, "1"):
        details.append(f"grading {series.variant.grading}")
    return series.solver + (f" ({', '.join(details)})" if details else "")


def _norms(given: Any) -> tuple[str, ...]:
    norms = listed(given) or ["max"]
    for norm in norms:
        check_choice(norm, "norm", JUDGED_NORMS)
    return tuple(dict.fromkeys(norms))


def _schemes(
    names: list[Any], gradings: list[Any], stencil: str | None, has_solvers: bool, is_timed: bool
) -> Schemes:
    for name in names:
        check_scheme_name(name, "all")
    check_stencil_name(stencil)
    if has_solvers and not names and (gradings or stencil):
        raise ProblemError(
            "a grading or a stencil is for the built-in schemes, so name one with --scheme; to "
            "give your solver a grading, make that a parameter of the problem"
        )
    return Schemes(names or ([] if has_solvers else [None]), gradings, stencil, is_timed)
