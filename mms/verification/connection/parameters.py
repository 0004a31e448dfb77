"""Which numbers of a script are the problem's parameters and its end time.

A name is trusted unless the script fits the problem only without it. Any other number must show
that it is the parameter: when both are changed, the result must follow the solution. So a mistyped
coefficient is never mended for having a parameter's value.
"""

import re
from collections.abc import Iterator
from itertools import combinations, islice, permutations

import numpy as np

from mms.errors import ProblemError
from mms.manufacturing.changed import END_TIME, with_end, with_values
from mms.problem.model.problem import Case
from mms.solvers.scripts.assigning import Assigned
from mms.verification.connection import names
from mms.verification.connection.answer import size_of
from mms.verification.connection.candidates import Candidate, Probe
from mms.verification.connection.coarsening import ANY_GRID
from mms.verification.connection.result import Result
from mms.verification.connection.settings import Setting, constants, derived
from mms.verification.connection.trials import Pairs, Trials
from schemes.problem import Array

Meanings = dict[Setting, str]
"""The parameter that each is."""

_MOST_TRIED, _MOST_ALIKE = 40, 6
_CHANGED = 0.9
"""Times a parameter, which keeps most within their ranges."""
_FOLLOWS = 0.3
"""Of what a change of the problem does to the error: what may be left if the script has it too."""
_PICKED = re.compile(r"[\w.]+(?:\(\w+\)|\[\w+\]|\{\w+\})?|for .*")
"""The right side of one that only passes a number on, as `alphas(k)` does."""


def values_of(case: Case) -> dict[str, float]:
    """The parameters and the end time, by the names that --assign has for them."""
    values = dict(case.parameters)
    if "t" in (domain := case.for_users.domain) and case.statement.ends[END_TIME].is_number:
        values[END_TIME] = domain["t"][1]
    return values


def changed(case: Case, name: str) -> Case | None:
    """With another value of that parameter or the end time, if it can have one."""
    try:
        if name != END_TIME:
            return with_values(case, {name: _CHANGED * case.parameters[name] or 0.1})
        start, end = case.for_users.domain["t"]
        return with_end(case, start + _CHANGED * (end - start))
    except ProblemError:
        return None


def pairs_of(meanings: Meanings) -> Pairs:
    return {k: v for setting, name in meanings.items() for k, v in setting.pairs(name).items()}


def lacking(trials: Trials, pairs: Pairs) -> list[str]:
    """Those that no pair gives."""
    given = Assigned([*trials.given.items(), *pairs.items()], trials.case).symbols
    return [name for name in values_of(trials.case) if name not in given]


def by_their_names(trials: Trials, settings: list[Setting], pairs: Pairs) -> Meanings:
    """Of namesakes, the outermost."""
    found: Meanings = {}
    for name in lacking(trials, pairs):
        named = [k for k in settings if _has_its_name(k, name, trials.case) and k not in found]
        named = [k for k in named if not (k.is_in(trials.given) or k.is_in(pairs))]
        scopes = [setting.assignments[0].scope for setting in named]
        found |= {k: name for k, scope in zip(named, scopes, strict=True) if scope == scopes[0]}
    return found


def _has_its_name(setting: Setting, name: str, case: Case) -> bool:
    if name == END_TIME:
        return names.suggests(setting.target, name) and not setting.is_a_list
    # With the other sign it stands for another convention, or for a fault that ours would mend.
    has_its_sign = (setting.own_value or 0) * case.parameters[name] >= 0
    return has_its_sign and names.names_the_parameter(setting.target, name, case)


class Parameters:
    """The experiments, on a result that has been found with some meanings taken on trust."""

    def __init__(self, result: Result, trusted: Meanings) -> None:
        self.probe, self.trials = result.probe, result.probe.trials
        self.codes, self.trusted = [array.code for array in result.arrays], trusted
        self.values = values_of(self.trials.case)
        self.others = {k: v for k, v in self.probe.pairs.items() if k not in pairs_of(trusted)}
        self.left = self.trials.run(self.others, ANY_GRID)
        source, taken = self.trials.source, {**self.others, **self.trials.given}
        passed_on = [k for k in derived(source, self.left) if _is_passed_on(k)]
        self.settings = [
            k for k in (*constants(source, self.left), *passed_on) if not k.is_in(taken)
        ]

    def that_fit(self) -> Meanings:
        """The first with which the script solves the problem; or else those of the names."""
        named = dict(self.trusted)
        for setting in self.settings:  # one that is passed on is replaced only if it must be
            found = by_their_names(self.trials, [setting], {**self.others, **pairs_of(named)})
            named |= {k: name for k, name in found.items() if self._is_due(k, name)}
        named = named if self._arrays(named) else self.trusted
        for meanings in islice(self._alternatives(named), _MOST_TRIED):
            guessed = (k for k in meanings if named.get(k) != meanings[k])
            if self._fits(meanings) and all(self._follows(meanings, k) for k in guessed):
                return meanings
        return named

    def of_the_same_value(self) -> Meanings:
        """They change nothing on this case, but let other cases and an audit be run."""
        meanings: Meanings = {}
        for name in lacking(self.trials, self.others):
            alike = [k for k in self._free(meanings) if self._has_its_value(k, name)]
            named = [k for k in alike if _has_its_name(k, name, self.trials.case)]
            for setting in list(dict.fromkeys([*named, *alike]))[:_MOST_ALIKE]:
                is_alone = len(alike) == 1 or setting in named
                if self._follows(meanings | {setting: name}, setting, is_alone):
                    meanings = meanings | {setting: name}
                    break
        return meanings

    def _is_due(self, setting: Setting, name: str) -> bool:
        own, cases = setting.value(self.left, {}), self.trials.case.problem.cases
        differs = own is None or not all(np.isclose(own, values_of(k)[name]) for k in cases)
        return differs and setting.target != "t"

    def _alternatives(self, named: Meanings) -> Iterator[Meanings]:
        """Those of the names; then with one parameter, or two, elsewhere or nowhere."""
        yield named
        if not any(array.solution is not None for array in self._arrays(named)):
            return
        wanted = lacking(self.trials, self.others)
        for moved in (k for count in (1, 2) for k in combinations(wanted, count)):
            kept = {setting: name for setting, name in named.items() if name not in moved}
            if kept != named:
                yield kept
            free = [
                k for k in self._free(kept) if not k.is_a_list or names.may_be_an_order(k.target)
            ]
            for chosen in permutations(free, len(moved)):
                guessed = dict(zip(chosen, moved, strict=True))
                if all(map(self._may_be, chosen, moved)) and not _idles_a_namesake(guessed, named):
                    yield kept | guessed

    def _free(self, meanings: Meanings) -> list[Setting]:
        pairs = pairs_of(meanings)
        return [setting for setting in self.settings if not setting.is_in(pairs)]

    def _may_be(self, setting: Setting, name: str) -> bool:
        """An order is no whole number, and no number is far from the script's own value."""
        own, wanted = setting.value(self.left, {}), self.values[name]
        if own is None or not own * wanted > 0 or not 0.01 <= own / wanted <= 100:
            return False
        return not (names.may_be_an_order(name) and own.is_integer() and wanted != own)

    def _has_its_value(self, setting: Setting, name: str) -> bool:
        own, case = setting.value(self.left, {}), self.trials.case
        return own is not None and any(
            np.isclose(own, values_of(k)[name]) for k in case.problem.cases
        )

    def _arrays(self, meanings: Meanings, case: Case | None = None) -> list[Candidate]:
        """The result's arrays with those meanings; none if the script fails with them."""
        probe: Probe = self.probe.but({**self.others, **pairs_of(meanings)}, case)
        found = {array.code: array for array in probe.candidates}
        has_failed = probe.error is not None and self.probe.error is None
        return (
            []
            if has_failed or not found.keys() >= set(self.codes)
            else [found[k] for k in self.codes]
        )

    def _fits(self, meanings: Meanings) -> bool:
        arrays = self._arrays(meanings)
        return bool(arrays) and all(array.fits for array in arrays)

    def _follows(self, meanings: Meanings, setting: Setting, is_alone: bool = False) -> bool:
        """Whether that number is its parameter. If the solution cannot tell, it must be alone."""
        name = meanings[setting]
        if (other := changed(self.trials.case, name)) is None:
            return False
        held = meanings | {setting: repr(float(self.values[name]))}
        runs = [
            self._arrays(meanings),
            self._arrays(held, other),
            self._arrays(meanings, other),
        ]
        stated, unchanged, both = (_errors(arrays) for arrays in runs)
        if stated is None or both is None:
            return False
        if unchanged is None or unchanged.shape != stated.shape:  # its times end elsewhere
            return name == END_TIME and all(array.fits for array in runs[2])
        left, due = size_of(both - stated), size_of(unchanged - stated)
        if due > 1e-9 * size_of(stated):
            return left < _FOLLOWS * due
        return is_alone and 0 < left < size_of(stated)


def _idles_a_namesake(guessed: Meanings, named: Meanings) -> bool:
    """A stray factor beside the parameter would follow as well as that does, and so be mended."""
    return any(name in guessed.values() and k not in guessed for k, name in named.items())


def _errors(arrays: list[Candidate]) -> Array | None:
    if not arrays or any(array.solution is None for array in arrays):
        return None
    return np.concatenate([(array.fine.u - array.solution).ravel() for array in arrays])


def _is_passed_on(setting: Setting) -> bool:
    """A number that is worked out may hold the fault, and so is never replaced."""
    return all(k.is_a_parameter or _PICKED.fullmatch(k.value) for k in setting.assignments)
