"""muParser's one-line expressions, in a parameter file for deal.II's ParsedFunction."""

import sympy
from sympy.printing.str import StrPrinter

from mms.errors import ProblemError
from mms.export.languages.target import Target, comments, lacks, listed
from mms.export.program import INVERSE_HYPERBOLIC, Program, Routine

_SAME = "sin cos tan asin acos atan atan2 sinh cosh tanh exp".split()
_LONGEST = 20_000
"""muParser's MaxLenExpression."""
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
            value = e.evalf(20)
            return repr(float(value)) if value >= 0 or e.is_Float else f"({float(value)!r})"
        if e.is_Pow:
            return f"(({self._print(e.base)})^({self._print(e.exp)}))"
        if not isinstance(e, sympy.Function):
            return super()._print(e, **options)
        name, given = type(e).__name__, list(map(self._print, e.args))
        if name in _FORMULAS:
            return _FORMULAS[name].format(*given)
        if name not in _SAME:
            raise lacks("muParser", name, self.program)
        return f"{name}({listed(*given)})"


class MuParser(Target):
    """A subsection for each function, with the parameters' values written in."""

    suffix = ".prm"
    takes_parameters = takes_the_normal = False
    reserved = """Pi ln log2 log10 sign rint min max sum avg ceil floor cot csc sec rand
    rand_seed""".split()

    def native(self, call: sympy.Expr) -> sympy.Expr | None:
        """muParser's own lose digits unseen."""
        rewrite = INVERSE_HYPERBOLIC.get(call.func)
        return rewrite(*call.args) if rewrite else None

    def write(self, program: Program, name: str) -> str:
        codes = {routine.name: _code(routine, program) for routine in program.routines}
        entries = {b.name: [codes.pop(n) for row in b.rows for n in row] for b in program.bundles}
        entries |= {name: [code] for name, code in codes.items()}
        variables, notes = _variables(program), list(program.notes)
        if len(variables) > len(program.routines[0].arguments):
            notes.append(f"deal.II needs a coordinate in space; nothing depends on {variables[0]}.")
        if any(bundle.is_complex for bundle in program.bundles):
            notes.append("A complex value is two components.")
        sections = [
            f"{comments('#', offered.meaning)}\nsubsection {offered.name}\n"
            f"  set Variable names = {','.join(variables)}\n"
            f"  set Function expression = {'; '.join(entries[offered.name])}\nend"
            for offered in program.offered
            if offered.name in entries
        ]
        return "\n\n".join([comments("#", *notes), *sections]) + "\n"


def _code(routine: Routine, program: Program) -> str:
    code = _Printer(program)._print(routine.value)
    if len(code) >= _LONGEST:
        raise ProblemError(
            f"{routine.name} would have {len(code):,} characters, and muParser takes fewer than "
            f"{_LONGEST:,}; use fewer terms, or export it to c"
        )
    return code


def _variables(program: Program) -> list[str]:
    """deal.II wants one name for each of its dimensions, of which there is at least one, then t."""
    axes = [str(v) for v in program.routines[0].arguments if str(v) != "t"]
    has_time = len(axes) < len(program.routines[0].arguments)
    return [*(axes or ["x"]), "t"] if has_time else axes
