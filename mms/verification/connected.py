"""The user's solver with all the flags that it needs, which experiments find if it lacks some."""

from dataclasses import replace

import numpy as np

from mms.errors import ProblemError
from mms.problem.model.problem import Case
from mms.solvers.adaptive import on_grids
from mms.solvers.grid import Grid
from mms.solvers.own import External, OwnSolver, counts_of
from mms.solvers.troubles import NotFinite, OverBudget, Trouble
from mms.verification.request import Request
from mms.verification.timing.budget import Budget

_LEAST_TO_CONNECT = 60.0
"""Seconds. A smaller budget is meant for the studies."""


def with_its_solver_connected(request: Request, case: Case) -> Request:
    """Whoever gives the steps, or a condition on them, does not want them tied."""
    if request.solver is None:
        return request
    settings = request.settings(case)
    may_tie = not (settings.steps or request.stable)
    return replace(request, solver=connected(request.solver, case, may_tie, settings.budget))


def connected(solver: OwnSolver, case: Case, may_tie: bool = False, budget: float = 0) -> OwnSolver:
    """All the cases of a problem have the same flags.

    If it `may_tie`, a script that works out its steps from its cells is left to do that.
    """
    if solver.kind != "script":
        return solver
    from mms.solvers.scripts.script import Script  # so that other solvers need not load it

    assert isinstance(solver, Script)
    if solver.is_connected(case):
        return solver
    from mms.verification.connection.connecting import Connector

    may_tie = may_tie and case.exact is not None
    if (key := (case.problem, may_tie)) in solver.connected:
        return solver.connected[key]
    connector = Connector(solver, case.problem.cases[0], may_tie)
    try:
        # The script's arrays may hold anything, such as the values of a blow-up.
        with Budget(budget).enforced(_LEAST_TO_CONNECT), np.errstate(all="ignore"):
            as_ours = solver.as_ours if solver.as_ours and _runs(solver.as_ours, case) else None
            solver.connected[key] = as_ours or connector.connected()
    except OverBudget:
        raise connector.out_of_time() from None
    return solver.connected[key]


def _runs(solver: OwnSolver, case: Case) -> bool:
    """Whether it gives a result on a small grid."""
    grid = Grid(*(8 if count in counts_of(case) else 0 for count in Grid._fields))
    try:
        on_grids(External.of(case, solver, "max"), solver.is_adaptive(case))(grid)
    except OverBudget:
        raise
    except (ProblemError, Trouble) as trouble:
        solver.close()
        return isinstance(trouble, NotFinite)
    return True
