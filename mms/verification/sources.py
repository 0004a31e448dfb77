"""Where a study's runs come from: a built-in scheme, the user's solver, or saved results."""

from dataclasses import replace
from functools import partial
from math import ceil, inf

from mms.problem.model.problem import Case
from mms.solvers.adaptive import Adaptive
from mms.solvers.built_in import BuiltIn
from mms.solvers.grid import Grid
from mms.solvers.own import External, OwnSolver
from mms.solvers.record import Solver, record
from mms.solvers.saved import Saved
from mms.solvers.troubles import Exhausted, Trouble
from mms.verification.measuring.errors import Errors
from mms.verification.planning import extent as extents
from mms.verification.planning.extent import FEWEST_CELLS, Extent
from mms.verification.planning.limits import Limits
from mms.verification.planning.resolution import coarsest_grid
from mms.verification.planning.work import TypicalSolver
from mms.verification.request import Request, limits_of
from mms.verification.studies.runs import Progress, Runs
from mms.verification.timing.budget import Budget
from schemes.space.coverage import highest_derivative


def of_a_scheme(
    case: Case, scheme: BuiltIn, request: Request, budget: Budget, progress: Progress | None
) -> Runs:
    settings = request.settings(case)
    limits, fewest = limits_of(case, settings, request), FEWEST_CELLS
    if (highest := ceil(highest_derivative(case.for_schemes))) > 2:
        # The one-sided differences at the two ends need room.
        limits = replace(limits, min_cells=2 * highest + 2 if case.for_schemes.boundary else 8)
        fewest = 2 ** (limits.min_cells - 1).bit_length()
    extent = _extent(case, request, coarsest_grid(case, settings, fewest))
    extent = extents.for_a_built_in_scheme(extent, settings, scheme.work)
    errors = Errors(case, request.norm)
    return Runs(errors, partial(record, scheme), extent, limits, scheme.work, budget, progress)


def of_own_solver(
    external: External, own: OwnSolver, request: Request, budget: Budget, progress: Progress | None
) -> Runs:
    case, settings = external.case, request.settings(external.case)
    limits = limits_of(case, settings, request)
    # In one dimension there is room for a finer start, unless every cell costs steps.
    has_room = limits.dimensions == 1 and not limits.has_a_condition
    coarsest = coarsest_grid(case, settings, 2 * FEWEST_CELLS if has_room else FEWEST_CELLS)
    extent = _extent(case, request, coarsest)
    solver: Solver = partial(record, external)
    if own.is_adaptive(case):
        solver = Adaptive(external)
        steps = max(_fewest_steps(solver, extent.other.cells), coarsest.steps)
        extent = replace(_extent(case, request, Grid(coarsest.cells, steps)), is_adaptive=True)
    elif request.has_degrees:
        extent = extents.for_degrees(extent)
    if limits.has_a_condition:
        extent = extents.for_stability(extent, limits)
    work = TypicalSolver(limits.dimensions, len(case.for_users.unknowns), limits.has_a_condition)
    return Runs(Errors(case, request.norm), solver, extent, limits, work, budget, progress)


def of_saved_results(case: Case, saved: Saved, request: Request) -> tuple[External, Runs]:
    """They have been made already, so they take no work and no budget."""
    outputs = saved.runs(case)
    external = External(case, outputs.__getitem__, request.norm, request.has_degrees)
    extent = extents.for_saved_runs(outputs)
    finest = extent.standard
    limits = Limits(len(case.for_users.axes), finest.steps, finest.cells, saved=frozenset(outputs))
    errors, solver = Errors(case, request.norm), partial(record, external)
    return external, Runs(errors, solver, extent, limits, lambda grid: 0.0, Budget(inf))


def _extent(case: Case, request: Request, coarsest: Grid) -> Extent:
    extent = extents.extent_of(request.settings(case), coarsest, len(case.for_users.axes))
    return replace(extent, is_brief=request.is_brief, most_work=request.most_work)


def _fewest_steps(solver: Adaptive, cells: int) -> int:
    """Those at the loosest tolerance; 0 if the solver fails there, as the study will then see."""
    try:
        return solver.fewest_steps(cells)
    except Exhausted:
        raise  # the machine's limit, which must not change the grids
    except Trouble:
        return 0
