"""What else the experiments have shown of a script, to be said beside its verdict."""

import re
from collections.abc import Iterator

from mms.verification.connection import names
from mms.verification.connection.result import Result

_TWO_ARGUMENTS = re.compile(r"(?:lambda |@\()(\w), (\w)[:)]")


def remarks_on(result: Result) -> list[str]:
    abouts = _about_an_array_that_stays, _about_a_sign, _about_an_order_of_arguments
    return [remark for about in abouts for remark in about(result)]


def _about_an_array_that_stays(result: Result) -> Iterator[str]:
    for array in (k for k in result.arrays if not (k.changes or k.is_exact)):
        yield (
            f"{array.code} does not change as the grid is refined, and nor does any other array "
            "that could be the result; if it is not the computed solution, say which is with --take"
        )


def _about_a_sign(result: Result) -> Iterator[str]:
    """It is not changed, since the other sign may be the fault."""
    probe = result.probe
    if result.fits or result.arrays[0].solution is None:
        return
    for assignment, name in probe.pairs.items():
        if name in probe.trials.case.parameters and not names.may_be_an_order(name):
            found = probe.but({**probe.pairs, assignment: f"-{name}"}).counterpart(result.arrays[0])
            if found and found.fits and found.is_near:
                yield (
                    f"it would fit with the other sign of {assignment.target}; if that is its "
                    f'convention, pass --assign "{assignment.target}=-{name}"'
                )


def _about_an_order_of_arguments(result: Result) -> Iterator[str]:
    """Ours is passed as the code calls it, which hides a call that contradicts a comment."""
    text = result.probe.trials.source.text
    for assignment, formula in result.probe.pairs.items():
        if assignment.is_a_parameter and (found := _TWO_ARGUMENTS.match(formula)):
            name, (first, second) = assignment.target, found.groups()
            if re.search(rf"(?<!\w){re.escape(name)}\( *{second} *, *{first} *\)", text):
                yield (
                    f"its text has {name}({second}, {first}), but it is given ours as "
                    f"{name}({first}, {second}); check which order its callers use"
                )
