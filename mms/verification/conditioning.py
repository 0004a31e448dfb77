"""Problems that amplify errors so much that a right solver would seem to fail."""

from collections.abc import Sequence

from mms.errors import ProblemError
from mms.verification.fields import exact_on, largest
from mms.verification.prediction import choose
from mms.verification.report import Study
from mms.verification.running.solvers import Breakdown, built_in
from mms.verification.runs import Runs

ILL_CONDITIONED = (
    "even the best built-in scheme is far from the solution on these grids, so the problem may "
    "amplify errors, as a growing reaction term does; shorten the time or weaken that term"
)
_FAR = 0.05
_SECONDS = 2.0


def is_ill_conditioned(runs: Runs, studies: Sequence[Study]) -> bool:
    """Whether the studies failed far from the solution, where the default scheme is too."""
    case, failed = runs.case, [study for study in studies if study.verdict == "fail"]
    if case.exact is None or not failed or any(len(study.levels) < 3 for study in failed):
        return False
    if any(study.levels[-1].errors["max"] < _FAR * runs.size for study in failed):
        return False
    try:
        solver = built_in(case, choose(case, None, None))
        cells = max(level.cells for study in studies for level in study.levels)
        steps = max(level.steps for study in studies for level in study.levels)
        while steps > runs.coarsest[1] and solver.cost(cells, steps) > _SECONDS:
            steps //= 2
        solution = solver(cells, steps)[0]
    except (ProblemError, Breakdown):
        return False
    return largest(solution.u - exact_on(case, solution)) > _FAR * runs.size
