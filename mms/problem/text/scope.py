"""What the names in a formula stand for, and what reading it turns up."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import sympy

from mms.calculus.expressions.symbols import COORDINATES, coordinate, has_unknown, t, u
from mms.omissions import Omission
from mms.problem.text.brackets import Role

MAX_DERIVATIVE = 8
NORMAL = coordinate("n")
"""The variable of u_n, the derivative along the outward normal."""


class Written(NamedTuple):
    """An unknown with plain coordinates as its arguments."""

    unknown: str
    arguments: tuple[sympy.Symbol, ...]

    def __str__(self) -> str:
        return f"{self.unknown}({', '.join(map(str, self.arguments))})"


class Macro(NamedTuple):
    """A function with arguments. Its text is read anew for each call."""

    parameters: tuple[str, ...]
    text: str


@dataclass
class Notes:
    """What the parser has come across, for the statement to use."""

    doubts: list[str] = field(default_factory=list)
    """Where text has a second reading."""
    left_out: list[Omission] = field(default_factory=list)
    named: set[sympy.Symbol] = field(default_factory=set)
    """Coordinates that were listed as arguments, as in u(x, t)."""
    written: set[Written] = field(default_factory=set)
    has_bare_operator: bool = False
    """Whether an operator did not say in which variable it acts."""
    gaps: list[sympy.Expr] = field(default_factory=list)
    """Each is 1 where no piece of a Piecewise holds."""
    terminals: list[tuple[sympy.Symbol, int, sympy.Expr]] = field(default_factory=list)
    """(variable, direction, start) for each operator that was typeset with its start."""
    expansions: int = 0
    """How many calls of macros have been read."""


@dataclass(frozen=True)
class Scope:
    """The names that a formula may use."""

    parameters: Collection[str] | None = None
    """With None, any other name is one."""
    coordinates: Sequence[str] = tuple(COORDINATES)
    """Those that a formula may name."""
    unknowns: Mapping[str, sympy.Expr] = field(default_factory=lambda: {"u": u})
    functions: Mapping[str, sympy.Expr] = field(default_factory=dict)
    derivative: str | None = None
    """What a bare D^alpha is."""
    variable: sympy.Symbol = t
    """In which an operator acts that names none."""
    is_complex: bool = False
    has_normal: bool = False
    notes: Notes = field(default_factory=Notes)
    macros: Mapping[str, Macro] = field(default_factory=dict)
    arguments: Mapping[str, sympy.Expr] = field(default_factory=dict)
    """In a macro's text, what its parameters stand for."""
    sources: Collection[str] = ("f",)
    """The names of the forcing."""
    is_typeset: bool = False
    """Whether the equation is LaTeX, in which "xt" is a product."""

    def declares(self, name: str) -> bool:
        groups = (self.parameters or (), self.coordinates, self.unknowns, self.arguments)
        return self.is_function(name) or any(name in group for group in groups)

    def is_function(self, name: str) -> bool:
        return name in self.functions or name in self.macros

    def variables(self, letters: str) -> list[sympy.Symbol] | None:
        """The coordinates that "xxt" spells."""
        found: list[sympy.Symbol] = []
        names = [*self.coordinates, "n"] if self.has_normal else [*self.coordinates]
        names.sort(key=len, reverse=True)
        while letters and len(found) < MAX_DERIVATIVE:
            if (name := next(filter(letters.startswith, names), None)) is None:
                return None
            found, letters = [*found, coordinate(name)], letters[len(name) :]
        return None if letters or not found else found

    def unknown(self, name: str) -> sympy.Expr | None:
        """An unknown, or a derivative of one such as u_xx."""
        if name in self.unknowns:
            return self.unknowns[name]
        base, _, letters = name.rpartition("_")
        if (
            base not in self.unknowns
            or self.declares(name)
            or not (variables := self.variables(letters))
        ):
            return None
        if NORMAL in variables and "n" not in self.coordinates:
            return sympy.Derivative(self.unknowns[base], *variables, evaluate=False)
        return self.unknowns[base].diff(*variables)

    def role(self, name: str) -> Role:
        if name in self.arguments and has_unknown(self.arguments[name]):
            return "unknown"
        if name in self.sources or self.unknown(name) is not None:
            return "unknown"
        if self.is_function(name):
            return "space"
        if name == "t":
            return "time"
        return "space" if name in self.coordinates else "constant"
