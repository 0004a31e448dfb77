"""Fortran 2008: a module of elemental functions."""

from textwrap import indent

import sympy
from sympy.printing.fortran import FCodePrinter

from mms.export.languages.target import Calls, Target, comments, listed, wrapped
from mms.export.program import ELEMENTARY, Bundle, Program, Routine


class _Printer(Calls, FCodePrinter):
    """Every number but a whole exponent is printed as a double."""

    def _print(self, e: sympy.Basic, **options: object) -> str:
        if type(e).__name__ in ELEMENTARY:
            return f"{type(e).__name__.lower()}({listed(*map(self._print, e.args))})"
        if e is sympy.nan:
            return "ieee_value(0d0, ieee_quiet_nan)"
        if isinstance(e, sympy.Integer):
            return f"{e}d0"
        if isinstance(e, sympy.Tuple):
            return f"[real(dp) :: {listed(*map(self._print, e))}]"
        return "pi" if e is sympy.pi else super()._print(e, **options)

    def _print_Float(self, number: sympy.Expr) -> str:
        mantissa, _, exponent = repr(float(number)).partition("e")
        return f"{mantissa}d{exponent or 0}"

    def _print_Add(self, e: sympy.Expr) -> str:
        return sympy.StrPrinter._print_Add(self, e)

    def _print_Pow(self, e: sympy.Expr) -> str:
        if e.exp == sympy.S.Half:
            return f"sqrt({self._print(e.base)})"
        base, exponent = (
            self._print(p) if p.is_Symbol or p.is_Function else f"({self._print(p)})"
            for p in e.args
        )
        if e.exp.is_Integer:
            exponent = str(e.exp) if e.exp > 0 else f"({e.exp})"
        return f"{base}**{exponent}"


def _statement(text: str) -> str:
    return wrapped(text, "    ", " &")


class Fortran(Target):
    suffix = ".f90"

    def write(self, program: Program, name: str) -> str:
        public = [offered.name for offered in program.offered]
        head = [
            comments("!", *program.notes),
            f"module {name}",
            "  use, intrinsic :: ieee_arithmetic, only: ieee_value, ieee_quiet_nan",
            "  implicit none",
            "  private",
            wrapped(f"public :: {listed(*public)}", "  ", " &"),
            "  integer, parameter :: dp = kind(1d0)",
        ]
        values = {f"default_{s}": v for s, v in program.parameters.items()} | program.domain
        constants = [
            f"  real(dp), parameter, public :: {constant} = {_code(sympy.Float(value, 17))}"
            for constant, value in values.items()
        ]
        functions = [self._routine(routine, program) for routine in program.routines]
        functions += [self._bundle(bundle, program) for bundle in program.bundles]
        functions += [self._integrand(integrand) for integrand in program.integrands]
        body = "\n\n".join([*functions, *(indent(text, "  ") for text in self.carried(program))])
        uses_pi = any(r.value.has(sympy.pi) for r in program.routines + program.integrands)
        if uses_pi or program.helpers & {"mms_integral", "mms_mittag_leffler"}:
            head.append("  real(dp), parameter :: pi = 3.14159265358979323846d0")
        return "\n".join(
            [*head, *constants, "", "contains", "", body, "", f"end module {name}", ""]
        )

    def _routine(self, routine: Routine, program: Program) -> str:
        arguments = [*routine.arguments, *program.parameters]
        unused = [a for a in arguments if a not in routine.value.free_symbols]
        lines = [*_declared(arguments), "real(dp) :: value"]
        signature = f"elemental function {routine.name}({listed(*arguments)})"
        return self._function(signature, routine, lines, _code(routine.value), unused)

    def _bundle(self, bundle: Bundle, program: Program) -> str:
        arguments, count = [*bundle.arguments, *program.parameters], len(bundle.rows)
        rows = [listed(*(f"{name}({listed(*arguments)})" for name in row)) for row in bundle.rows]
        rows = [f"cmplx({row}, dp)" if bundle.is_complex else row for row in rows]
        kind = "complex" if bundle.is_complex else "real"
        lines = [*_declared(arguments), f"{kind}(dp) :: value" + f"({count})" * (count > 1)]
        prefix, code = ("pure", f"[{listed(*rows)}]") if count > 1 else ("elemental", rows[0])
        signature = f"{prefix} function {bundle.name}({listed(*arguments)})"
        return self._function(signature, bundle, lines, code, [])

    def _integrand(self, integrand: Routine) -> str:
        s, *given = integrand.arguments
        lines = [f"real(dp), intent(in) :: {s}, given(:)", f"real(dp) :: {listed('value', *given)}"]
        lines += [f"{symbol} = given({i})" for i, symbol in enumerate(given, 1)]
        unused = ["size(given)"] * (not given) + [s] * (s not in integrand.value.free_symbols)
        return self._function(
            f"pure function {integrand.name}({s}, given)",
            integrand,
            lines,
            _code(integrand.value),
            unused,
        )

    def _function(
        self,
        signature: str,
        routine: Routine | Bundle,
        lines: list[str],
        code: str,
        unused: list[object],
    ) -> str:
        if unused:
            lines.append(f"if (.false.) value = {' + '.join(map(str, unused))}")
        return "\n".join(
            [
                comments("  !", routine.meaning),
                wrapped(f"{signature} result(value)", "  ", " &"),
                *map(_statement, [*lines, f"value = {code}"]),
                f"  end function {routine.name}",
            ]
        )


def _declared(arguments: list[sympy.Symbol]) -> list[str]:
    return [f"real(dp), intent(in) :: {listed(*arguments)}"] * bool(arguments)


def _code(expression: sympy.Expr) -> str:
    return _Printer({"name_mangling": False, "standard": 2008})._print(expression)
