"""Data derived by hand, against the true ones."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import sympy

from mms.calculus.evaluation.function import NumericFunction
from mms.calculus.expressions.nodes import Operator
from mms.calculus.expressions.symbols import has_unknown
from mms.calculus.expressions.terms import tidy
from mms.problem.derivation.derivation import Derivation
from mms.problem.derivation.outline import outline
from mms.problem.derivation.sanity import describe_point, history_grid, sample_grid, sampled
from mms.problem.derivation.slips import likely_cause, slips_in
from mms.problem.statement.statement import Datum, Statement
from mms.problem.text.printing import as_text
from schemes.problem import Array

NOT_AS_WRITTEN = (
    "the equation does not hold as written, only with the f that was added; "
    'forcing = "0" makes this a failure'
)
_TOLERANCE = 1e-11


@dataclass(frozen=True)
class Mismatch:
    """A stated datum that is not the true one."""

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
    if data.exact is None:
        return []
    found = []
    for datum in data.statement.stated:
        if datum.kind == "all":
            found.append(_on_a_curved_boundary(datum, data))
        elif datum.kind != "history":
            shown = partial(lambda d: general.stated(d) - general.derived(d), datum)
            found.append(_compare(datum, data.stated(datum), data.derived(datum), data, shown))
    found += [_before_the_start(place, data) for place in range(len(data.exact))]
    return [mismatch for mismatch in found if mismatch]


def _before_the_start(place: int, data: Derivation) -> Mismatch | None:
    written = data.statement.stated_history(place)
    if written is None or (grid := history_grid(data, data.statement.unknowns[place])) is None:
        return None
    stated, true = data.applied(written), (data.exact or ())[place]
    return _compare(Datum("history", place), stated, true, data, lambda: stated - true, grid)


def _on_a_curved_boundary(datum: Datum, data: Derivation) -> Mismatch | None:
    """On a box, the same value has been given to each face."""
    statement = data.statement
    if statement.inside is None or data.everywhere is None:
        return None
    stated, true = data.stated(datum), data.everywhere[datum.place]
    symbols, (points, normals) = [*statement.domain, *statement.normal], outline(data)
    times = [line[::4, None] for line in sample_grid(data, edges=False)[len(points) :]]

    def at(e: sympy.Expr, depth: float = 0) -> Array:
        inward = depth * np.ptp(points) * normals
        return NumericFunction(symbols, e, {})(*(points - inward), *times, *normals)

    if (~np.isfinite([at(stated, depth) for depth in (-1e-8, 0, 1e-8)])).all(axis=0).any():
        cause = "the stated formula is not finite and real on the whole boundary"
        return Mismatch("all", as_text(stated - true), np.inf, "", cause, "boundary value")
    residual = at(stated - true)
    difference = abs(residual)
    # A point is on the boundary only to round-off, and a root of the distance magnifies that.
    uncertainty = abs(at(stated - true, depth=1e-8) - residual)
    size = max(np.nanmax(abs(at(e))) for e in (stated, true))
    if not (difference > _TOLERANCE * max(size, 1e-3) + uncertainty).any():
        return None
    worst = np.unravel_index(np.nanargmax(difference), difference.shape)
    place = zip(statement.axes, points[:, worst[-1]], strict=True)
    where = ", ".join(f"{axis} = {value:.4g}" for axis, value in place)
    shown = as_text(_simplified(stated - true))
    return Mismatch("all", shown, float(difference[worst]), where, None, "boundary value")


def rows_with_an_added_f(data: Derivation) -> list[int]:
    """The equations that were written without f, and whose f nothing states."""
    statement = data.statement
    rows = (row for row, lacked_f in enumerate(statement.lacked_f) if lacked_f)
    return [row for row in rows if data.exact and Datum("forcing", row) not in statement.stated]


def written_sources(data: Derivation, general: Derivation) -> list[tuple[sympy.Expr, Mismatch]]:
    """For each of those that does not hold: its own source, which may be 0, and what is wrong."""
    found = []
    for row in rows_with_an_added_f(data):
        shares = (share for term, share in data.terms[row].items() if not has_unknown(term))
        source, shown = -sympy.Add(*shares), partial(lambda k: -general.forcing[k], row)
        wrong = _compare(Datum("forcing", row), source, source + data.forcing[row], data, shown)
        if wrong:
            found.append((source, wrong))
    return found


def _name(datum: Datum, statement: Statement) -> str:
    if datum.kind == "forcing":
        return f"forcing of equation {datum.place + 1}" if statement.is_system else "forcing"
    if datum.kind == "history":
        return f"history of {statement.names[datum.place]}"
    if datum.kind != "initial":
        conditions = statement.conditions[datum.kind]
        which = f" of {as_text(conditions[datum.place])}" if len(conditions) > 1 else ""
        return f"boundary value{which} on {datum.kind}"
    if statement.is_system or datum.order > 1:
        return f"initial value of {statement.key(datum)}"
    return "initial velocity" if datum.order else "initial value"


def _compare(
    datum: Datum,
    stated: sympy.Expr,
    derived: sympy.Expr | None,
    data: Derivation,
    shown: Callable[[], sympy.Expr],
    points: list[Array] | None = None,
) -> Mismatch | None:
    """`shown` gives the difference as the message is to show it."""
    key, name = data.statement.key(datum), _name(datum, data.statement)
    if derived is None:
        return Mismatch(key, "infinite", np.inf, "", "the true value is not finite", name)
    grid = points or sample_grid(data, edges=False)

    def flat(e: sympy.Expr) -> Array:
        return sampled(data, e, grid).ravel()

    difference = flat(stated) - flat(derived)
    scale = _scale(list(map(flat, _parts(datum, derived, data))))
    if (np.abs(difference) <= _TOLERANCE * scale).all():
        return None
    if not np.isfinite(difference).all():
        cause: str | None = "the stated formula is not finite and real on the whole domain"
    elif np.abs(flat(stated) + flat(derived)).max() <= _TOLERANCE * scale.max():
        cause = "its sign is flipped"
    else:
        slips = slips_in(data, datum.place, stated) if datum.kind == "forcing" else ()
        effects = {slip: _as_real(flat(slip.effect) / scale) for slip in slips}
        cause = likely_cause(_as_real(difference / scale), effects, stated)
    worst = int(np.argmax(np.nan_to_num(np.abs(difference), nan=np.inf)))
    where = _place(datum, describe_point(list(data.statement.domain), grid, worst))
    return Mismatch(
        key, as_text(_simplified(shown())), float(abs(difference[worst])), where, cause, name
    )


def _parts(datum: Datum, derived: sympy.Expr, data: Derivation) -> list[sympy.Expr]:
    """Those whose round-off is in the true value."""
    if datum.kind == "forcing":
        return list(data.terms[datum.place].values())
    if datum.kind == "history":
        return list(sympy.Add.make_args(derived))
    # Its terms may cancel, and the solution may be far smaller on a face than inside.
    return [derived, *(e / 1000 for e in (*sympy.Add.make_args(derived), *(data.exact or ())))]


def _scale(parts: list[Array]) -> Array:
    """The sum of their sizes, with a floor where all but vanish."""
    sizes = np.abs(parts).sum(axis=0)
    return np.maximum(sizes, 1e-3 * np.median(sizes[sizes > 0]) if np.any(sizes) else 1e-3)


def _place(datum: Datum, point: str) -> str:
    """Without the coordinate that the start or the face fixes."""
    fixed = {"forcing": None, "history": None, "initial": "t"}.get(datum.kind, datum.kind[:-4])
    return ", ".join(part for part in point.split(", ") if part.split()[0] != fixed)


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
