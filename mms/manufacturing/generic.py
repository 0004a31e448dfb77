"""A problem with generic data: no zero, no 1, no half, and nothing symmetric."""

from collections.abc import Callable
from dataclasses import replace

from mms.errors import ProblemError
from mms.manufacturing.forced import manufacture
from mms.manufacturing.recipe import Recipe
from mms.manufacturing.simplest import recipes_to_try
from mms.manufacturing.solution import is_nonlocal
from mms.manufacturing.sourceless import with_its_data_alone
from mms.manufacturing.subject import Subject
from mms.problem.model.problem import Case


def generic_values(subject: Subject) -> dict[str, float]:
    """The orders lie at 3/4, 1/2 and 1/4 of their ranges in turn, and so differ."""
    values = {}
    for k, name in enumerate(subject.orders):
        if options := subject.order_values(name):
            values[name] = options[len(options) * (3 - k % 3) // 4]
    return values | subject.unusual


def those_that_go_together(
    subject: Subject, values: dict[str, float], may_have: Callable[[dict[str, float]], bool] = bool
) -> dict[str, float]:
    """As many of the values, in turn, as the parameters can take at once and `may_have`."""
    kept: dict[str, float] = {}
    for name, value in values.items():
        more = {**kept, name: value}
        if name in subject.free and subject.allows(more) and may_have(more):
            kept = more
    return kept


def for_special_values(subject: Subject) -> dict[str, float]:
    """Generic values for the parameters that are whole numbers, halves, or equal to another."""
    values = list(subject.base.values())
    special = [k for k, v in subject.base.items() if 2 * v == round(2 * v) or values.count(v) > 1]
    generic = generic_values(subject) if special else {}
    return those_that_go_together(subject, {k: v for k, v in generic.items() if k in special})


def generic_case(subject: Subject, like: Case) -> Case:
    """On that case's domain, and with a source if it has one. Raises if none can be made."""
    has_source = any(e != 0 for e in like.in_numbers.forcing)
    faces = () if is_nonlocal(subject) else tuple(subject.statement.prescribed)
    generic = Recipe(
        starts=_starts(like),
        # On a smooth start the highest derivative is 0, and so is any correction of the first step.
        is_rough=subject.rough_power({}) is not None,
        faces=faces,
        degrees=subject.waves if faces else {},
        values=for_special_values(subject),
    )
    for plain in recipes_to_try(subject):
        recipe = replace(generic, offset=plain.offset, amplitude=plain.amplitude)
        try:
            problem = manufacture(subject, recipe, subject.problem.name)
            return (problem if has_source else with_its_data_alone(problem)).cases[0]
        except ProblemError as error:
            cause = error
    raise cause


def _starts(case: Case) -> tuple[int, ...]:
    """Every initial datum, and the next power of t.

    Under a Riemann-Liouville derivative an initial value makes the forcing infinite, which a solver
    need allow only if the case itself has one.
    """
    data = case.in_numbers
    derivatives = [d for own in data.time_derivatives for d in own if d.order > 0]
    is_from_rest = all(e == 0 for e in data.initial())
    first = 1 if is_from_rest and not all(d.ignores for d in derivatives) else 0
    return tuple(range(first, max(data.initial_counts) + 1))
