"""Why a result that was found may not be the one to judge. Each check raises a refusal."""

import re

import numpy as np

from mms.solvers.troubles import SolverFailure
from mms.verification.connection import refusals
from mms.verification.connection.answer import distance
from mms.verification.connection.coarsening import ANY_GRID
from mms.verification.connection.flags import Flags
from mms.verification.connection.lines import is_equally_spaced
from mms.verification.connection.result import Chooser, Result
from mms.verification.connection.search import Reading

_MAY_BE_A_FUNCTION = re.compile(r"lambda|(?!None)[A-Za-z_][\w.]*$")


def check(result: Result, others: list[Reading], chooser: Chooser) -> None:
    """`others` are the readings with other sizes."""
    _check_that_it_takes_our_grids(result)
    _check_the_defaults(result, chooser)
    if not result.probe.trials.script.take:
        _check_that_it_is_the_only_one(result, others, chooser)
        _check_the_returned_coordinates(result)


def _check_that_it_takes_our_grids(result: Result) -> None:
    """A script that runs as it stands is not wrong for having a size typed in somewhere."""
    trials = result.probe.trials
    if result.probe.error is None or trials.source.entry:
        return
    flags, grid = Flags.of(result), result.probe.grids[-1]
    try:
        flags.given_to(trials.script).ready_for(trials.case)(grid)
    except SolverFailure as failure:
        if trials.run({}, ANY_GRID).error is None:
            raise refusals.not_on_our_grids(trials, flags, grid, failure) from None


def _check_the_defaults(result: Result, chooser: Chooser) -> None:
    """A function that is not the problem's may be another example's, or may hold the fault."""
    probe, ours = result.probe, result.arrays[0].fine.u
    for parameter in probe.trials.script.open_parameters:
        if parameter in probe.pairs and _MAY_BE_A_FUNCTION.match(parameter.value):
            without = {k: formula for k, formula in probe.pairs.items() if k != parameter}
            if (other := chooser.result(probe.but(without))) is None:
                continue
            theirs = other.arrays[0].fine.u
            if theirs.shape != ours.shape or distance(theirs, ours) > result.arrays[0].precision:
                readings = [Flags.of(other), Flags.of(result)]
                raise refusals.another_default(probe.trials, parameter, readings)


def _check_that_it_is_the_only_one(result: Result, others: list[Reading], chooser: Chooser) -> None:
    trials, flags = result.probe.trials, Flags.of(result)
    if not all(map(chooser.looks_like_a_solution, result.arrays)):
        raise refusals.unconvincing(trials, flags)
    if unseen := chooser.overlooked(result):
        raise refusals.another_scheme(trials, flags, unseen[0], result.probe.error)
    if twice := chooser.overwritten(result):
        raise refusals.overwritten(trials, flags, twice[0])
    rivals = [*map(result.with_array, result.rivals), *(other.result for other in others)]
    if rivals:
        raise refusals.several_readings(trials, [flags, *map(Flags.of, rivals)])


def _check_the_returned_coordinates(result: Result) -> None:
    """A function's values must not pass on other times or nodes than those that it returns."""
    trials, field, left = result.probe.trials, result.arrays[0].fine, result.probe.runs[-1]
    returned = (k for k in left.shapes if "@" not in k and trials.source.is_an_output(k))
    for code in returned if trials.source.entry else ():
        values = left.arrays[code].real.squeeze()
        alike = [line for line in (field.t, *field.nodes) if line.shape == values.shape]
        is_a_line = alike and np.ptp(values) and is_equally_spaced(values)
        is_taken = any(array.code == code for array in result.arrays)
        if is_a_line and not (is_taken or any(np.allclose(k, np.sort(values)) for k in alike)):
            raise refusals.other_coordinates(trials, Flags.of(result), code, values)
