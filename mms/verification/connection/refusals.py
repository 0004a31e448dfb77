"""What to tell the user when the experiments find no connection, or more than one."""

from collections.abc import Iterator, Sequence

from mms.errors import ProblemError
from mms.solvers.grid import Grid
from mms.solvers.own import counts_of
from mms.solvers.scripts.source import Assignment, as_written
from mms.verification.connection import settings
from mms.verification.connection.arguments import likeliest_call
from mms.verification.connection.coarsening import coarsened
from mms.verification.connection.flags import Flags
from mms.verification.connection.search import Search
from mms.verification.connection.trials import TAKEN, Trials
from schemes.problem import Array

_LISTED, _LISTED_CALLS = 20, 4


def several_readings(trials: Trials, readings: Sequence[Flags]) -> ProblemError:
    listed = "".join(f"\n    {flags}" for flags in dict.fromkeys(map(str, readings)))
    return ProblemError(
        f"{trials.script.name} has more than one array that could be its result, and a wrong "
        f"solver must not pass on another's. Choose one of these readings:{listed}"
    )


def another_scheme(
    trials: Trials, flags: Flags, name: str, error: Exception | None
) -> ProblemError:
    why = "does not follow the same sizes" if error is None else "was not there at the end"
    return ProblemError(
        f"{trials.script.name} has more than one array that could be its result: {name} is "
        f"computed step by step too, but {why}. If that is the result, give --assign and --take "
        f"for it. Otherwise pass this reading:\n    {flags}"
        + (f"\nWith that, {error}" if error else "")
    )


def overwritten(trials: Trials, flags: Flags, name: str) -> ProblemError:
    return ProblemError(
        f"{trials.script.name} has more than one array that could be its result: it computes "
        f"{name} twice, and only the last is left. To judge an earlier one, give the last another "
        f"name. To judge the last, pass this reading:\n    {flags}"
    )


def not_on_our_grids(trials: Trials, flags: Flags, grid: Grid, failure: Exception) -> ProblemError:
    return ProblemError(
        f"{trials.script.name} runs as it stands, but not with {flags.assigned}; make the line "
        f"that fails use its sizes. With {grid}, {failure}"
    )


def no_call(trials: Trials, error: Exception | None) -> ProblemError:
    """For a function that came near the solution with none of the values that were tried."""
    call = likeliest_call(trials)
    pairs = ", ".join(f"{name}={formula}" for name, formula in call.items())
    return ProblemError(
        f"no call of {trials.source.entry} that was tried solves the problem. Start from --assign "
        f'"{pairs}", and say what each parameter is to be: a number, a formula such as steps + 1, '
        "a function such as forcing, values such as initial(nodes), or a word in quotes."
        + (f"\nWith the likeliest values, {error}" if error else "")
    )


def several_calls(trials: Trials, readings: Sequence[Flags]) -> ProblemError:
    listed = "".join(f"\n    {flags}" for flags in readings[:_LISTED_CALLS])
    return ProblemError(
        f"no call of {trials.source.entry} that was tried fits the problem, and these come equally "
        f"near. A wrong call must not fail a right solver, so choose one, or mend it:{listed}"
    )


def other_coordinates(trials: Trials, flags: Flags, code: str, values: Array) -> ProblemError:
    return ProblemError(
        f"{trials.source.entry} returns {code}, which runs from {values[0]:g} to {values[-1]:g}, "
        f"and so is not where its values lie. If that is meant to be its times or nodes, mend it. "
        f"Otherwise pass this reading:\n    {flags}"
    )


def another_default(trials: Trials, own: Assignment, readings: Sequence[Flags]) -> ProblemError:
    return ProblemError(
        f"the default {as_written(own)} of {trials.source.entry} is not the problem's. If it is "
        "meant to be, pass the first of these readings; if it is another example's, the second:"
        + "".join(f"\n    {flags}" for flags in readings)
    )


def out_of_time(trials: Trials, so_far: Flags | None) -> ProblemError:
    if so_far:
        start = f"This is what they had found:\n    {so_far}"
    else:
        sizes = {k.target: "?" for k in coarsened(trials, {}, only_outermost=True)}
        guess = sizes | likeliest_call(trials) or {"N": counts_of(trials.case)[-1]}
        pairs = ", ".join(f"{name}={formula}" for name, formula in guess.items())
        start = (
            "Start from these, in which a size is to get cells, steps, dx or dt:\n"
            f'    --assign "{pairs}" --take "u=U"'
        )
    return ProblemError(
        f"the experiments on {trials.script.name} outlasted the budget. Raise --budget, or give "
        f"--assign and --take, with which none is made. {start}"
    )


def unconvincing(trials: Trials, flags: Flags) -> ProblemError:
    return ProblemError(
        f"no array of {trials.script.name} behaves like a solution: none is near the problem's, "
        "starts from its initial value, or is computed step by step. If this likeliest reading is "
        f"right, pass it:\n    {flags}"
    )


def no_reading(search: Search) -> ProblemError:
    trials, left = search.trials, search.sizes.left
    if isinstance(left.error, ProblemError):
        return left.error
    constants = settings.constants(trials.source)
    shapes = [f"{code}  ({' x '.join(map(str, k))})" for code, k in left.shapes.items()]
    lines = [
        f"{trials.script.name} could not be connected: {_what_is_lacking(search)}",
        *_listed(
            "It sets", [f"{as_written(a)}  ({a.place})" for k in constants for a in k.assignments]
        ),
        *_listed("It leaves", [shape for shape in shapes if not shape.startswith(TAKEN)]),
        *([f"As it stands, {left.error}"] if left.error else []),
    ]
    return ProblemError("\n".join(lines))


def _what_is_lacking(search: Search) -> str:
    trials, counts = search.trials, counts_of(search.trials.case)
    if not search.sizes.left.shapes and (unused := trials.source.unused_functions):
        named = " or ".join(f"{trials.script.name}:{function}" for function in unused)
        return f"it leaves no array. To have one of its functions called, name it: {named}"
    found = " and ".join(dict.fromkeys(k.setting.target for k in search.found if k.setting))
    if len(search.found) < len(counts):
        wanted = " and ".join(counts).replace("steps", "steps or dt")
        return (
            f"it must be given {wanted}, but {f'only {found}' if found else 'no number in it'} "
            "sets the length of an array. Where a size is typed into a line such as "
            "zeros(101, 51), give it a name on a line of its own, as in N = 100, and use that"
        )
    return (
        f"the lengths of its arrays follow {found or 'its sizes'}, but none has values on the "
        "problem's grid. Check that the problem has the script's domain; or say what the sizes "
        f'and the result are, as in --assign "N={counts[-1]}" --take "u=U"'
    )


def _listed(heading: str, items: Sequence[str]) -> Iterator[str]:
    yield f"{heading}:"
    yield from (f"    {item}" for item in items[:_LISTED] or ["nothing"])
    if len(items) > _LISTED:
        yield f"    and {len(items) - _LISTED} more"
