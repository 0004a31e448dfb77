"""UFL, for FEniCS and Firedrake: Python functions that build expressions."""

import sympy
from sympy.printing.str import StrPrinter

from mms.export.languages.target import Target, comments, lacks, listed, wrapped
from mms.export.program import Program

_NAMES = {
    **{name: name for name in "sin cos tan asin acos atan atan2 sinh cosh tanh exp erf".split()},
    **{"log": "ln", "besselj": "bessel_J", "besseli": "bessel_I"},
}
_IN_MATH = {"gamma", "erf", "erfc", "asinh", "acosh", "atanh"}
_FORMULAS = {
    "Abs": "abs({0})",
    "erfc": "(1 - ufl.erf({0}))",
    "asinh": "ufl.ln({0} + ufl.sqrt(({0})**2 + 1))",
    "acosh": "ufl.ln({0} + ufl.sqrt(({0})**2 - 1))",
    "atanh": "(ufl.ln((1 + {0})/(1 - ({0})))/2)",
    "mms_where": "ufl.conditional(ufl.gt({0}, 0), {1}, {2})",
    "mms_step": "((1 + ufl.sign({0}))/2)",
}


class _Printer(StrPrinter):
    def __init__(self, program: Program) -> None:
        super().__init__()
        self.program = program

    def _print(self, e: sympy.Basic, **options: object) -> str:
        if e is sympy.pi or e is sympy.nan or e is sympy.E:
            return f"math.{str(e).lower()}"
        if isinstance(e, sympy.Float):
            return repr(float(e))
        if e.is_Pow and abs(e.exp) == sympy.S.Half:
            return f"ufl.sqrt({self._print(e.base)})" + "**-1" * bool(e.exp < 0)
        if not isinstance(e, sympy.Function):
            return super()._print(e, **options)
        name, given = type(e).__name__, list(map(self._print, e.args))
        if name in _IN_MATH and e.free_symbols <= set(self.program.parameters):
            return f"math.{name}({listed(*given)})"
        if name in _FORMULAS:
            return _FORMULAS[name].format(*given)
        if name not in _NAMES:
            raise lacks("UFL", name, self.program)
        return f"ufl.{_NAMES[name]}({listed(*given)})"

    def _print_Tuple(self, items: sympy.Tuple) -> str:
        return ""  # only in a call that is about to be refused


class Ufl(Target):
    suffix = "_ufl.py"
    native = ("besselj", "besseli")
    is_released = False

    def write(self, program: Program, name: str) -> str:
        defaults = [f"{symbol}={value!r}" for symbol, value in program.parameters.items()]
        codes = [f"ufl.as_ufl({_Printer(program)._print(r.value)})" for r in program.routines]
        for bundle in program.bundles:
            given = listed(*bundle.arguments, *program.parameters)
            rows = [" + 1j * ".join(f"{part}({given})" for part in row) for row in bundle.rows]
            codes.append(f"ufl.as_vector([{listed(*rows)}])" if len(rows) > 1 else rows[0])
        functions = [
            f"def {offered.name}({listed(*offered.arguments, *defaults)}):\n"
            f"{comments('    #', offered.meaning)}\n    return (\n{wrapped(code, ' ' * 8)}\n    )"
            for offered, code in zip(program.offered, codes, strict=True)
        ]
        usage = (
            "Pass the parts of a SpatialCoordinate, a Constant for t, and plain numbers as "
            "parameters."
        )
        head = f"{comments('#', *program.notes, usage)}\n\nimport math\n\nimport ufl"
        return "\n\n\n".join([head, *functions]) + "\n"
