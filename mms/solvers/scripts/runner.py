"""One process that runs a script's copy for a whole study."""

import re
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

from mms.solvers.command import scratch_folder
from mms.solvers.processes.server import Server
from mms.solvers.results.taking import Take
from mms.solvers.scripts.assigning import Assigned
from mms.solvers.scripts.ending import Ending
from mms.solvers.scripts.mirror import Mirror
from mms.solvers.scripts.source import Replacements, Source


class Runner(ABC):
    """With no `take`, it gives every array that the script leaves."""

    def __init__(self, source: Source, replacements: Replacements, take: Take | None) -> None:
        self.replacements, self.take = replacements, dict(take.sources) if take else None
        self.scratch = scratch_folder()
        self.folder = Path(self.scratch.name)
        self.mirror = Mirror(source.path, source.text, self.folder / "copy")
        self.server = self._started()

    @property
    def taken_names(self) -> set[str]:
        return set(re.findall(r"[^\W\d]\w*", " ".join((self.take or {}).values())))

    @abstractmethod
    def _started(self) -> Server: ...

    @abstractmethod
    def run(self, handed: Any, numbers: list[Any], timeout: float) -> Ending:
        """`handed` is the problem, as `hand_over` gave it."""

    @staticmethod
    @abstractmethod
    def hand_over(assigned: Assigned) -> Any:
        """None if the script gets no function of the problem."""
