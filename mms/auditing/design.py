"""What a probe is to change, before it is manufactured."""

from dataclasses import dataclass
from typing import Literal, get_args

from mms.auditing.manufacturing.recipe import Recipe
from mms.problem.model.problem import Problem

Kind = Literal["initial", "boundary", "domain", "order", "parameter", "term", "rough", "forcing"]
KINDS: tuple[Kind, ...] = get_args(Kind)
BASE, TOGETHER, OWN = "base", "all together", "your solution"
FIRST_STEPS, TURNING, OTHER_START = "first steps", "a forcing that turns", "start time"


@dataclass(frozen=True)
class Design:
    """A recipe for a solution, and what a failure on it would mean."""

    name: str
    kind: Kind
    recipe: Recipe
    subject: str = ""
    """The suspect, if this fails where the base passes."""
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
        changes = {*recipe.faces, *recipe.values, self.subject} - {""}
        if recipe.starts:
            changes.add("initial")
        if recipe.moved:
            changes.add("domain")
        return changes
