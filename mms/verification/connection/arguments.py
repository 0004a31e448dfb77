"""What to pass a function that has parameters of its own: the ways to try, the likeliest first."""

import heapq
import re
from collections.abc import Iterator, Set
from dataclasses import dataclass, field, replace
from enum import IntEnum
from itertools import islice
from typing import NamedTuple

from mms.manufacturing.changed import END_TIME
from mms.solvers.grid import Grid
from mms.solvers.own import counts_of
from mms.solvers.scripts.source import Assignment
from mms.verification.connection import names
from mms.verification.connection.coarsening import COARSE, coarsened
from mms.verification.connection.passable import Passable, namesake, passables
from mms.verification.connection.trials import Pairs, Trials
from mms.verification.connection.uses import Kind, Use

_SPACING = {"cells": "dx", "steps": "dt"}
_FEWER = Grid(COARSE // 2, COARSE // 2)
_UNUSED = "0"
"""For a parameter that the function never reads."""
_MOST_CHOICES = 20_000
"""That are looked at for those which repeat nothing."""


class Cost(IntEnum):
    """Of an option, by what suggests it."""

    NAME_AND_USE = 0
    NAME = 2
    USE = 4
    WORD = 6
    """One of a longer name. That is too little to fail a solver on."""
    NOTHING = 8


class Option(NamedTuple):
    """For one parameter."""

    cost: Cost
    formula: str
    """A right side of --assign. An empty one leaves the parameter to its default."""
    passable: Passable | None = None

    @property
    def is_a_size(self) -> bool:
        return self.passable is not None and self.passable.is_a_size

    @property
    def gives(self) -> str:
        """The same for all forms of one datum."""
        is_a_datum = self.passable and self.passable.meaning in ("initial", "forcing")
        return self.passable.meaning if self.passable and is_a_datum else self.formula


@dataclass(frozen=True)
class Call:
    """One way."""

    pairs: Pairs
    is_suggested: bool
    """Whether each parameter gets what its name or its use suggests; or else a size."""
    sizes: frozenset[Assignment]
    guessed: frozenset[Assignment]
    """The parameters that get what nothing suggests."""
    overrules_a_name: bool
    """Whether the name of one of those suggests something else."""
    with_points: Pairs = field(default_factory=dict)
    """Its other pairs, if it has counts that may be of points, and not of intervals."""


def calls(trials: Trials) -> Iterator[Call]:
    """A script has just one, which is empty."""
    options = {k: _options(k, trials) for k in trials.script.open_parameters}
    choices = _cheapest_first(list(options.values())) if all(options.values()) else ()
    for choice in islice(choices, _MOST_CHOICES):
        if _repeats_nothing(choice, len(trials.problem.domain)):
            yield _sized(_call(dict(zip(options, choice, strict=True)), options), trials)


def _call(chosen: dict[Assignment, Option], options: dict[Assignment, list[Option]]) -> Call:
    sizes = frozenset(k for k, option in chosen.items() if option.is_a_size)
    is_open = {k: own[0].cost > Cost.USE for k, own in options.items()}
    guessed = frozenset(k for k, option in chosen.items() if option.cost == Cost.NOTHING)
    return Call(
        {k: option.formula for k, option in chosen.items() if option.formula},
        all(v.cost <= Cost.USE or (is_open[k] and k in sizes) for k, v in chosen.items()),
        sizes,
        guessed,
        overrules_a_name=any(options[k][0].cost <= Cost.NAME for k in guessed),
    )


def _sized(call: Call, trials: Trials) -> Call:
    """If it passes arrays on our grid, the sizes that go with those cannot be changed alone.

    So they go by their names. One inside the function does so only if that cannot run otherwise,
    since it may be the length of a memory.
    """
    if not call.pairs:
        return call
    small = coarsened(trials, call.pairs, only_outermost=True)
    passed = _named_sizes(call.sizes, call.pairs, trials)
    inside = _named_sizes(small.keys() - call.pairs.keys(), call.pairs, trials)
    ways = _with_sizes(small, passed)
    if inside and all(trials.run(pairs, _FEWER).error for pairs in ways):
        ways = _with_sizes(small, passed | inside)
    else:
        inside = {}
    first, *other = ({k: way[k] for k in (*call.pairs, *inside)} for way in ways)
    return replace(call, pairs=first, with_points=dict(*other), sizes=call.sizes - {*passed})


def _named_sizes(sizes: Set[Assignment], call: Pairs, trials: Trials) -> dict[Assignment, str]:
    """What their names suggest, in the directions whose counts the call uses already."""
    followed = (k for k in counts_of(trials.case) if k not in trials.lacking_sizes(call))
    meanings = [size for count in followed for size in (count, _SPACING[count])]
    in_order = sorted(sizes, key=lambda k: k.order)
    return {k: size for size in meanings for k in in_order if _suggests(k.target, size, trials)}


def _with_sizes(pairs: Pairs, sizes: dict[Assignment, str]) -> list[Pairs]:
    """With counts of intervals; and with counts of points, if there are any."""
    ways: list[Pairs] = []
    for more in ("", " + 1") if _SPACING.keys() & sizes.values() else ("",):
        formulas = {k: size + more if size in _SPACING else size for k, size in sizes.items()}
        lists = {k: f"[{v}]" for k, v in formulas.items() if pairs[k].startswith("[")}
        ways.append({**pairs, **formulas, **lists})
    return ways


def _suggests(name: str, size: str, trials: Trials) -> bool:
    """An ODE has only one direction."""
    alike = [size] if trials.problem.axes else [size, {"steps": "cells", "dt": "dx"}[size]]
    return any(names.suggests(name, k) for k in alike)


def _cheapest_first(options: list[list[Option]]) -> Iterator[list[Option]]:
    """Every choice of one from each list. A later place in a list costs a little more."""
    first = (0,) * len(options)
    waiting, seen = [(0, first)], {first}
    while waiting:
        _, places = heapq.heappop(waiting)
        yield [own[place] for own, place in zip(options, places, strict=True)]
        for k, own in enumerate(options):
            following = (*places[:k], places[k] + 1, *places[k + 1 :])
            if following[k] < len(own) and following not in seen:
                seen.add(following)
                costs = (listed[n].cost for listed, n in zip(options, following, strict=True))
                heapq.heappush(waiting, (4 * sum(costs) + sum(following), following))


def _repeats_nothing(choice: list[Option], coordinates: int) -> bool:
    """Each coordinate has one size; or a count and a spacing, if both are suggested."""
    sizes = [option for option in choice if option.is_a_size]
    others = [k.gives for k in choice if k.formula not in ("", _UNUSED) and not k.is_a_size]
    if len(set(others)) < len(others):
        return False
    if len(sizes) <= coordinates:
        return True
    counts = sum(option.formula.isdigit() for option in sizes)
    are_suggested = all(option.cost < Cost.NOTHING for option in sizes)
    return are_suggested and max(counts, len(sizes) - counts) <= coordinates


def likeliest_call(trials: Trials) -> dict[str, str]:
    """For the user to complete. Where nothing suggests a value, it has a question mark."""
    shown: dict[str, str] = {}
    for parameter in trials.script.open_parameters:
        likely = (_shown(k, trials) for k in _options(parameter, trials) if k.cost < Cost.NOTHING)
        unused = (formula for formula in likely if not formula or formula not in shown.values())
        shown[parameter.target] = next(unused, "?")
    return {name: formula for name, formula in shown.items() if formula}


def _shown(option: Option, trials: Trials) -> str:
    """A size by its name, and not as the number that is tried."""
    if not (option.passable and option.is_a_size):
        return option.formula
    size = option.passable.meaning
    return size if trials.problem.axes else {"dx": "dt", "cells": "steps"}.get(size, size)


def _options(parameter: Assignment, trials: Trials) -> list[Option]:
    """The cheapest first, each formula once."""
    use = Use(parameter.target, trials.source)
    found = list(_data_and_sizes(parameter, use, trials))
    if own := namesake(parameter.target, use, trials):
        # With any other value, a wrong solver might fit.
        found = [Option(Cost.NAME_AND_USE, own), *(k for k in found if k.formula == "orders")]
    elif not (use.is_any or parameter.whole):
        found = [Option(Cost.USE, _UNUSED)]
    elif use.is_a_switch:
        found = [option for option in found if option.cost <= Cost.NAME]
    else:
        found = [*_parameters(parameter, use, trials), *found]
    if parameter.value and trials.source.is_matlab:
        found = _perhaps_optional(found, use)
    elif parameter.value:
        found = _with_its_default(found, parameter, use)
    cheapest: dict[str, Option] = {}
    for option in sorted(found, key=lambda option: option.cost):
        cheapest.setdefault(option.formula, option)
    return list(cheapest.values())


def _perhaps_optional(options: list[Option], use: Use) -> list[Option]:
    """In MATLAB. A default stays, unless the name asks for something of the problem's."""
    if not use.has_a_default:
        is_wanted = any(option.cost <= Cost.USE for option in options)
        return options if is_wanted else [*options, Option(Cost.WORD, "")]
    named = (k for k in options if k.cost <= Cost.NAME)
    return [*(k for k in named if k.is_a_size or not k.formula[0].isdigit()), Option(Cost.USE, "")]


def _with_its_default(options: list[Option], parameter: Assignment, use: Use) -> list[Option]:
    """In Python. A size, a parameter or the end time is then a setting, as in a script.

    The data and the other ends are passed, unless only a letter suggests them, as in g=9.8.
    """
    if re.match(r"True|False|'", parameter.value):
        return [Option(Cost.NAME_AND_USE, "")]
    likely = (k for k in options if k.passable and k.cost < Cost.NOTHING)
    data = [k for k in likely if k.formula != END_TIME and not k.formula[0].isdigit()]
    is_a_letter = len(parameter.target) == 1 and not use.is_called
    return [*data, Option(Cost.NAME_AND_USE if is_a_letter else Cost.USE, "")]


def _parameters(parameter: Assignment, use: Use, trials: Trials) -> list[Option]:
    """The problem's."""
    is_an_order = names.may_be_an_order(parameter.target)
    return [
        Option(Cost.NAME if is_an_order and names.may_be_an_order(name) else Cost.NOTHING, name)
        for name in (trials.case.parameters if Kind.NUMBER in use.kinds else ())
    ]


def _data_and_sizes(parameter: Assignment, use: Use, trials: Trials) -> Iterator[Option]:
    for passable in passables(trials, use):
        cost = _cost(parameter.target, use, passable)
        if cost < Cost.NOTHING or passable.is_guessed:
            yield Option(cost, passable.formula, passable)


def _cost(name: str, use: Use, passable: Passable) -> Cost:
    is_called = passable.kind == Kind.FUNCTION and use.is_called
    by_its_use = use.suggests(passable.use) or is_called
    if names.suggests(name, passable.meaning):
        return Cost.NAME_AND_USE if by_its_use else Cost.NAME
    if names.has_a_word_for(name, passable.meaning):
        return Cost.NAME if by_its_use else Cost.WORD
    # Any coefficient is called too, but seldom with all that a right side takes.
    is_telling = not is_called or (passable.meaning == "forcing" and len(use.arguments or ()) > 1)
    return Cost.USE if by_its_use and is_telling else Cost.NOTHING
