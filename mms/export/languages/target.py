"""What the languages share: safe names, comments, line wrapping, and our carried routines."""

import keyword
import re
import textwrap
from abc import ABC, abstractmethod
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
_OURS = tuple("mms_ boundary_ default_ domain_ m_ function_".split())


def identifier(text: str) -> str:
    name = re.sub(r"\W", "_", text, flags=re.ASCII)[:40]
    fits = (
        name[:1].isalpha() and name.lower() not in _RESERVED and not name.lower().startswith(_OURS)
    )
    return name if fits else f"{name}_" if name.lower() in _RESERVED else f"p_{name}"


class Calls:
    """A mix-in for SymPy's code printers, which prints our routines' calls."""

    _print: Any

    def _print_Function(self, call: sympy.Expr) -> str:
        if not isinstance(call, sympy.core.function.AppliedUndef):
            return super()._print_Function(call)  # type: ignore[misc]
        if call.name == "mms_integral":
            number, given, *rest = call.args
            arguments = [self.closure(f"mms_integrand_{number}", given), *map(self._print, rest)]
        else:
            arguments = list(map(self._print, call.args))
        return f"{call.name}({', '.join(arguments)})"

    def closure(self, name: str, given: sympy.Tuple) -> str:
        """The arguments that hand an integrand and its `given` values to mms_integral."""
        return f"{name}, {self._print(given)}"

    def _print_Float(self, number: sympy.Expr) -> str:
        return repr(float(number))


class Target(ABC):
    suffix: str
    native: tuple[str, ...] = ()
    """Functions that the language has besides the elementary ones."""
    is_released = True
    """Whether version 1 had it, and gave a lone u's functions both x and t."""
    takes_parameters = True

    def source(self, program: Program, name: str) -> str:
        taken = {name.lower(), *(r.name.lower() for r in program.routines)}
        taken |= {bundle.name.lower() for bundle in program.bundles}
        symbols = dict.fromkeys(
            [
                *(argument for routine in program.routines for argument in routine.arguments),
                *program.parameters,
                *(integrand.arguments[0] for integrand in program.integrands),
            ]
        )
        names = {}
        for symbol in symbols:
            text = identifier(symbol.name)
            while text.lower() in taken:  # Fortran cannot tell T from t
                text += "_"
            taken.add(text.lower())
            names[symbol] = sympy.Symbol(text)

        def renamed(routine: Routine) -> Routine:
            awkward = {
                n: sympy.Float(n, 17)
                for n in routine.value.atoms(sympy.Rational)
                if max(abs(n.p), n.q) > 10**9
            }
            value = routine.value.xreplace({**names, **awkward})
            return Routine(
                routine.name,
                tuple(names.get(a, a) for a in routine.arguments),
                value,
                routine.meaning,
            )

        return self.write(
            Program(
                {names[symbol]: float(value) for symbol, value in program.parameters.items()},
                program.notes,
                list(map(renamed, program.routines)),
                list(map(renamed, program.integrands)),
                [
                    replace(b, arguments=tuple(names[a] for a in b.arguments))
                    for b in program.bundles
                ],
                program.domain,
            ),
            name,
        )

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
    names = {
        "mms_hyper": "hyper",
        "mms_mittag_leffler": "mittag_leffler",
        "gamma": "gamma of a coordinate",
    }
    if function == "mms_integral":
        names[function] = "quadrature for " + program.integrands[0].meaning.partition(" of ")[2]
    return ProblemError(
        f"{language} has no {names.get(function, function)}, which this problem needs; choose a "
        "solution that is a sum of powers in t, or export it to python or c"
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
    for word in re.findall(r"\s?\S+", code):
        for piece in re.split(r"(?<=[^*][*/])(?!\*)|(?<=\()", word) if len(word) > 70 else [word]:
            if len(lines[-1]) + len(piece) > 92 and lines[-1].strip():
                lines.append(indent + "    " + piece.lstrip())
            else:
                lines[-1] += piece
    return f"{continuation}\n".join(lines)


def listed(*symbols: Any) -> str:
    return ", ".join(map(str, symbols))
