"""MATLAB and Octave: one function that returns a struct of elementwise handles."""

import re

import sympy
from sympy.printing.octave import OctaveCodePrinter

from mms.export.languages.target import Calls, Target, comments, listed, wrapped
from mms.export.program import Program


class _Printer(Calls, OctaveCodePrinter):
    def _print_Tuple(self, items: sympy.Tuple) -> str:
        # In a cell array, a space beside a sign would start another element.
        texts = (f"({self._print(item)})" if item.args else self._print(item) for item in items)
        return f"{{{listed(*texts)}}}"

    def closure(self, name: str, given: sympy.Tuple) -> str:
        return f"@{name}, {self._print(given)}"


def _code(expression: sympy.Expr) -> str:
    return re.sub(r"(?<!\.)\^", ".^", _Printer()._print(expression))


class Matlab(Target):
    suffix = ".m"
    native = ("besselj", "besseli")

    def write(self, program: Program, name: str) -> str:
        usage = f"Use: problem = {name}({listed(*program.parameters)}); then problem.forcing(...)."
        lines = [
            f"function problem = {name}({listed(*program.parameters)})",
            comments("%", *program.notes, usage),
        ]
        for position, (symbol, value) in enumerate(program.parameters.items(), 1):
            lines.append(f"  if nargin < {position}, {symbol} = {value!r}; end")
        functions = []
        for bundle in program.bundles:
            arguments = listed(*bundle.arguments, *program.parameters)
            rows = [
                " + complex(0, 1) * ".join(f"{n}({arguments})" for n in row) for row in bundle.rows
            ]
            code = f"mms_stack({listed(*rows)})" if len(rows) > 1 else rows[0]
            functions.append(self._function(bundle.name, arguments, bundle.meaning, code))
        for offered in program.offered:
            given = listed(*offered.arguments)
            handle = f"@({given}) {offered.name}({listed(*offered.arguments, *program.parameters)})"
            lines.append(f"  problem.{offered.name} = {handle};")
        for routine in program.routines:
            arguments = listed(*routine.arguments, *program.parameters)
            code = _code(routine.value)
            if not routine.value.free_symbols.issuperset(routine.arguments):
                code += f" + zeros(size({' + '.join(map(str, routine.arguments))}))"
            functions.append(self._function(routine.name, arguments, routine.meaning, code))
        for integrand in program.integrands:
            functions.append(
                self._function(
                    integrand.name,
                    listed(*integrand.arguments),
                    integrand.meaning,
                    _code(integrand.value),
                )
            )
        return "\n\n".join(["\n".join([*lines, "end"]), *functions, *self.carried(program)]) + "\n"

    def _function(self, name: str, arguments: str, meaning: str, code: str) -> str:
        statement = wrapped(f"value = {code};", "  ", " ...")
        return f"function value = {name}({arguments})\n{comments('  %', meaning)}\n{statement}\nend"
