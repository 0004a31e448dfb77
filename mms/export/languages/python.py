"""Python, on NumPy and SciPy."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import sympy
from sympy.printing.numpy import NumPyPrinter

from mms.export.languages.target import Calls, Target, arguments_of, comments, listed, wrapped
from mms.export.program import Bundle, Program, Routine
from schemes.problem import Array

_IN_SCIPY = {"gamma": "gamma", "erf": "erf", "erfc": "erfc", "besselj": "jv", "besseli": "iv"}


class _Printer(Calls, NumPyPrinter):
    """Special functions come from scipy.special."""

    def _print(self, e: sympy.Basic, **options: object) -> str:
        name = type(e).__name__
        if name in _IN_SCIPY:
            return f"special.{_IN_SCIPY[name]}({listed(*map(self._print, e.args))})"
        if isinstance(e, sympy.Tuple):
            return f"[{listed(*map(self._print, e))}]"
        if isinstance(e, sympy.core.function.AppliedUndef):
            return self._print_Function(e)
        return super()._print(e, **options)

    def choice(self, w: sympy.Expr, if_positive: sympy.Expr, otherwise: sympy.Expr) -> str:
        given = arguments_of(if_positive, otherwise)
        head = f"lambda {listed(*given)}".strip()
        branches = (f"{head}: {self._print(e)}" for e in (if_positive, otherwise))
        return f"mms_where({listed(self._print(w), *branches, *given)})"

    def _module_format(self, name: str, register: bool = True) -> str:
        return name.replace("numpy.", "np.")


class Python(Target):
    """A module whose functions take arrays. Every export is checked in this form."""

    suffix = ".py"

    def native(self, call: sympy.Expr) -> sympy.Expr | None:
        return call if isinstance(call, sympy.besselj | sympy.besseli) else None

    def write(self, program: Program, name: str) -> str:
        defaults = [f"{symbol}={value!r}" for symbol, value in program.parameters.items()]
        functions = [self._function(routine, defaults) for routine in program.routines]
        functions += [self._bundle(bundle, program, defaults) for bundle in program.bundles]
        for integrand in program.integrands:
            functions.append(
                f"def {integrand.name}({listed(*integrand.arguments)}):\n"
                f"{comments('    #', integrand.meaning)}\n"
                + self._returned(_Printer()._print(integrand.value))
            )
        body = "\n\n\n".join([*functions, *self.carried(program)])
        imports = "import numpy as np"
        if "special." in body:
            imports += "\nfrom scipy import special"
        return f"{comments('#', *program.notes)}\n\n{imports}\n\n\n{body}\n"

    def _function(self, routine: Routine, defaults: list[str]) -> str:
        names = listed(*routine.arguments)
        arrays = listed(*(f"np.asarray({v}, float)" for v in routine.arguments))
        code = _Printer()._print(routine.value)
        if not routine.value.free_symbols.issuperset(routine.arguments):
            code += f" + np.zeros(np.broadcast({names}).shape)"
        converted = f"    {names} = {arrays}\n" if names else ""
        return (
            '@np.errstate(all="ignore")\n'
            f"def {routine.name}({listed(*routine.arguments, *defaults)}):\n"
            f"{comments('    #', routine.meaning)}\n{converted}{self._returned(code)}"
        )

    def _bundle(self, bundle: Bundle, program: Program, defaults: list[str]) -> str:
        given = listed(*bundle.arguments, *program.parameters)
        rows = [" + 1j * ".join(f"{name}({given})" for name in row) for row in bundle.rows]
        code = f"np.array([{listed(*rows)}])" if len(rows) > 1 else rows[0]
        return (
            f"def {bundle.name}({listed(*bundle.arguments, *defaults)}):\n"
            f"{comments('    #', bundle.meaning)}\n{self._returned(code)}"
        )

    def _returned(self, code: str) -> str:
        if len(code) < 82:
            return f"    return {code}"
        return f"    return (\n{wrapped(code, ' ' * 8)}\n    )"


def runnable(program: Program, routine: Routine) -> Callable[..., Array]:
    """Only printed formulas are run: no text of the user's is in this source."""
    bare = Program(
        program.parameters,
        routines=[replace(routine, meaning="")],
        integrands=[replace(integrand, meaning="") for integrand in program.integrands],
    )
    namespace: dict[str, Any] = {}
    exec(Python().source(bare, "check"), namespace)
    return namespace[routine.name]
