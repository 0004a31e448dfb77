"""What a probe is to change, before it is manufactured."""

from dataclasses import dataclass
from typing import Literal, get_args

from mms.errors import ProblemError
from mms.manufacturing.recipe import Recipe
from mms.problem.model.problem import Problem
from mms.verification.blind_spots import ROUGH_START

Kind = Literal["initial", "boundary", "domain", "order", "parameter", "term", "rough", "forcing"]
KINDS: tuple[Kind, ...] = get_args(Kind)
BASE, TOGETHER, OWN = "base", "all together", "your solution"
FIRST_STEPS, TURNING, OTHER_START = "first steps", "a forcing that turns", "start time"
END_TIME, SHIFTED_DOMAIN = "end time", "shifted domain"
FORCING = "f"
"""As a suspect."""
LARGE_VALUES, NO_SOURCE = "large values", "no source"
SKIPPED_BY_NAME = (
    TOGETHER,
    OWN,
    FIRST_STEPS,
    TURNING,
    LARGE_VALUES,
    ROUGH_START,
    OTHER_START,
    END_TIME,
    SHIFTED_DOMAIN,
    "initial velocity",
)
"""The probes that --skip takes by their own names. It also takes a kind, or a suspect."""


class NotApplicableError(ProblemError):
    """A probe makes no sense for this solver. Any other error in building one is an omission."""


def not_built(error: ProblemError) -> str:
    cause = str(error).partition("\n")[0]
    return f"no such problem could be made ({cause})"


def initial_datum(order: int) -> str:
    return {0: "value", 1: "velocity"}.get(order, f"derivative {order}")


@dataclass(frozen=True)
class Design:
    """A recipe for a solution, and what a failure on it would mean."""

    name: str
    kind: Kind
    recipe: Recipe
    suspect: str = ""
    """What is to blame, if this fails where the base passes."""
    finding: str = ""
    """What that would mean, in words."""
    is_off: bool = False
    """Whether it switches a term off, which a solver need not allow."""
    cures: str = ""
    """The suspect, if this passes where others fail."""
    own: Problem | None = None
    """The file's own, if the probe is not manufactured."""

    @property
    def changes(self) -> set[str]:
        """The names of what differs from the base."""
        recipe = self.recipe
        changes = {*recipe.faces, *recipe.values, self.suspect} - {""}
        if recipe.starts:
            changes.add("initial")
        if recipe.moved or recipe.end is not None:
            changes.add("domain")
        return changes
