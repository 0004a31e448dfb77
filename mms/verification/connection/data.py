"""Which functions of a script are the problem's forcing, initial and boundary values.

Ours takes the place only of one that equals it, so a fault in the script's own still shows.
"""

from collections.abc import Iterator
from itertools import permutations

from mms.solvers.scripts.assigning import Assigned
from mms.solvers.scripts.source import Assignment
from mms.solvers.scripts.typed_in import typed_in
from mms.verification.connection import names
from mms.verification.connection.answer import distance
from mms.verification.connection.candidates import Candidate, Probe
from mms.verification.connection.result import Result
from mms.verification.connection.trials import Pairs

_SAME = 1e-9
_MOST_FUNCTIONS = 6


class Data:
    """The experiments, on a result that has been found."""

    def __init__(self, result: Result) -> None:
        self.result, self.probe, self.trials = result, result.probe, result.probe.trials
        self.pairs: dict[Assignment, str] = {}
        """Those that leave the result as it is."""
        self.remarks: list[str] = []

    def find(self) -> "Data":
        trials = self.trials
        assigned = Assigned([*trials.given.items(), *self.probe.pairs.items()], trials.case)
        for name in typed_in(assigned) if len(trials.problem.unknowns) == 1 else ():
            offered = assigned.offered.get(name)
            if offered and offered.arguments and not self._is_zero(name):
                self._find(name, offered.arguments)
        return self

    def _is_zero(self, name: str) -> bool:
        """Then any function that gives zero would seem to be it."""
        data = self.trials.case.in_numbers
        if name in ("forcing", "initial"):
            return all(e == 0 for e in (data.forcing if name == "forcing" else data.initial()))
        return name == "boundary_all" or not self.result.arrays[0].fine.u[..., [0, -1]].any()

    def _find(self, name: str, arguments: tuple[str, ...]) -> None:
        (own,) = self.result.arrays
        for function, code in self._readings(name, arguments):
            if (found := self._with({function: code})) is None:
                continue
            if distance(found.fine.u, own.fine.u) > _SAME:
                if found.fits and not own.fits:
                    self.remarks.append(self._it_is_another(function, name, code))
            elif self._is_used(function, name, code, own):
                self.pairs[function] = code
                return

    def _readings(self, name: str, arguments: tuple[str, ...]) -> Iterator[tuple[Assignment, str]]:
        """The functions that take enough, each with the ways in which it may take them."""
        enough = [k for k in self._free_functions() if len(k.arguments or ()) >= len(arguments)]
        enough.sort(
            key=lambda k: (names.likeness(k.target, name), self.trials.source.remoteness(k))
        )
        for function in enough[:_MOST_FUNCTIONS]:
            theirs = function.arguments or ()
            if set(arguments) <= set(theirs):
                yield function, f"{name}({', '.join(arguments)})"
            elif len(theirs) == len(arguments):
                yield from ((function, f"{name}({', '.join(k)})") for k in permutations(theirs))

    def _free_functions(self) -> list[Assignment]:
        """Those that are defined once, and have no pair yet."""
        source, paired = self.trials.source, {**self.trials.given, **self.probe.pairs, **self.pairs}
        functions = [k for k in source.assignments if k.arguments and k.target != source.entry]
        targets = [function.target for function in functions]
        return [k for k in functions if targets.count(k.target) == 1 and k not in paired]

    def _is_used(self, function: Assignment, name: str, code: str, own: Candidate) -> bool:
        doubled = self._with({function: f"2*{code}"})
        return doubled is not None and distance(doubled.fine.u, own.fine.u) > _SAME

    def _with(self, pairs: Pairs) -> Candidate | None:
        probe: Probe = self.probe.but({**self.probe.pairs, **self.pairs, **pairs})
        own = self.result.arrays[0]
        if probe.error and not self.probe.error:
            return None
        found = probe.counterpart(own)
        return found if found and found.fine.u.shape == own.fine.u.shape else None

    def _it_is_another(self, function: Assignment, name: str, code: str) -> str:
        return (
            f"the script's {function.target}, at {function.place}, is not the problem's {name}, "
            f'with which it would fit; to give it ours, pass --assign "{function.target}={code}"'
        )
