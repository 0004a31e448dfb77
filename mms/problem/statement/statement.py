"""The mathematics of a problem, as SymPy expressions. A lone unknown is a system of one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import sympy

from mms.calculus.expressions.nodes import Caputo
from mms.calculus.expressions.symbols import coordinate, f, has_unknown, t
from mms.errors import ProblemError, located


class Datum(NamedTuple):
    """The name of something that can be stated by hand, or derived."""

    kind: str
    """Either "forcing", "initial", "history", or a face."""
    place: int = 0
    """Which equation, unknown or condition."""
    order: int = 0
    """Of an initial derivative."""


@dataclass(frozen=True)
class Statement:
    """The equations, the domain, the conditions and the data, with the parameters as symbols."""

    sides: tuple[tuple[sympy.Expr, sympy.Expr], ...]
    """The equations as written, with f added where it was absent."""
    operators: sympy.Tuple
    """What each equation's f equals."""
    unknowns: tuple[sympy.Expr, ...]
    domain: dict[sympy.Symbol, tuple[sympy.Expr, sympy.Expr]]
    """The space axes, and then time."""
    coordinates: tuple[sympy.Symbol, ...]
    """In the order in which a user's functions take them."""
    conditions: dict[str, sympy.Tuple]
    """The prescribed expressions on each face of a box that is not periodic."""
    exact: sympy.Tuple | None
    stated: dict[Datum, sympy.Expr]
    everywhere: sympy.Tuple | None = None
    """What is prescribed at any boundary point, if that is one thing. It may hold the normal."""
    inside: sympy.Expr | None = None
    """Positive on the shape that is cut out of the box."""
    functions: tuple[tuple[str, sympy.Expr], ...] = ()
    gaps: tuple[sympy.Expr, ...] = ()
    lacked_f: tuple[bool, ...] = ()
    is_complex: bool = False
    has_a_delay: bool = False
    """Whether an unknown is written at another time, even with a coefficient of 0."""
    missing: tuple[str, ...] = ()
    """The data that it lacks, with no exact solution. Only an audit can do without."""
    written_for_all: tuple[sympy.Expr, ...] = ()
    """The conditions of a face that is not named, with u_n as it was written."""

    @property
    def axes(self) -> tuple[sympy.Symbol, ...]:
        return tuple(symbol for symbol in self.domain if symbol != t)

    @property
    def ends(self) -> dict[str, sympy.Expr]:
        """The domain's, by the names x_min, x_max, ..., t_max."""
        return {
            f"{v}_{side}": end
            for v, span in self.domain.items()
            for side, end in zip(("min", "max"), span, strict=True)
        }

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(unknown.name for unknown in self.unknowns)

    @property
    def symbols(self) -> set[sympy.Symbol]:
        """The symbols that occur in any of its formulas."""
        formulas = [
            self.operators,
            self.exact,
            self.everywhere,
            self.inside,
            *self.conditions.values(),
        ]
        formulas += [*self.stated.values(), *self.domain.values(), *dict(self.functions).values()]
        return sympy.Tuple(*(e for e in formulas if e is not None)).free_symbols

    @property
    def is_system(self) -> bool:
        return len(self.unknowns) > 1

    @property
    def normal(self) -> tuple[sympy.Symbol, ...]:
        return tuple(coordinate(f"n_{axis}") for axis in self.axes)

    def require_data(self) -> None:
        if self.missing:
            raise ProblemError(
                f"give an `exact` solution, or else the data: {', '.join(self.missing)}"
            )

    def stated_history(self, place: int) -> sympy.Expr | None:
        """Of one unknown. An initial value serves, unless it is constant beside a solution."""
        start = self.stated.get(Datum("initial", place))
        if start is not None and self.exact is not None and not start.has(t):
            start = None
        return self.stated.get(Datum("history", place), start)

    def is_periodic(self, axis: sympy.Symbol) -> bool:
        return self.inside is None and f"{axis}_min" not in self.conditions

    def face(self, name: str) -> tuple[sympy.Symbol, sympy.Expr, int]:
        """The coordinate that is fixed, its value, and the direction into the domain."""
        axis = coordinate(name[:-4])
        low, high = self.domain[axis]
        return (axis, high, -1) if name.endswith("max") else (axis, low, 1)

    @property
    def prescribed(self) -> Mapping[str, Any]:
        """The conditions by face. A shape has no faces, so its are under "all"."""
        return self.conditions if self.inside is None else {"all": self.everywhere or ()}

    def key(self, datum: Datum) -> str:
        """As a problem file has it."""
        if datum.kind != "initial":
            return datum.kind
        name = self.names[datum.place]
        return f"{name}_{'t' * datum.order}" if datum.order else name

    def one_or_list(self, values: Any) -> Any:
        """As results show it: a lone unknown's only value stands by itself."""
        return list(values) if self.is_system or len(values) != 1 else values[0]

    def mapped(self, change: Callable[[sympy.Expr], sympy.Expr]) -> "Statement":
        """With the change made to every formula. An error names the formula's key."""

        def under(key: str, value: Any) -> Any:
            with located(key):
                if isinstance(value, sympy.Tuple):
                    return sympy.Tuple(*map(change, value))
                if isinstance(value, tuple):
                    return tuple(map(change, value))
                return None if value is None else change(value)

        return replace(
            self,
            sides=tuple(under("equation", pair) for pair in self.sides),
            operators=under("equation", self.operators),
            domain={v: under("domain", ends) for v, ends in self.domain.items()},
            conditions={face: under(face, listed) for face, listed in self.conditions.items()},
            exact=under("exact", self.exact),
            stated={datum: under(self.key(datum), e) for datum, e in self.stated.items()},
            everywhere=under("all", self.everywhere),
            inside=under("inside", self.inside),
            functions=tuple((name, under(name, e)) for name, e in self.functions),
            gaps=under("Piecewise", self.gaps),
        )


def ends_with_f(right: sympy.Expr) -> bool:
    """Whether a right side is something plus f, which SymPy would not print last."""
    return right != f and right.has(f) and not (right - f).has(f)


def sees_a_constant(e: sympy.Basic, unknown: sympy.Expr) -> bool:
    """Whether adding one to the unknown could change the expression."""
    if isinstance(e, sympy.Derivative | Caputo) and e.args[0] == unknown:
        return False
    return e == unknown or any(sees_a_constant(part, unknown) for part in e.args)


def unknown_terms(expression: sympy.Expr) -> list[sympy.Expr]:
    """The terms after multiplying out the sums that hold an unknown, and nothing else."""
    if expression.is_Add and has_unknown(expression):
        return [term for part in expression.args for term in unknown_terms(part)]
    sums = [k for k in sympy.Mul.make_args(expression) if k.is_Add and has_unknown(k)]
    if len(sums) != 1:
        return [expression]
    others = [k for k in expression.args if k is not sums[0]]
    return [term for part in sums[0].args for term in unknown_terms(sympy.Mul(part, *others))]


def coefficient_and_core(term: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """The factors without an unknown, and those with one."""
    factors = sympy.Mul.make_args(term)
    return (
        sympy.Mul(*(k for k in factors if not has_unknown(k))),
        sympy.Mul(*filter(has_unknown, factors)),
    )
