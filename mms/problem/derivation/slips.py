"""The likely cause of a wrong forcing: which slips in a derivation by hand would give it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np
import sympy

from mms.calculus.expressions.nodes import Caputo, Operator, RiemannLiouville
from mms.calculus.expressions.symbols import has_unknown, t
from mms.calculus.expressions.terms import distribute
from mms.errors import ProblemError
from mms.problem.derivation.derivation import Derivation
from mms.problem.statement.statement import Datum
from mms.problem.text.printing import as_text
from schemes.problem import Array

_MOST_PIECES, _MOST_ALTERNATIVES = 8, 3


@dataclass(frozen=True)
class Slip:
    """A mistake that would add some multiple of `effect` to the forcing."""

    effect: sympy.Expr
    subject: str
    kind: Literal["needed", "written", "mix-up"]
    """A term that the forcing needs, one that the user wrote, or one operator for another."""

    def worded(self, factor: float) -> str | None:
        """None if it cannot have that multiple."""
        if self.kind != "needed":
            ending = " is surplus" if self.kind == "written" else ""
            return self.subject + ending if abs(factor - 1) < 1e-6 else None
        if abs(factor + 2) < 1e-6:
            return f"{self.subject} has its sign flipped"
        if abs(factor + 1) < 1e-6:
            return f"{self.subject} is missing"
        return f"{self.subject} is {1 + factor:.8g} times what it should be"


def slips_in(data: Derivation, row: int, stated: sympy.Expr) -> Iterator[Slip]:
    # Where no f was written, the terms without an unknown are what is stated.
    is_its_own_source = Datum("forcing", row) not in data.statement.stated
    terms = {k: v for k, v in data.terms[row].items() if has_unknown(k) or not is_its_own_source}
    for term, share in terms.items():
        yield Slip(share, f"the term {as_text(term.as_coeff_Mul()[1])}", "needed")
        yield from _mix_ups(data, term, share)
    for term, share in terms.items():
        for piece in _pieces(share):
            subject = f"the part {as_text(piece)} of {as_text(term.as_coeff_Mul()[1])}"
            yield Slip(piece, subject, "needed")
    for piece in _pieces(stated):
        yield Slip(piece, f"the term {as_text(piece)}", "written")


def _pieces(e: sympy.Expr) -> list[sympy.Expr]:
    pieces = distribute(e, t, powers=False)
    return list(pieces) if 1 < len(pieces) <= _MOST_PIECES else []


def _mix_ups(data: Derivation, term: sympy.Expr, share: sympy.Expr) -> Iterator[Slip]:
    for node in term.atoms(Operator):
        if node.variable != t or not has_unknown(node):
            continue
        others = {"1 - order was used as the order of": node.replaced(order=1 - node.order)}
        if type(node) is Caputo:
            others["a Riemann-Liouville derivative was used for"] = node.replaced(RiemannLiouville)
        if type(node) is RiemannLiouville:
            others["a Caputo derivative was used for"] = node.replaced(Caputo)
        for text, mistaken in others.items():
            with suppress(ProblemError):
                effect = data.applied(term.xreplace({node: mistaken})) - share
                yield Slip(effect, f"{text} {node.name}({as_text(node.body)}, ...)", "mix-up")


def _has_a_long_decimal(e: sympy.Expr) -> bool:
    return any(abs(number.p) > 10 or number.q > 10 for number in e.atoms(sympy.Rational))


def likely_cause(difference: Array, effects: dict[Slip, Array], stated: sympy.Expr) -> str | None:
    """The fewest slips, at most two, that account for the whole difference."""
    usable = {slip: v for slip, v in effects.items() if np.isfinite(v).all() and v.any()}
    if alike := _simplest_explanations(difference, usable):
        return ", or else ".join(alike) if len(alike) <= _MOST_ALTERNATIVES else None
    if _has_a_long_decimal(stated) and np.abs(difference).max() < 1e-3:
        return "a constant may have been rounded"
    return _wrong_definition(difference, usable)


def _simplest_explanations(difference: Array, effects: dict[Slip, Array]) -> list[str]:
    """There are several where terms are multiples of each other."""
    groups = (*combinations(effects, 1), *combinations(effects, 2))
    tried = (_explanation(difference, {slip: effects[slip] for slip in group}) for group in groups)
    found = list(filter(None, tried))
    least = min((cost for cost, _ in found), default=0)
    return [words for cost, words in found if cost == least]


def _wrong_definition(difference: Array, effects: dict[Slip, Array]) -> str | None:
    """With another slip besides, a mix-up of definitions still shows where the difference peaks."""
    peak = np.argsort(np.abs(difference))[-3:]
    for slip, values in effects.items():
        is_a_definition = slip.kind == "mix-up" and "derivative was used" in slip.subject
        if is_a_definition and np.allclose(values[peak], difference[peak], rtol=0.05):
            return f"{slip.subject}, and something else differs too"
    return None


def _explanation(difference: Array, effects: dict[Slip, Array]) -> tuple[int, str] | None:
    """With its cost: one for each slip, and one more for each factor that had to be fitted."""
    columns = np.column_stack(list(effects.values()))
    factors, _, rank, _ = np.linalg.lstsq(columns, difference, rcond=1e-10)
    misfit = np.abs(columns @ factors - difference).max()
    if rank < len(effects) or misfit > 1e-7 * np.abs(difference).max() + 1e-13:
        return None
    words = [slip.worded(factor) or "" for slip, factor in zip(effects, factors, strict=True)]
    cost = len(words) + sum("times" in word for word in words)
    return (cost, ", and ".join(words)) if all(words) else None
