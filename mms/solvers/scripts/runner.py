"""One process that runs a script's copy for a whole study."""

import re
from abc import ABC, abstractmethod
from collections import Counter
from contextlib import nullcontext
from typing import Any

from mms.solvers.processes.scratch import Scratch
from mms.solvers.processes.server import Server
from mms.solvers.results.taking import Take
from mms.solvers.scripts.assigning import Assigned
from mms.solvers.scripts.ending import Ending
from mms.solvers.scripts.guard import Guard
from mms.solvers.scripts.mirror import Mirror
from mms.solvers.scripts.source import Replacements, Source
from mms.solvers.scripts.watching import kept_as_it_is


class Runner(ABC):
    """With no `take`, it gives every array that the script leaves."""

    def __init__(self, source: Source, replacements: Replacements, take: Take | None) -> None:
        self.source, self.replacements = source, replacements
        self.take = dict(take.sources) if take else None
        self.scratch = Scratch()
        self.folder = self.scratch.path
        self._has_run = False
        try:
            self.mirror = Mirror(source.path, source.text, self.folder / "copy")
            self.guard = Guard(self.mirror.original, self.mirror.root, self.folder)
            self.server = self._started()
        except BaseException:
            self.scratch.remove()
            raise

    @property
    def taken_names(self) -> set[str]:
        return set(re.findall(r"[^\W\d]\w*", " ".join((self.take or {}).values())))

    @property
    def watched(self) -> dict[int, str]:
        """The variables that get a number, and that no other line changes; by their places."""
        lines = Counter(k.variable for k in self.source.assignments if not k.is_local)
        return {
            number: old.target
            for number, (old, new) in enumerate(self.replacements, 1)
            if not (new.code or new.is_list or old.is_local) and lines[old.target] == 1
        }

    def run(self, handed: Any, numbers: list[Any], timeout: float) -> Ending:
        """`handed` is the problem, as `hand_over` gave it."""
        with nullcontext() if self._has_run else kept_as_it_is(self.source):
            self._has_run = True
            ending = self._ending(handed, numbers, timeout)
        if ending.is_spent:
            self.server.close()
        return ending

    @abstractmethod
    def _started(self) -> Server: ...

    @abstractmethod
    def _ending(self, handed: Any, numbers: list[Any], timeout: float) -> Ending: ...

    @staticmethod
    @abstractmethod
    def hand_over(assigned: Assigned, is_timed: bool) -> Any:
        """None if the script gets no function of the problem."""
