"""A result that was found, as the flags that would say it."""

import re
import shlex
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from mms.errors import ProblemError
from mms.solvers.results.taking import Take
from mms.solvers.scripts.assigning import Assigned
from mms.solvers.scripts.script import Script
from mms.solvers.scripts.source import Assignment, Source
from mms.verification.connection.candidates import Probe
from mms.verification.connection.result import Result


@dataclass(frozen=True)
class Flags:
    """The user's own, with those that were found."""

    assign: dict[str, str]
    take: dict[str, str]
    layout: str | None
    is_tied: bool

    @classmethod
    def of(cls, result: Result) -> "Flags":
        """Without the lines that its runs did not reach, such as those of another example."""
        probe, arrays = result.probe, result.arrays
        trials, script, placing = probe.trials, probe.trials.script, arrays[0].placing
        reached = probe.runs[-1].reached
        found = {
            trials.source.spelling(assignment): _plainest(assignment, formula, probe)
            for assignment, formula in sorted(probe.pairs.items(), key=lambda k: k[0].order)
            if assignment in reached or assignment.is_a_definition
        }
        assign = {**script.assign, **found}
        if script.take:
            return cls(assign, dict(script.take.sources), script.layout, probe.is_tied)
        take = dict(zip(trials.problem.unknowns, (k.code for k in arrays), strict=True))
        take |= placing.coordinates
        if probe.is_tied and not arrays[0].has_every_level:
            take |= _steps(probe)
        take = {name: _shortest(code, trials.source) for name, code in take.items()}
        layout = placing.layout if len(arrays) == 1 else None
        return cls(assign, take, script.layout or layout, probe.is_tied)

    @property
    def assigned(self) -> str:
        return f"--assign {_quoted(self.assign.items())}"

    def __str__(self) -> str:
        flags = [self.assigned, f"--take {_quoted(self.take.items())}"]
        return " ".join([*flags, *([f"--layout {self.layout}"] if self.layout else [])])

    def given_to(self, script: Script, remarks: Iterable[str] = ()) -> Script:
        """The script with these flags. It shares its process."""
        return replace(
            script,
            assign=self.assign,
            take=Take(self.take),
            layout=self.layout,
            is_tied=self.is_tied,
            connection=str(self),
            remarks=tuple(remarks),
        )


def _plainest(assignment: Assignment, formula: str, probe: Probe) -> str:
    """`forcing` for `forcing(x, t)`, where that means the same."""
    name, case = formula.partition("(")[0], probe.trials.case
    if not assignment.arguments or not name.isidentifier():
        return formula
    try:
        short, long = (Assigned([(assignment, k)], case).replacements for k in (name, formula))
    except ProblemError:
        return formula
    return name if short == long else formula


def _shortest(code: str, source: Source) -> str:
    """Without its function's name, where that means the same."""
    plain, _, scope = code.partition("@")
    is_shadowed = any(
        k.variable == re.split(r"\W", plain)[0] and not k.scope for k in source.assignments
    )
    return plain if scope and source.taken(plain).scope == scope and not is_shadowed else code


def _steps(probe: Probe) -> dict[str, str]:
    """The script's own count of them: a number that another, its step, takes to the end time."""
    start, end = probe.trials.problem.domain["t"]
    coarse, fine = (run.numbers for run in probe.runs)
    names = [name for name in coarse if name in fine]
    counts = [k for k in names if coarse[k].is_integer() and 1 < 2 * coarse[k] < fine[k]]
    for count in sorted(counts, key=lambda k: (-fine[k], len(k))):
        spans = ([run[count] * run[step] for run in (coarse, fine)] for step in names)
        if any(np.allclose(span, end - start, 1e-9) for span in spans):
            return {"steps": count}
    return {}


def _quoted(pairs: Iterable[tuple[str, str]]) -> str:
    text = ", ".join(f"{left}={right}" for left, right in pairs)
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'
