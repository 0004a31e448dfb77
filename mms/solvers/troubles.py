"""The ways in which a run can give no solution."""


class Trouble(Exception):
    """A run gave nothing that can be judged. It is a result, and not bad input."""

    verdict = "inconclusive"
    """Of a command that it stops, unless that has a judge."""


class SolverFailure(Trouble):
    """The user's solver is at fault."""

    verdict = "fail"


class NotFinite(SolverFailure):
    """Its solution holds NaN or infinity."""


class Breakdown(Trouble):
    """The reason says nothing about the solver's correctness."""


class Exhausted(Breakdown):
    """This grid cannot be had, nor any finer one. What the coarser ones have shown stands."""


class TimeLimit(Exhausted):
    """A program was stopped at --timeout."""


class OverBudget(Exhausted):
    """The run would outlast --budget, or has."""


class OutOfMemory(Exhausted):
    """The solver lacked memory."""


class NoReference(Breakdown):
    """There is nothing to compare the runs with."""
