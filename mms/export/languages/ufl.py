"""UFL, for FEniCS and Firedrake: Python functions that build expressions."""

import sympy
from sympy.printing.str import StrPrinter

from mms.export.languages.target import Target, comments, lacks, listed, wrapped
from mms.export.program import INVERSE_HYPERBOLIC, Program

_NAMES = {name: name for name in "sin cos tan asin acos atan sinh cosh tanh exp".split()}
_NAMES["log"] = "ln"
_IN_MATH = {"gamma", "erf"}
# In a complex build every value is complex, and only real ones can be compared or go to C's erf.
_FORMULAS = {
    "Abs": "abs({0})",
    "erf": "ufl.erf(ufl.real({0}))",
    "atan2": "ufl.atan2(ufl.real({0}), ufl.real({1}))",
    "besselj": "ufl.bessel_J({0}, ufl.real({1}))",
    "mms_where": "ufl.conditional(ufl.gt(ufl.real({0}), 0), {1}, {2})",
    "mms_step": "((1 + ufl.sign(ufl.real({0})))/2)",
}
_REWRITTEN = {**INVERSE_HYPERBOLIC, sympy.erfc: lambda w: 1 - sympy.erf(w)}


class _Printer(StrPrinter):
    """Functions of parameters alone may come from `math`; those of coordinates must be UFL's."""

    def __init__(self, program: Program) -> None:
        super().__init__()
        self.program = program

    def _print(self, e: sympy.Basic, **options: object) -> str:
        if e is sympy.pi or e is sympy.nan or e is sympy.E:
            return f"math.{str(e).lower()}"
        if isinstance(e, sympy.Float):
            return repr(float(e))
        if e.is_Pow and abs(e.exp) == sympy.S.Half:
            root = f"ufl.sqrt({self._print(e.base)})"
            return f"{root}**-1" if e.exp < 0 else root
        return self._call(e) if isinstance(e, sympy.Function) else super()._print(e, **options)

    def _call(self, e: sympy.Function) -> str:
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
    """A module for use in variational forms. It has no quadrature and no series."""

    suffix = "_ufl.py"

    def native(self, call: sympy.Expr) -> sympy.Expr | None:
        """FFCx has C's jn alone, which would cut a Bessel function's order to a whole number."""
        if call.func in _REWRITTEN:
            return _REWRITTEN[call.func](*call.args)
        return call if isinstance(call, sympy.besselj) and call.order.is_Integer else None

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
