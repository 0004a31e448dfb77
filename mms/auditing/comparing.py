"""The probes of a recognised solver: its values beside those of the scheme that it is.

Equal values on a tiny grid say that it is that scheme on this probe too, and so has its orders.
They say nothing of long histories or many cells, so some probes are compared on those as well.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

from mms.auditing.design import OWN, TOGETHER, Design
from mms.auditing.repeating import coarse_grid
from mms.errors import ProblemError
from mms.manufacturing.subject import Subject
from mms.problem.model.problem import Case
from mms.solvers.grid import Grid
from mms.solvers.own import External, OwnSolver
from mms.solvers.record import Run, record
from mms.solvers.troubles import Exhausted, Trouble
from mms.verification.blind_spots import ROUGH_START
from mms.verification.experiments import recognition
from mms.verification.experiments.recognition import Textbook
from mms.verification.judging.evidence import Claim, Mesh
from mms.verification.judging.thresholds import SAME_ORDER
from mms.verification.planning.claims import Claimed, claim_in_time
from mms.verification.planning.extent import LONG_HISTORY
from mms.verification.planning.prediction import expect_in_space
from mms.verification.report import Recognised
from mms.verification.request import Request, claims_of

_FEW_CELLS, _MANY_CELLS = {0: 0, 1: 16, 2: 8, 3: 4}, {0: 0, 1: 128, 2: 64, 3: 16}
"""By the dimensions. A study goes at least as far, and so can judge a difference there."""


@dataclass(frozen=True)
class Comparison:
    """A solver, and the scheme that it has been recognised as."""

    subject: Subject
    solver: "_Solver"
    textbook: Textbook
    recognised: Recognised

    @classmethod
    def of(
        cls, subject: Subject, request: Request, base: Recognised, cases: Sequence[Case]
    ) -> "Comparison | None":
        """None unless the scheme that it is on the `base` has its values on all these cases too."""
        assert request.solver
        solver, schemes = _Solver(request.solver), recognition.textbook_schemes(cases[0])
        matches = {k: base.difference for k in schemes if k.method.name == base.scheme}
        for case in cases:
            if (run := solver.run(case, _tiny(subject, case))) is None:
                return None
            matches = recognition.matching(case, run, matches)
        if not matches or not (found := recognition.the_one(matches, cases[-1], request.method)):
            return None
        return cls(subject, solver, found, found.recognised(cases[-1], matches[found]))

    def agreement(self, design: Design, case: Case, request: Request) -> str:
        """In words; empty unless the values are equal, and the scheme has the claimed orders."""
        grids, largest = list(self._grids(design, case, request)), 0.0
        for grid in grids:
            if (run := self.solver.run(case, grid)) is None:
                return ""
            largest = max(largest, self.textbook.difference(case, run))
            if largest > recognition.tolerance(run) or not self._meets(case, request, run):
                return ""
        listed = ", and with ".join(map(str, grids))
        return f"with {listed}, {self.textbook.recognised(case, largest)}"

    def _grids(self, design: Design, case: Case, request: Request) -> Iterator[Grid]:
        tiny, settings = _tiny(self.subject, case), request.settings(case)
        has_it_all = design.name == TOGETHER or design.name.startswith(OWN)
        if has_it_all or design.kind == "order" or design.name == ROUGH_START:
            yield tiny.with_count("time", max(min(LONG_HISTORY, settings.max_steps), tiny.steps))
        else:
            yield tiny
        if has_it_all and tiny.cells and self.subject.condition is None:
            many = _MANY_CELLS[len(case.for_users.axes)]
            yield tiny.with_count("space", min(many, settings.max_cells))

    def _meets(self, case: Case, request: Request, run: Run) -> bool:
        """Whether the scheme's orders on this case are at least those that are claimed."""
        mesh = Mesh(recognition.grading_of(case, run), len(run.solution.t) > 1)
        with suppress(ProblemError):
            claims = claims_of(case, request)
            is_final = request.norm.startswith("final")
            in_time = claim_in_time(case, Claimed(method=self.textbook.method), is_final)
            if not _is_at_least(in_time.on(mesh), claims["time"].on(mesh)):
                return False
            in_space = "space" in claims and not request.skips_space
            return not in_space or _is_at_least(
                expect_in_space(case, self.textbook.stencil), claims["space"]
            )
        return False


def _is_at_least(theory: Claim, claim: Claim) -> bool:
    pairs = (theory.order, claim.order), (theory.final_order, claim.final_order)
    holds = all((known or 0) >= (claimed or 0) - SAME_ORDER for known, claimed in pairs)
    return holds and not (claim.is_spectral or claim.of_each_unknown)


def _tiny(subject: Subject, case: Case) -> Grid:
    values = {name: case.parameters[name] for name in subject.free}
    return coarse_grid(subject, _FEW_CELLS[len(case.for_users.axes)], [values], is_adaptive=False)


class _Solver:
    """The user's, made ready once for each case: an export takes longer than a tiny run."""

    def __init__(self, solver: OwnSolver) -> None:
        self._ready = lru_cache(maxsize=4)(
            lambda case: External(case, solver.ready_without_checks(case), "max")
        )

    def run(self, case: Case, grid: Grid) -> Run | None:
        """None if it gives no result. A study will then say why."""
        try:
            return record(self._ready(case), grid)
        except Exhausted:
            raise
        except (Trouble, ProblemError):
            return None
