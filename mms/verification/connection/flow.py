"""Which of a script's variables go into which others, as its text shows."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import accumulate, combinations, groupby

from mms.solvers.scripts.source import Write

Variable = tuple[str, str]
"""Its name, and the function that it belongs to."""
Variables = Collection[Variable]
_PASSES = 4
"""Through a loop, in which a value may take several to come round."""
_NAME = re.compile(r"[^\W\d]\w*(?:\.(?!values\()\w+|\['\w+'\])*")


def variable_of(code: str) -> Variable:
    """`Y` of `Y(1,:)@solve`, with `solve`."""
    text, _, scope = code.partition("@")
    name = _NAME.search(re.sub(r"^(?:asarray|folded)\(", "", text))
    return name[0] if name else text, scope


class Flow:
    """A variable that is assigned whole forgets what went into it before."""

    def __init__(self, writes: Iterable[Write]) -> None:
        self._writes = list(writes)
        self._written = {write.variable for write in self._writes}
        self._local = {(k.variable, k.scope) for k in self._writes if k.is_whole}
        self._sources: dict[Variable, set[Variable]] = defaultdict(set)
        for (scope, loop), group in groupby(self._writes, lambda k: (k.scope, k.loop)):
            for write in list(group) * (_PASSES if loop else 1):
                self._follow(write, scope)

    def _resolved(self, name: str, scope: str) -> Variable:
        """What a function only fills in is its caller's, or its object's."""
        if (own := f"self.{name.partition('.')[2]}") in self._written:
            return own, ""
        is_local = (_whole(name), scope) in self._local
        return name, scope if is_local else ""

    def _follow(self, write: Write, scope: str) -> None:
        variable = self._resolved(write.variable, scope)
        read = {self._resolved(name, scope) for name in write.reads - {"self"}}
        used = read.union(*(self._sources[k] for k in read))
        if write.is_whole and not write.loop and variable not in self._sources[variable]:
            used.discard(variable)  # as in U = U', which is no recurrence
        self._sources[variable] = used if write.is_whole else used | self._sources[variable]

    def _all(self, variables: Variables) -> set[Variable]:
        return {self._resolved(*variable) for variable in variables}

    def goes_into(self, these: Variables, those: Variables) -> bool:
        """Whether one of these is used, perhaps by way of others, to compute one of those."""
        targets = self._all(those)
        targets |= {(_whole(name), scope) for name, scope in targets} - self._all(these)
        return any(not self._sources[target].isdisjoint(self._all(these)) for target in targets)

    def is_recurrent(self, variables: Variables) -> bool:
        """Whether its new values come from its old ones, as a scheme's do."""
        return any(variable in self._sources[variable] for variable in self._all(variables))

    def are_linked(self, these: Variables, those: Variables) -> bool:
        return self.goes_into(these, those) or self.goes_into(those, these)

    def stepped_arrays(self, but: Variables) -> list[Variable]:
        """Those that are filled in from their own earlier values."""
        others = self._all(but)
        filled = dict.fromkeys((k.variable, k.scope) for k in self._writes if not k.is_whole)
        return [k for k in filled if self.is_recurrent([k]) and self._resolved(*k) not in others]

    def is_stepped_twice(self, variable: Variable) -> bool:
        """Whether a loop fills it in, and another does so after it is begun anew."""
        own = [k for k in self._writes if (k.variable, k.scope) == variable]
        starts = accumulate(k.is_whole and k.variable not in k.reads for k in own)
        filled = [(n, k) for n, k in zip(starts, own, strict=True) if k.loop and not k.is_whole]
        pairs = combinations(filled, 2)
        is_twice = any(m != n and not one.excludes(other) for (m, one), (n, other) in pairs)
        return is_twice and self.is_recurrent([variable])

    def last_write(self, variables: Variables) -> int:
        """Its place among the statements of their recurrence."""
        own = {k for k in self._all(variables) if self.is_recurrent([k])}
        written = (self._resolved(write.variable, write.scope) for write in self._writes)
        return max((place for place, k in enumerate(written) if k in own), default=-1)

    def are_one_scheme(self, these: Variables, those: Variables) -> bool:
        """Each goes into the other; or those belong to a function that is called in each step."""
        if self.goes_into(these, those) and self.goes_into(those, these):
            return True
        called = self._called_in_each_step(these)
        return all(scope in called for _, scope in those)

    def _called_in_each_step(self, variables: Variables) -> set[str]:
        """The names that the statements of their recurrence use, and those that these use."""
        recurrent = [k for k in variables if self.is_recurrent([k])]
        found = [
            write
            for write in self._writes
            if self.goes_into(own := [(write.variable, write.scope)], recurrent)
            and self.goes_into(recurrent, own)
        ]
        names: set[str] = set()
        while new := {k.rpartition(".")[2] for write in found for k in write.reads} - names:
            names |= new
            found = [write for write in self._writes if write.scope in new]
        return names - {""}


def _whole(name: str) -> str:
    """Of a field."""
    return re.split(r"\W", name)[0]
