"""What a problem does not exercise, so that a bug there would go unseen."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
import sympy

from mms.calculus.evaluation.compiler import number
from mms.calculus.expressions.nodes import Operator
from mms.calculus.expressions.symbols import has_unknown, t
from mms.problem.derivation.sanity import sample_grid, sampled
from mms.problem.derivation.time_orders import has_rough_solutions
from mms.problem.model.problem import Case
from mms.problem.statement.statement import coefficient_and_core, unknown_terms
from mms.problem.text.printing import as_text
from mms.verification.measuring.fields import largest
from mms.verification.report import Pointer
from schemes.problem import Array

ROUGH_START = "rough start"


def unused_parameters(case: Case) -> list[str]:
    used = case.statement.symbols | case.problem.symbols_in_parameters
    hints = {"T": "; the end time is set by t = [0, ...] under [domain]"}
    return [
        f"the parameter {symbol} is in no formula{hints.get(symbol.name, '')}"
        for symbol in case.values
        if symbol not in used
    ]


def blind_spots(case: Case) -> list[Pointer]:
    """With the names that an audit gives its suspects."""
    idle = (Pointer(case.problem.as_written(k.term), k.observation) for k in idle_terms(case))
    spots = (
        *_in_the_initial_data(case),
        *_on_the_faces(case),
        *_in_the_parameters(case),
        *_in_the_orders(case),
        *_in_the_domain(case),
        *idle,
        *_at_the_start(case),
    )
    found: dict[str, Pointer] = {}
    for spot in spots:
        found.setdefault(spot.name, spot)
    return list(found.values())


def _at_the_start(case: Case) -> Iterator[Pointer]:
    """Whatever weighs the first value of the highest derivative is tested only if that is not 0."""
    if not has_rough_solutions(case.statement):
        return
    top = max(own[-1].order for own in case.in_numbers.time_derivatives)
    singular = case.regularity.singular
    if singular is None or (top % 1 and singular.exponent > top + 1e-9):
        yield Pointer(
            ROUGH_START,
            "a smooth start, so the order on rough solutions was not judged (an audit does that "
            "with --method or --rough-order)",
        )


def _in_the_initial_data(case: Case) -> Iterator[Pointer]:
    data, statement = case.in_numbers, case.statement
    zero = [statement.key(d) for d in data.initial_data if data.derived(d) == 0]
    if zero:
        verb = "starts" if len(zero) == 1 else "start"
        yield Pointer("initial", f"{' and '.join(zero)} {verb} at zero")


def _on_the_faces(case: Case) -> Iterator[Pointer]:
    for face, values in case.in_numbers.boundary.items():
        if 0 in values:
            yield Pointer(face, f"the data on {face} are zero")
        elif t in case.statement.domain and not any(e is None or e.has(t) for e in values):
            yield Pointer(face, f"the data on {face} are constant in time")


def _in_the_parameters(case: Case) -> Iterator[Pointer]:
    orders = sympy.Tuple(*(node.order for node in case.statement.operators.atoms(Operator)))
    values = _seen_by_the_solver(case)
    for symbol, value in values.items():
        twins = [other.name for other in values if other != symbol and values[other] == value]
        if symbol in orders and value % 1 == sympy.S.Half:
            mirror = f"{2 * value} - {symbol}"
            reason = f"{symbol} = {number(value):g} cannot tell {symbol} from {mirror}"
            yield Pointer(symbol.name, reason)
        elif value in (0, 1):
            yield Pointer(symbol.name, f"{symbol} = {value}")
        elif twins:
            yield Pointer(symbol.name, " = ".join(sorted([symbol.name, *twins])))


def _seen_by_the_solver(case: Case) -> dict[sympy.Symbol, sympy.Expr]:
    """The values of the parameters in the equation's operators and its conditions."""
    statement = case.statement
    used = sympy.Tuple(statement.operators, *statement.conditions.values()).free_symbols
    return {symbol: value for symbol, value in case.values.items() if symbol in used}


def _in_the_orders(case: Case) -> Iterator[Pointer]:
    for term in (term for e in case.statement.operators for term in unknown_terms(e)):
        if any(node.order == sympy.S.Half for node in term.atoms(Operator)):
            reason = "the order 1/2 cannot tell alpha from 1 - alpha"
            yield Pointer(case.problem.as_written(term), reason)


def _in_the_domain(case: Case) -> Iterator[Pointer]:
    domain = case.for_users.domain
    if unit := [name for name, (low, high) in domain.items() if high - low == 1]:
        yield Pointer("domain", f"the domain has length 1 in {', '.join(unit)}")
    elif origin := [name for name in case.for_users.axes if domain[name][0] == 0]:
        yield Pointer("domain", f"the domain starts at {' = '.join(origin)} = 0")


class Idle(NamedTuple):
    """A term that the exact solution does not put to work."""

    term: sympy.Expr
    observation: str
    hidden: str
    """The bugs that it hides."""

    @property
    def warning(self) -> str:
        return f"{self.observation}, so {self.hidden} would go unseen"


def idle_terms(case: Case) -> Iterator[Idle]:
    """Terms that vanish or cancel on the exact solution."""
    if case.exact is None:
        return
    grid = [points[::3] for points in sample_grid(case.in_numbers, edges=False)]
    for terms in case.in_numbers.terms:
        yield from _idle_among(
            {
                k: sampled(case.in_numbers, share, grid)
                for k, share in terms.items()
                if has_unknown(k)
            }
        )


def _idle_among(shares: dict[sympy.Expr, Array]) -> Iterator[Idle]:
    """`shares` are the values of one equation's terms."""
    size = max(map(largest, shares.values()), default=0.0)
    active = []
    for term, values in shares.items():
        if largest(values) > 1e-14 * size:
            active.append(term)
        else:
            yield Idle(term, f"{_name(term)} vanishes on this solution", "a bug in it")
    # If all the terms cancel, that is the unforced equation, and each still does its work.
    for count in range(2, min(len(active), 4)):
        for group in combinations(active, count):
            total = np.sum([shares[term] for term in group], 0)
            if largest(total) <= 1e-12 * largest(shares[group[0]]):
                listed = " and ".join(map(_name, group))
                yield Idle(group[0], f"{listed} cancel on this solution", "a bug common to them")


def _name(term: sympy.Expr) -> str:
    return as_text(coefficient_and_core(term)[1])
