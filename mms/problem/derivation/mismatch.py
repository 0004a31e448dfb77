"""Data derived by hand, against the true ones, and the likely cause of a difference."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np
import sympy

from mms.calculus.expressions.nodes import Caputo, Operator, RiemannLiouville
from mms.calculus.expressions.symbols import has_unknown, t
from mms.calculus.expressions.terms import distribute, tidy
from mms.errors import ProblemError
from mms.problem.derivation.derivation import Derivation
from mms.problem.derivation.sanity import describe_point, sample_grid, sampled
from mms.problem.statement.statement import Datum, Statement
from mms.problem.text.printing import as_text
from schemes.problem import Array

_TOLERANCE = 1e-11


@dataclass(frozen=True)
class Mismatch:
    key: str
    difference: str
    largest: float
    place: str
    cause: str | None
    name: str = ""
    """What was stated, in words."""

    def __str__(self) -> str:
        return f"The stated {self.name} differs from the derived one.{self.details}"

    @property
    def details(self) -> str:
        return (
            f"\n  stated - derived = {self.difference}\n"
            f"  largest: {self.largest:.3g}{f' at {self.place}' if self.place else ''}"
            + (f"\n  likely cause: {self.cause}" if self.cause else "")
        )


def mismatches(data: Derivation, general: Derivation) -> list[Mismatch]:
    """`data` has the case's numbers; `general`, with symbols, shows the difference."""
    found = []
    for datum in data.statement.stated if data.exact is not None else ():
        if datum.kind != "all":
            shown = partial(lambda d: general.stated(d) - general.derived(d), datum)
            found.append(_compare(datum, data.stated(datum), data.derived(datum), data, shown))
    return [mismatch for mismatch in found if mismatch]


def written_sources(data: Derivation, general: Derivation) -> list[Mismatch | None]:
    """For each equation that has a source term and no f: what is wrong with it, if anything."""
    found = []
    for row, lacked_f in enumerate(data.statement.lacked_f if data.exact is not None else ()):
        source = -sympy.Add(
            *(share for term, share in data.terms[row].items() if not has_unknown(term))
        )
        if lacked_f and source != 0 and Datum("forcing", row) not in data.statement.stated:
            shown = partial(lambda k: -general.forcing[k], row)
            found.append(
                _compare(Datum("forcing", row), source, source + data.forcing[row], data, shown)
            )
    return found


def _name(datum: Datum, statement: Statement) -> str:
    if datum.kind == "forcing":
        return "forcing" + f" of equation {datum.place + 1}" * statement.is_system
    if datum.kind != "initial":
        conditions = statement.conditions[datum.kind]
        return (
            "boundary value"
            + f" of {as_text(conditions[datum.place])}" * (len(conditions) > 1)
            + f" on {datum.kind}"
        )
    if statement.is_system or datum.order > 1:
        return f"initial value of {statement.key(datum)}"
    return "initial velocity" if datum.order else "initial value"


def _compare(
    datum: Datum,
    stated: sympy.Expr,
    derived: sympy.Expr | None,
    data: Derivation,
    shown: Callable[[], sympy.Expr],
) -> Mismatch | None:
    statement, is_forcing = data.statement, datum.kind == "forcing"
    key, name = statement.key(datum), _name(datum, statement)
    if derived is None:
        return Mismatch(key, "infinite", np.inf, "", "the true value is not finite", name)
    symbols, grid = list(statement.domain), sample_grid(data, edges=False)

    def flat(e: sympy.Expr) -> Array:
        return sampled(data, e, grid).ravel()

    difference = flat(stated) - flat(derived)
    parts = (
        data.terms[datum.place].values()
        if is_forcing
        else [derived, *(e / 1000 for e in data.exact or ())]
    )
    sizes = np.abs([flat(part) for part in parts]).sum(axis=0)
    scale = np.maximum(sizes, 1e-3 * np.median(sizes[sizes > 0]) if np.any(sizes) else 1e-3)
    if (np.abs(difference) <= _TOLERANCE * scale).all():
        return None
    worst = int(np.argmax(np.nan_to_num(np.abs(difference), nan=np.inf)))
    fixed = None if is_forcing else "t" if datum.kind == "initial" else datum.kind[:-4]
    if not np.isfinite(difference).all():
        cause: str | None = "the stated formula is not finite and real on the whole domain"
    elif np.abs(flat(stated) + flat(derived)).max() <= _TOLERANCE * scale.max():
        cause = "its sign is flipped"
    else:
        candidates = _candidates(data, datum.place) if is_forcing else ()
        cause = _cause(
            _as_real(difference / scale),
            {text: _as_real(flat(e) / scale) for text, e in candidates},
        )
    place = describe_point(symbols, grid, worst).split(", ")
    where = ", ".join(part for part in place if part.split()[0] != fixed)
    return Mismatch(
        key, as_text(_simplified(shown())), float(abs(difference[worst])), where, cause, name
    )


def _as_real(values: Array) -> Array:
    return np.concatenate([values.real, values.imag])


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


def _candidates(data: Derivation, row: int) -> Iterator[tuple[str, sympy.Expr]]:
    """Changes to the forcing that one slip would make. A text with {} is a term's multiple."""
    for term, share in data.terms[row].items():
        name = as_text(term.as_coeff_Mul()[1])
        yield f"the term {name} {{}}", share
        for node in term.atoms(Operator):
            if node.variable != t or not has_unknown(node):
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
    for term, share in data.terms[row].items():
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
