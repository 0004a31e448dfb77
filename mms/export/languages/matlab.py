"""MATLAB and Octave: one function that returns a struct of elementwise handles."""

import re

import sympy
from sympy.printing.octave import OctaveCodePrinter

from mms.export.languages.target import Calls, Target, arguments_of, comments, listed, wrapped
from mms.export.program import Program


class _Printer(Calls, OctaveCodePrinter):
    def _print_Tuple(self, items: sympy.Tuple) -> str:
        # In a cell array, a space beside a sign would start another element.
        texts = (f"({self._print(item)})" if item.args else self._print(item) for item in items)
        return f"{{{listed(*texts)}}}"

    def choice(self, w: sympy.Expr, if_positive: sympy.Expr, otherwise: sympy.Expr) -> str:
        given = arguments_of(if_positive, otherwise)
        branches = (f"@({listed(*given)}) {self._print(e)}" for e in (if_positive, otherwise))
        return f"mms_where({listed(self._print(w), *branches, *given)})"

    def closure(self, name: str, given: sympy.Tuple) -> str:
        return f"@{name}, {self._print(given)}"


def _code(expression: sympy.Expr) -> str:
    """Every operation is elementwise. SymPy makes a matrix product of x*exp(2)*y."""
    return re.sub(r"(?<!\.)([*/^])", r".\1", _Printer()._print(expression))


class Matlab(Target):
    suffix = ".m"
    reserved = """classdef parfor spmd endfor endwhile endfunction endswitch endparfor endspmd
    end_try_catch unwind_protect unwind_protect_cleanup end_unwind_protect endclassdef endmethods
    endproperties endevents endenumeration endarguments varargin varargout""".split()

    def native(self, call: sympy.Expr) -> sympy.Expr | None:
        return call if isinstance(call, sympy.besselj | sympy.besseli) else None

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
