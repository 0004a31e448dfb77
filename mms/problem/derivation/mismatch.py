"""Data derived by hand, against the true ones, and the likely cause of a difference."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import sympy

from mms.calculus.expressions.nodes import Caputo, Operator, RiemannLiouville
from mms.calculus.expressions.symbols import t, u
from mms.calculus.expressions.terms import distribute, tidy
from mms.errors import ProblemError
from mms.problem.derivation.derivation import Derivation
from mms.problem.derivation.sanity import describe_point, sample_grid
from mms.problem.text.printing import as_text
from schemes.problem import Array

_TOLERANCE = 1e-11
_NAMES = {"forcing": "forcing", "u": "initial value", "u_t": "initial velocity"}


@dataclass(frozen=True)
class Mismatch:
    key: str
    difference: str
    largest: float
    place: str
    cause: str | None

    def __str__(self) -> str:
        name = _NAMES.get(self.key, f"boundary value on {self.key}")
        return (
            f"The stated {name} differs from the derived one.\n"
            f"  stated - derived = {self.difference}\n"
            f"  largest: {self.largest:.3g}{f' at {self.place}' if self.place else ''}"
            + (f"\n  likely cause: {self.cause}" if self.cause else "")
        )


def mismatches(data: Derivation, general: Derivation) -> list[Mismatch]:
    """`data` has the case's numbers; `general`, with symbols, shows the difference."""
    if data.exact is None:
        return []
    found = (_compare(key, data, general) for key in data.statement.stated)
    return [mismatch for mismatch in found if mismatch]


def _derived(key: str, data: Derivation) -> sympy.Expr | None:
    names = {"forcing": "forcing", "u": "initial", "u_t": "initial_velocity"}
    return getattr(data, names[key]) if key in names else data.boundary[key]


def _compare(key: str, data: Derivation, general: Derivation) -> Mismatch | None:
    stated, derived = data.stated(key), _derived(key, data)
    if derived is None:
        return Mismatch(key, "infinite", np.inf, "", "the true value is not finite")
    symbols, grid = list(data.statement.domain), sample_grid(data, edges=False)

    def sampled(e: sympy.Expr) -> Array:
        return data.function(e)(*np.ix_(*grid)).ravel()

    difference = sampled(stated) - sampled(derived)
    parts = (
        list(data.terms.values()) if key == "forcing" else [derived, sympy.Mul(1e-3, data.exact)]
    )
    sizes = np.abs([sampled(part) for part in parts]).sum(axis=0)
    scale = np.maximum(sizes, 1e-3 * np.median(sizes[sizes > 0]) if np.any(sizes) else 1e-3)
    if (np.abs(difference) <= _TOLERANCE * scale).all():
        return None
    worst = int(np.argmax(np.nan_to_num(np.abs(difference), nan=np.inf)))
    shown = _simplified(general.stated(key) - _derived(key, general))
    place = describe_point(symbols, grid, worst).split(", ")
    fixed = None if key == "forcing" else key[0] if key in data.boundary else "t"
    if not np.isfinite(difference).all():
        cause: str | None = "the stated formula is not finite and real on the whole domain"
    elif np.abs(sampled(stated) + sampled(derived)).max() <= _TOLERANCE * scale.max():
        cause = "its sign is flipped"
    else:
        candidates = (
            {text: sampled(e) / scale for text, e in _candidates(data)} if key == "forcing" else {}
        )
        cause = _cause(difference / scale, candidates)
    where = ", ".join(part for part in place if part[0] != fixed)
    return Mismatch(key, as_text(shown), float(abs(difference[worst])), where, cause)


def _simplified(difference: sympy.Expr) -> sympy.Expr:
    result = tidy(difference)
    if sympy.count_ops(result) > 200 or result.has(Operator):
        return result
    expanded = sympy.expand(difference, power_exp=False, power_base=False)
    forms = [result, tidy(expanded)]
    if sympy.count_ops(expanded) < 60:
        forms.append(
            sympy.factor(expanded) if expanded.is_polynomial() else sympy.factor_terms(forms[1])
        )
    return min(forms, key=sympy.count_ops)


def _candidates(data: Derivation) -> Iterator[tuple[str, sympy.Expr]]:
    """Changes to the forcing that one slip would make. A text with {} is a term's multiple."""
    for term, share in data.terms.items():
        name = as_text(term.as_coeff_Mul()[1])
        yield f"the term {name} {{}}", share
        for node in term.atoms(Operator):
            if node.variable != t or not node.has(u):
                continue
            slips = {}
            if type(node) is Caputo:
                slips["a Riemann-Liouville derivative was used for"] = node.replaced(
                    RiemannLiouville
                )
            if type(node) is RiemannLiouville:
                slips["a Caputo derivative was used for"] = node.replaced(Caputo)
            slips["1 - order was used as the order of"] = node.replaced(order=1 - node.order)
            for text, mistaken in slips.items():
                try:
                    wrong = data.applied(term.xreplace({node: mistaken}))
                except ProblemError:
                    continue
                yield f"{text} {node.name}({as_text(node.body)}, ...)", wrong - share
    for term, share in data.terms.items():
        pieces = distribute(share, t, powers=False)
        for piece in pieces if 1 < len(pieces) <= 8 else ():
            yield f"the part {as_text(piece)} of {as_text(term.as_coeff_Mul()[1])} {{}}", piece


def _cause(difference: Array, candidates: dict[str, Array]) -> str | None:
    """The fewest slips, at most two, that account for the whole difference."""
    usable = {text: v for text, v in candidates.items() if np.isfinite(v).all() and v.any()}
    explanations = []
    for count in (1, 2):
        for texts in combinations(usable, count):
            columns = np.column_stack([usable[text] for text in texts])
            factors = np.linalg.lstsq(columns, difference, rcond=1e-10)[0]
            if (
                np.abs(columns @ factors - difference).max()
                > 1e-7 * np.abs(difference).max() + 1e-13
            ):
                continue
            words = [_worded(text, factor) for text, factor in zip(texts, factors, strict=True)]
            if None not in words:
                vague = sum("times" in str(word) for word in words)
                explanations.append((vague + count, ", and ".join(map(str, words))))
    if explanations:
        return min(explanations, key=lambda explanation: explanation[0])[1]
    if np.abs(difference).max() < 1e-3:
        return "a constant may have been rounded"
    # With a slip of its own besides, a mix-up of definitions still shows at the start.
    early = np.argsort(np.abs(difference))[-3:]
    for text, values in usable.items():
        if "derivative was used" in text and np.allclose(
            values[early], difference[early], rtol=0.05
        ):
            return f"{text}, and something else differs too"
    return None


def _worded(text: str, factor: float) -> str | None:
    if "{}" not in text:
        return text if abs(factor - 1) < 1e-6 else None
    if abs(factor + 2) < 1e-6:
        return text.replace("{}", "has its sign flipped")
    if abs(factor + 1) < 1e-6:
        return text.replace("{}", "is missing")
    return text.replace("{}", f"is {1 + factor:.8g} times what it should be")
