"""muParser's one-line expressions, in a parameter file for deal.II's ParsedFunction."""

import sympy
from sympy.printing.str import StrPrinter

from mms.export.languages.target import Target, comments, lacks, listed
from mms.export.program import Program

_SAME = "sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh exp".split()
_FORMULAS = {
    "Abs": "abs({0})",
    "log": "ln({0})",
    "mms_where": "(({0}) > 0 ? ({1}) : ({2}))",
    "mms_step": "((1 + sign({0}))/2)",
}


class _Printer(StrPrinter):
    """Constants are worked out, since muParser has no gamma function."""

    def __init__(self, program: Program) -> None:
        super().__init__()
        self.program = program

    def _print(self, e: sympy.Basic, **options: object) -> str:
        if e is sympy.nan:
            return "(0/0)"
        if isinstance(e, sympy.Tuple):
            return ""  # only in a call that is about to be refused
        if e.is_number and not e.is_Rational:
            return (
                repr(float(e.evalf(20)))
                if e.evalf(20) >= 0 or e.is_Float
                else f"({float(e.evalf(20))!r})"
            )
        if e.is_Pow:
            return f"(({self._print(e.base)})^({self._print(e.exp)}))"
        if not isinstance(e, sympy.Function):
            return super()._print(e, **options)
        name, given = type(e).__name__, list(map(self._print, e.args))
        if name not in (*_SAME, *_FORMULAS):
            raise lacks("muParser", name, self.program)
        return _FORMULAS[name].format(*given) if name in _FORMULAS else f"{name}({listed(*given)})"


class MuParser(Target):
    suffix = ".prm"
    is_released = takes_parameters = False

    def write(self, program: Program, name: str) -> str:
        codes = {r.name: _Printer(program)._print(r.value) for r in program.routines}
        entries = {b.name: [codes.pop(n) for row in b.rows for n in row] for b in program.bundles}
        entries |= {name: [code] for name, code in codes.items()}
        # deal.II wants every coordinate named, and time last.
        coordinates = sorted(map(str, program.routines[0].arguments), key=lambda v: v == "t")
        sections = []
        for offered in (offered for offered in program.offered if offered.name in entries):
            variables = dict.fromkeys([*coordinates, *map(str, offered.arguments)])
            sections.append(
                f"{comments('#', offered.meaning)}\nsubsection {offered.name}\n"
                f"  set Variable names = {','.join(variables)}\n"
                f"  set Function expression = {'; '.join(entries[offered.name])}\nend"
            )
        parts = ["A complex value is two components."] * any(b.is_complex for b in program.bundles)
        return "\n\n".join([comments("#", *program.notes, *parts), *sections]) + "\n"
