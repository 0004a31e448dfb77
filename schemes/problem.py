"""What a solver is given: one description of an equation, and its data as NumPy callables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import ceil
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""Of float64, which NumPy's stubs lose track of."""
Field = Callable[..., Any]
"""A function of the space coordinates, then time, that broadcasts its arguments."""
Order = float | Callable[[Any], Any]
"""A constant order, or a function of time."""

SIDES = ("min", "max")
STENCILS = ("compact", "central")
"""The differences in space, of order 4 and 2."""


class SchemeError(Exception):
    """A scheme cannot be applied to this problem or grid."""


class SolveError(SchemeError):
    """A scheme applies, but a run broke down."""


@dataclass(frozen=True)
class Fractional:
    """A derivative in space, or an integral if the order is negative. "spectral" stands on every
    axis at once."""

    order: float
    side: Literal["left", "right", "riesz", "spectral"]
    is_caputo: bool = False


@dataclass(frozen=True)
class Moved:
    """The value at another place along one coordinate: a number, or a function of it."""

    to: float | Field

    @property
    def is_uniform(self) -> bool:
        """Whether it is the same wherever it is taken."""
        return not callable(self.to)

    smooths = is_uniform


@dataclass(frozen=True)
class Integrated:
    """The integral of weight(c, s) u(s) from low(c) to high(c), along one coordinate c."""

    weight: Field
    low: float | Field
    high: float | Field
    is_uniform: bool = False
    smooths = True
    """So that u cannot be had back from it."""


Reach = Moved | Integrated


@dataclass(frozen=True)
class Elsewhere:
    """On an interval: a space derivative that is taken at another point, or integrated."""

    reach: Reach
    of: "Part" = 0


Part = int | Fractional | Elsewhere
Derivative = tuple[Part, ...]
"""How each space coordinate is differentiated: (2,) is u_xx and (1, 1) is u_xy."""


def degree(derivative: Derivative) -> float:
    orders = [part.order for part in derivative if isinstance(part, Fractional)]
    moved = sum(degree((part.of,)) for part in derivative if isinstance(part, Elsewhere))
    return max(orders, default=0) + moved + sum(p for p in derivative if isinstance(p, int))


@dataclass(frozen=True, eq=False)
class Kernel:
    """A convolution in time other than a power's."""

    on_power: Callable[[float, Array], Array]
    """(p, times since the start) -> the operator's value on (t - start)^p."""
    transform: Callable[[Array], Array] | None = None
    """Its Laplace transform. An integral with an integrable kernel needs none."""


@dataclass(frozen=True)
class Delay:
    """The value at t - length."""

    length: float


Memory = Order | Kernel | Delay | Reach
"""What a term does in time."""


@dataclass(frozen=True)
class Term:
    """coefficient * D^order(a space derivative of u), on the side opposite the forcing.

    D is the Riemann-Liouville operator (an integral if the order is negative) applied after
    `ignores` Taylor terms at the start are removed: ceil(order) of them for a Caputo or an
    integer derivative, none for Riemann-Liouville.
    """

    coefficient: float | Field
    order: Order = 0.0
    derivative: Derivative = (0,)
    ignores: int = 0
    steady: bool = False
    """A promise that a callable coefficient ignores time, so that a matrix can be reused."""
    label: str = "a term"
    kernel: Kernel | Delay | Reach | None = None
    """In place of D. `order` is then the power of s with which its transform grows."""
    row: int = 0
    column: int = 0
    """In a system, the equation that the term is in, and the unknown that it acts on."""

    @property
    def memory(self) -> Memory:
        return self.kernel or self.order

    @property
    def reach(self) -> Reach | None:
        return self.kernel if isinstance(self.kernel, Moved | Integrated) else None


@dataclass(frozen=True)
class Nonlinearity:
    """A pointwise term. Its functions take the coordinates, time, then each of `arguments`."""

    arguments: tuple[Derivative, ...]
    value: Field
    slopes: tuple[Field, ...]
    label: str = "the nonlinear term"
    row: int = 0
    columns: tuple[int, ...] = ()
    delays: tuple[Delay | Reach | None, ...] = ()

    @property
    def inputs(self) -> list[Term]:
        """Each argument, as a term."""
        blank = len(self.arguments)
        parts = zip(
            self.arguments, self.columns or [0] * blank, self.delays or [None] * blank, strict=True
        )
        return [Term(1.0, 0.0, d, 0, True, self.label, delay, self.row, c) for d, c, delay in parts]


@dataclass(frozen=True)
class Equation:
    """sum(terms) + nonlinearity + known = forcing."""

    terms: tuple[Term, ...]
    nonlinearity: Nonlinearity | tuple[Nonlinearity, ...] | None = None
    known: Field | None = None


@dataclass(frozen=True)
class Condition:
    """value * u + slope * du/d(axis) + sum(terms) is prescribed.

    Fields omit the face's own coordinate. Only an interval takes `terms`.
    """

    value: float | Field = 1.0
    slope: float | Field = 0.0
    column: int = 0
    terms: tuple[Term, ...] = ()

    @property
    def is_a_value(self) -> bool:
        return not self.slope and not self.terms


@dataclass(frozen=True)
class Power:
    """t^exponent log(t)^logs, a term of the solution's expansion at the start."""

    exponent: float
    logs: int = 0

    @property
    def is_steep(self) -> bool:
        """Whether its derivative is infinite at the start."""
        return self.exponent < 1 or (self.exponent == 1 and self.logs > 0)

    def __str__(self) -> str:
        power = "t" if self.exponent == 1 else f"t^{self.exponent:.6g}"
        if self.logs > 1:
            return f"{power} log(t)^{self.logs}"
        return f"{power} log(t)" if self.logs else power


@dataclass(frozen=True)
class RightSide:
    """Of the ODEs D^orders[i] y[i] = rhs(t, y)[i], with Caputo's derivatives."""

    orders: Array
    rhs: Field
    jacobian: Field
    kind: type = float
    """Of the unknowns."""


def _no_right_side() -> RightSide:
    raise AttributeError("this problem was made without a right side")


def _zero(*coordinates: Any) -> Array:
    return np.zeros(np.broadcast(*coordinates).shape)


@dataclass(frozen=True)
class NumericProblem:
    """A problem on a box, with or without time. It never holds the exact solution.

    In a system, each function's result has a first axis over the equations, the unknowns or a
    face's conditions.
    """

    domain: Mapping[str, tuple[float, float]]
    forcing: Field
    boundary: Mapping[str, Field]
    """Data by face ("x_min", ...), of the other coordinates and time. A periodic axis has none."""
    initial: Field = _zero
    initial_velocity: Field = _zero
    parameters: Mapping[str, float] = field(default_factory=dict)
    equation: Equation | None = None
    conditions: Mapping[str, Condition | tuple[Condition, ...]] = field(default_factory=dict)
    """What `boundary` prescribes on each face; u itself by default."""
    exponents: tuple[Power, ...] = (Power(1.0), Power(2.0), Power(3.0))
    """The lowest powers in u - u(start), in increasing order."""
    initial_derivative: Callable[[int, Derivative], Field] | None = None
    """A space derivative of one of `initial_derivatives`; by differences if absent."""
    source: Callable[[float], Field] | None = None
    """The integral, of a given order, of the forcing that u - u(start) satisfies."""
    unknowns: tuple[str, ...] = ("u",)
    higher_initial_derivatives: tuple[Field, ...] = ()
    """u_tt and beyond, at the start."""
    functions: Mapping[str, Field] = field(default_factory=dict)
    history: Field | None = None
    """The unknowns before the start, for delays."""
    jumps: tuple[float, ...] = ()
    """The times at which the forcing may jump."""
    clock: Field | None = None
    """An increasing function of time, in which the terms' orders act."""
    coordinates: tuple[str, ...] = ()
    """Their order, if it is not x, y, z, t."""
    right_side: Callable[[], RightSide] = _no_right_side
    """Few solvers ask for it, so it is derived when one does."""
    stencil: str = STENCILS[0]
    auxiliaries: int = 0
    """How many of the last unknowns only name a part of the equation. No solution holds them."""
    initial_by: Literal["derivatives", "values", "averages"] = "derivatives"
    """What a scheme takes of the initial data. The last two need no space derivative of them."""
    has_rough_data: bool = False
    """Whether the initial data have a kink or a jump, or disagree with a boundary condition."""

    @property
    def orders(self) -> Array:
        return self.right_side().orders.copy()

    @property
    def rhs(self) -> Field:
        """F(t, y), with the forcing in it. `y` is a vector over the unknowns."""
        return self.right_side().rhs

    @property
    def jacobian(self) -> Field:
        """The matrix of dF[i]/dy[j], at (t, y)."""
        return self.right_side().jacobian

    @property
    def y0(self) -> Array:
        """[k, unknown]: the kth derivatives at the start, as many as the highest order needs."""
        needed = self.initial_derivatives[: ceil(self.orders.max())]
        return np.array(
            [np.atleast_1d(derivative()) for derivative in needed], self.right_side().kind
        )

    @cached_property
    def axes(self) -> tuple[str, ...]:
        names = self.coordinates or sorted(self.domain, key=lambda name: "xyz".find(name))
        return tuple(name for name in names if name != "t")

    @property
    def initial_derivatives(self) -> tuple[Field, ...]:
        """u, u_t, u_tt, ... at the start."""
        return (self.initial, self.initial_velocity, *self.higher_initial_derivatives)

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.equation.terms if self.equation else ()

    @property
    def nonlinearities(self) -> tuple[Nonlinearity, ...]:
        given = self.equation.nonlinearity if self.equation else None
        return (given,) if isinstance(given, Nonlinearity) else given or ()

    @property
    def nonlinearity(self) -> Nonlinearity | None:
        return next(iter(self.nonlinearities), None)

    @cached_property
    def inputs(self) -> tuple[Term, ...]:
        """The nonlinearities' arguments."""
        return tuple(term for part in self.nonlinearities for term in part.inputs)

    @cached_property
    def face_terms(self) -> tuple[Term, ...]:
        """Those of the conditions that are more than a value and a slope."""
        return tuple(
            t for face in self.conditions for c in self.conditions_on(face) for t in c.terms
        )

    @cached_property
    def all_terms(self) -> tuple[Term, ...]:
        return (*self.terms, *self.inputs, *self.face_terms)

    def is_periodic(self, axis: str) -> bool:
        return not {f"{axis}_min", "all"} & set(self.boundary)

    def conditions_on(self, face: str) -> tuple[Condition, ...]:
        given = self.conditions.get(face)
        default = tuple(Condition(column=column) for column in range(len(self.unknowns)))
        if given is None:
            return default
        return (given,) if isinstance(given, Condition) else given

    def terms_on(self, face: str, place: int) -> list[Term]:
        """All that one condition prescribes."""
        condition = self.conditions_on(face)[place]
        terms = list(condition.terms)
        for count, weight in enumerate((condition.value, condition.slope)):
            derivative = tuple(count if axis == face[:-4] else 0 for axis in self.axes)
            if weight:
                terms.append(Term(weight, derivative=derivative, column=condition.column))
        return terms

    def condition(self, face: str) -> Condition:
        return self.conditions_on(face)[0]

    def order_range(self, order: Order) -> tuple[float, float]:
        """The least and the greatest value of an order over the time interval."""
        if not callable(order):
            return float(order), float(order)
        values = order(np.linspace(*self.domain["t"], 257))
        return float(np.min(values)), float(np.max(values))

    @cached_property
    def top_order(self) -> float:
        return max((self.order_range(term.order)[1] for term in self.all_terms), default=0.0)

    def order_of(self, column: int) -> float:
        """The highest that acts on an unknown."""
        orders = (self.order_range(t.order)[1] for t in self.all_terms if t.column == column)
        return max(orders, default=0.0)

    def initial_count(self, column: int) -> int:
        """How many of `initial_derivatives` an unknown needs."""
        return max(ceil(self.order_of(column) - 1e-12), 1)

    def is_initial_datum(self, power: Power) -> bool:
        """Whether the data give its coefficient in every unknown, so that it can be subtracted."""
        counts = map(self.initial_count, range(len(self.unknowns)))
        return not power.logs and power.exponent in range(min(counts))
