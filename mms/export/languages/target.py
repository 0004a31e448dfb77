"""What the languages share: safe names, comments, line wrapping, and our carried routines."""

import keyword
import re
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import replace
from importlib.resources import files
from typing import Any

import sympy

from mms.errors import ProblemError
from mms.export.escaping import comment
from mms.export.program import ELEMENTARY, Program, Routine

_RESERVED = {
    *map(str.lower, [*ELEMENTARY, *keyword.kwlist]),
    *"""history reshape cmplx complex hypot forcing exact initial initial_velocity
    np ufl math numpy special pi dp value problem given nan inf
    abs fabs pow sqrt cbrt tgamma merge real size zeros nargin besselj besseli auto break case char
    const continue default do double enum extern float goto inline int long register restrict short
    signed sizeof static struct switch typedef union unsigned void volatile end elseif function
    global otherwise persistent catch until endif unix linux complex errno infinity""".split(),
}
_LARGEST = 1e307
_OURS = tuple("mms_ boundary_ default_ domain_ m_ function_".split())


def identifier(text: str) -> str:
    """The text as a name that is free in every language, and is none of ours."""
    name = re.sub(r"\W", "_", text, flags=re.ASCII)[:40]
    if name.lower() in _RESERVED:
        return f"{name}_"
    if not name[:1].isalpha() or name.lower().startswith(_OURS):
        return f"p_{name}"
    return name


def unused(name: str, taken: set[str]) -> str:
    """A name that is then taken too, whatever its case: Fortran cannot tell T from t."""
    while name.lower() in taken:
        name += "_"
    taken.add(name.lower())
    return name


def _in_doubles(e: sympy.Expr) -> sympy.Expr:
    """With each constant worked out that a compiler could not, such as exp(-1000)."""
    if e.is_Rational and max(abs(e.p), e.q) <= 10**9:
        return e
    if e.is_Number or (e.is_number and not all(map(_fits, sympy.preorder_traversal(e)))):
        value = e.evalf(17)
        if value.is_Float and abs(value) > _LARGEST:
            raise ProblemError(f"the constant {value:.3e} is too large for double precision")
        return sympy.Float(0) if value.is_Float and abs(value) < 1 / _LARGEST else value
    parts = tuple(map(_in_doubles, e.args))
    return e if parts == e.args else e.func(*parts)


def _fits(constant: sympy.Expr) -> bool:
    size = abs(constant.evalf(3)) if isinstance(constant, sympy.Expr) else sympy.S.One
    return not size.is_Float or 1 / _LARGEST <= size <= _LARGEST


def arguments_of(*branches: sympy.Expr) -> list[sympy.Symbol]:
    return sorted(sympy.Tuple(*branches).free_symbols, key=str)


class Calls:
    """A mix-in for SymPy's code printers, which prints our routines' calls."""

    _print: Any

    def _print_Function(self, call: sympy.Expr) -> str:
        if not isinstance(call, sympy.core.function.AppliedUndef):
            return super()._print_Function(call)  # type: ignore[misc]
        if call.name == "mms_where":
            return self.choice(*call.args)
        if call.name == "mms_integral":
            number, given, *rest = call.args
            arguments = [self.closure(f"mms_integrand_{number}", given), *map(self._print, rest)]
        else:
            arguments = list(map(self._print, call.args))
        return f"{call.name}({', '.join(arguments)})"

    def choice(self, w: sympy.Expr, if_positive: sympy.Expr, otherwise: sympy.Expr) -> str:
        """Code that evaluates only the branch that is chosen."""
        raise NotImplementedError

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        """It has been made safe already, and SymPy would rename it here alone."""
        return symbol.name

    def closure(self, name: str, given: sympy.Tuple) -> str:
        """The arguments that hand an integrand and its `given` values to mms_integral."""
        return f"{name}, {self._print(given)}"

    def _print_Float(self, number: sympy.Expr) -> str:
        return repr(float(number))


class Target(ABC):
    """A language that a program can be written in. A new one gives `suffix` and `write`."""

    suffix: str
    reserved: Collection[str] = ()
    """Words that an argument cannot be called in this language, beside those of any."""
    takes_parameters = True
    takes_the_normal = True
    """Whether a function may have the outward normal among its arguments."""
    serves_solvers = False
    """Whether it writes a program's tables and right side."""

    def native(self, call: sympy.Expr) -> sympy.Expr | None:
        """This language's own form of a function, where the usual one is not it."""
        return None

    def source(self, program: Program, name: str) -> str:
        """The file's text, once the program's names and constants are safe for the language."""
        names = self._safe_names(program, name)

        def renamed(routine: Routine) -> Routine:
            arguments = tuple(names.get(a, a) for a in routine.arguments)
            value = _in_doubles(routine.value).xreplace(names)
            return replace(routine, arguments=arguments, value=value)

        safe = replace(
            program,
            parameters={names[s]: float(value) for s, value in program.parameters.items()},
            routines=list(map(renamed, program.routines)),
            integrands=list(map(renamed, program.integrands)),
            tables=[replace(table, direct=renamed(table.direct)) for table in program.tables],
            right_side={key: renamed(routine) for key, routine in program.right_side.items()},
            bundles=[
                replace(b, arguments=tuple(names[a] for a in b.arguments)) for b in program.bundles
            ],
        )
        return self.write(safe, name)

    def _safe_names(self, program: Program, name: str) -> dict[sympy.Symbol, sympy.Symbol]:
        symbols = [
            *(argument for routine in program.routines for argument in routine.arguments),
            *program.parameters,
            *(argument for routine in program.internal for argument in routine.arguments),
        ]
        taken = {name.lower(), *(offered.name.lower() for offered in program.offered)}
        names = {}
        for symbol in dict.fromkeys(symbols):
            text = identifier(symbol.name)
            names[symbol] = sympy.Symbol(
                unused(f"{text}_" if text in self.reserved else text, taken)
            )
        return names

    @abstractmethod
    def write(self, program: Program, name: str) -> str: ...

    def carried(self, program: Program) -> list[str]:
        """The routines that the program calls, cut from this language's file in runtime/."""
        text = (
            files(__package__)
            .joinpath(f"runtime/routines{self.suffix}")
            .read_text(encoding="utf-8")
        )
        _, *sections = re.split(r"^[#%!/]+ routine (\w+)\n", text, flags=re.MULTILINE)
        pairs = zip(sections[::2], sections[1::2], strict=True)
        return [body.strip("\n") for name, body in pairs if name in program.helpers]


def lacks(language: str, function: str, program: Program) -> ProblemError:
    """The error for a function that a language has not, in the user's terms."""
    names = {
        "mms_hyper": " or ".join(sorted(program.series)),
        "mms_mittag_leffler": "mittag_leffler or erfcx",
        "gamma": "gamma of a coordinate",
    }
    if function == "mms_integral":
        names[function] = "quadrature for " + program.integrands[0].meaning.partition(" of ")[2]
    return ProblemError(
        f"{language} has no {names.get(function, function)}, which this problem needs; export "
        "it to python or c, or if the solution brings that in, choose a sum of powers in t"
    )


def comments(marker: str, *texts: str) -> str:
    lines = [
        line for text in texts for line in textwrap.wrap(comment(text), 88, subsequent_indent="  ")
    ]
    # The space keeps a title from being a directive, as %{ and !$ are.
    return "\n".join(f"{marker} {comment(line)}" for line in lines)


def wrapped(code: str, indent: str, continuation: str = "") -> str:
    """Break a statement at spaces, or after a product's operator where it has none."""
    lines = [indent]
    for word in re.findall(r"\s*\S+", code):
        for piece in re.split(r"(?<=[^*][*/])(?!\*)|(?<=\()", word) if len(word) > 70 else [word]:
            if len(lines[-1]) + len(piece) > 92 and lines[-1].strip():
                lines.append(indent + "    " + piece.lstrip())
            else:
                lines[-1] += piece
    return f"{continuation}\n".join(lines)


def listed(*symbols: Any) -> str:
    return ", ".join(map(str, symbols))
