"""Which textbook scheme a solver is, from its values on a coarse grid.

Two codes of one scheme agree to round-off, and two schemes differ by their errors. A difference is
no fault: a fast history sum, an iteration's tolerance and a corrected start all make one.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from math import inf, isclose, log
from typing import Literal

import numpy as np

from mms.errors import ProblemError
from mms.problem.model.problem import Case
from mms.solvers.blas import one_blas_thread
from mms.solvers.built_in import as_field, with_complex_unknowns
from mms.solvers.grid import Grid
from mms.solvers.record import Field, Run
from mms.verification.judging.thresholds import (
    DISTINCT_SCHEME_RATIO,
    MIN_SIGNAL_TO_NOISE,
    SAME_VALUES,
)
from mms.verification.measuring.fields import largest, restricted
from mms.verification.planning.claims import check_method
from mms.verification.planning.prediction import expect_in_space
from mms.verification.report import Recognised
from mms.verification.request import Request
from schemes import SCHEMES, SchemeError
from schemes.problem import STENCILS
from schemes.solver import obstacle, solve_unchecked
from schemes.time.theory import Method


@dataclass(frozen=True)
class Textbook:
    """A built-in scheme as a textbook has it: with no starting weights, and no averaged data."""

    scheme: str
    stencil: str
    initial_by: Literal["values", "derivatives"]
    """Whether it differences the initial value, or takes that out first as Wang and Vong do."""

    def difference(self, case: Case, run: Run) -> float:
        """From that run, relative to its size. Infinite if the two cannot be compared."""
        ours = self._solved(case, run.grid, grading_of(case, run))
        first = np.searchsorted(run.solution.t, case.for_users.domain["t"][0], "right")
        theirs = run.solution.levels(slice(int(first), None))
        if ours is None or not _has_the_points_and_times(ours, theirs):
            return inf
        size = largest(ours.u)
        return largest(theirs.u - restricted(ours, theirs)) / size if 0 < size < inf else inf

    def _solved(self, case: Case, grid: Grid, grading: float) -> Field | None:
        """None if the scheme does not apply, or breaks down."""
        given = case.for_schemes
        problem = replace(given, stencil=self.stencil, initial_by=self.initial_by, exponents=())
        lacks_them = self.initial_by == "derivatives" != given.initial_by
        takes_the_steps = grading == 1 or (grading > 1 and self.method.takes_grading)
        with suppress(SchemeError, ProblemError), one_blas_thread():
            if takes_the_steps and not (lacks_them or obstacle(problem, self.scheme)):
                solution = solve_unchecked(problem, *grid, self.scheme, grading)
                is_complex = case.statement.is_complex
                return as_field(with_complex_unknowns(solution) if is_complex else solution)
        return None

    def recognised(self, case: Case, difference: float) -> Recognised:
        stencil = self.stencil if _has_a_stencil(case) else None
        return Recognised(self.method.name, stencil, difference)

    @property
    def method(self) -> Method:
        return SCHEMES[self.scheme].method

    def claimed_in(self, request: Request, case: Case) -> Request:
        """The request, with this scheme's orders where it has no claim and theory has one."""
        if not request.has_claim_in_time and self.has_a_theory(case):
            request = replace(request, method=self.scheme)
        is_unclaimed = request.space_order is None and case.for_users.axes
        if is_unclaimed and (claim := expect_in_space(case, self.stencil)).can_fail:
            why = f"{claim.why}, as recognised"
            request = replace(request, space_order=claim.order, why_in_space=why)
        return request

    def has_a_theory(self, case: Case) -> bool:
        """Whether --method of its name claims its orders on this equation."""
        try:
            check_method(case, self.method)
        except ProblemError:
            return False
        return self.method.name == self.scheme


Matches = dict[Textbook, float]
"""The schemes that have a solver's values, each with its largest difference from them."""


def textbook_schemes(case: Case) -> Iterator[Textbook]:
    """All that could be a solver of this equation."""
    if isinstance(case.form, str) or case.up_to_constant or "t" not in case.for_users.domain:
        return
    if not case.for_users.axes:
        yield from (Textbook(scheme, STENCILS[0], "derivatives") for scheme in SCHEMES)
        return
    for scheme, stencil in product(SCHEMES, reversed(STENCILS)):
        yield Textbook(scheme, stencil, "values")
        yield Textbook(scheme, stencil, "derivatives")


def matching(case: Case, run: Run, among: Matches | None = None) -> Matches:
    """Those of the schemes, or of those that have matched so far, that give this run's values."""
    so_far = dict.fromkeys(textbook_schemes(case), 0.0) if among is None else among
    differences = {k: k.difference(case, run) for k in so_far}
    nearest = max(min(differences.values(), default=inf), *run.round_off, run.precision)
    most = min(tolerance(run), DISTINCT_SCHEME_RATIO * nearest)
    return {k: max(so_far[k], own) for k, own in differences.items() if own <= most}


def tolerance(run: Run) -> float:
    return max(SAME_VALUES, MIN_SIGNAL_TO_NOISE * run.precision)


def the_one(matches: Matches, case: Case, claimed: str | None) -> Textbook | None:
    """None unless they are all one scheme. On whole orders L1 and Grünwald's rule are."""
    orders = (d.order for own in case.in_numbers.time_derivatives for d in own)
    is_classical = all(order % 1 == 0 for order in orders)
    is_one_in_time = is_classical or len({k.scheme for k in matches}) == 1
    is_one_in_space = not _has_a_stencil(case) or len({k.stencil for k in matches}) == 1
    if not (matches and is_one_in_time and is_one_in_space):
        return None
    return min(matches, key=lambda k: k.method.name != claimed)


def _has_a_stencil(case: Case) -> bool:
    """Whether it has a whole derivative in space. A fractional one has one rule only."""
    parts = (part for term in case.for_schemes.all_terms for part in term.derivative)
    return any(isinstance(part, int) and part > 0 for part in parts)


def against_the_claim(recognised: Recognised | None, claimed: str | None) -> list[str]:
    """A warning, if it is another scheme than --method names."""
    if recognised is None or claimed in (None, recognised.scheme):
        return []
    return [f"--method claims {claimed}, but this solver is {recognised.scheme}"]


def grading_of(case: Case, run: Run) -> float:
    """The r for which the run's first time is T (1/N)^r; 1 if it has not every level."""
    (start, end), times = case.for_users.domain["t"], run.solution.t
    later = times[times > start]
    if len(later) != run.grid.steps or len(later) < 2:
        return 1.0
    grading = log((end - start) / (later[0] - start)) / log(len(later))
    return 1.0 if isclose(grading, 1, rel_tol=1e-6) else grading


def _has_the_points_and_times(ours: Field, theirs: Field) -> bool:
    if theirs.is_scattered or theirs.u.shape[1] != ours.u.shape[1]:
        return False
    pairs = zip((ours.t, *ours.nodes), (theirs.t, *theirs.nodes), strict=True)
    return all(_are_among(wanted, line) for line, wanted in pairs)


def _are_among(wanted: np.ndarray, line: np.ndarray) -> bool:
    places = np.interp(wanted, line, np.arange(len(line)))
    return bool(len(places)) and bool(np.abs(places - places.round()).max() < 1e-6)
