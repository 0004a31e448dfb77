"""Parameters and terms of the equation that a problem does not exercise."""

from itertools import combinations

import numpy as np
import sympy

from mms.calculus.expressions.symbols import u
from mms.problem.derivation.sanity import sample_grid
from mms.problem.model.problem import Case
from mms.problem.text.printing import as_text
from mms.verification.measuring.fields import largest


def unused_parameters(case: Case) -> list[str]:
    statement = case.problem.statement
    formulas = [
        statement.operator,
        0 if statement.exact is None else statement.exact,
        *statement.conditions.values(),
    ]
    formulas += [*statement.stated.values(), *statement.domain.values()]
    used = sympy.Tuple(*formulas).free_symbols | case.problem.symbols_in_parameters
    return [
        f"the parameter {symbol} is in no formula"
        + "; the end time is set by t = [0, ...] under [domain]" * (symbol.name == "T")
        for symbol in case.values
        if symbol not in used
    ]


def blind_spots(case: Case) -> list[str]:
    if case.exact is None:
        return []
    grid = np.ix_(*(points[::3] for points in sample_grid(case.data, edges=False)))
    shares = {
        as_text(term.as_independent(u, as_Add=False)[1]): case.data.function(share)(*grid)
        for term, share in case.data.terms.items()
        if term.has(u)
    }
    size = max(map(largest, shares.values()), default=0.0)
    silent = [name for name, values in shares.items() if largest(values) <= 1e-14 * size]
    warnings = [
        f"{name} vanishes on this solution, so a bug in it would go unseen" for name in silent
    ]
    active = [name for name in shares if name not in silent]
    # If all the terms cancel, that is the unforced equation, and each still does its work.
    for count in range(2, min(len(active), 4)):
        for names in combinations(active, count):
            if largest(np.sum([shares[n] for n in names], 0)) <= 1e-12 * largest(shares[names[0]]):
                listed = " and ".join(names)
                warnings.append(
                    f"{listed} cancel on this solution, so a bug common to them would go unseen"
                )
    return warnings
