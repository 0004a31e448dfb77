"""Fortran 2008: a module of elemental functions."""

from dataclasses import replace
from textwrap import indent

import sympy
from sympy.printing.fortran import FCodePrinter

from mms.export.languages.target import (
    Calls,
    Target,
    arguments_of,
    comments,
    listed,
    unused,
    wrapped,
)
from mms.export.program import ELEMENTARY, Bundle, Program, Routine

_LONGEST_NAME = 63
_LONGEST_SUM = 6000
"""In characters. A statement may have 255 further lines."""


class _Printer(Calls, FCodePrinter):
    """Every number but a whole exponent is printed as a double.

    What cannot be written within a statement becomes a function in `parts`.
    """

    def __init__(self) -> None:
        super().__init__({"name_mangling": False, "standard": 2008})
        self.parts: dict[str, tuple[list[sympy.Symbol], list[str]]] = {}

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
        known = dict(self.parts)
        if len(code := sympy.StrPrinter._print_Add(self, e)) <= _LONGEST_SUM:
            return code
        self.parts = known
        terms = [f"value = value + ({self._print(term)})" for term in e.as_ordered_terms()]
        return self._part(arguments_of(e), ["value = 0", *terms])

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

    def choice(self, w: sympy.Expr, if_positive: sympy.Expr, otherwise: sympy.Expr) -> str:
        """merge would evaluate both."""
        test, first, second = map(self._print, (w, if_positive, otherwise))
        lines = [f"if ({test} > 0) then", f"  value = {first}", "else", f"  value = {second}"]
        return self._part(arguments_of(w, if_positive, otherwise), [*lines, "end if"])

    def _part(self, arguments: list[sympy.Symbol], lines: list[str]) -> str:
        same = (name for name, part in self.parts.items() if part == (arguments, lines))
        name = next(same, f"mms_part_{len(self.parts) + 1}")
        self.parts[name] = arguments, lines
        return f"{name}({listed(*arguments)})"


class Fortran(Target):
    """One module, whose functions take arrays as well as numbers."""

    suffix = ".f90"
    reserved = ("ieee_value", "ieee_quiet_nan")

    def write(self, program: Program, name: str) -> str:
        program, printer = _with_distinct_names(program, name), _Printer()
        functions = [_routine(routine, program, printer) for routine in program.routines]
        functions += [_bundle(bundle, program) for bundle in program.bundles]
        functions += [_integrand(integrand, printer) for integrand in program.integrands]
        functions += [_part(part, *definition) for part, definition in printer.parts.items()]
        functions += [indent(text, "  ") for text in self.carried(program)]
        body = "\n\n".join(functions)
        lines = [*_head(program, name), "", "contains", "", body, "", f"end module {name}", ""]
        return "\n".join(lines)


def _with_distinct_names(program: Program, module: str) -> Program:
    """Functions k and K, or coordinates r and R, would give one name twice."""
    taken = {module.lower()}

    def distinct(name: str) -> str:
        return unused(name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 8], taken)

    names = {offered.name: distinct(offered.name) for offered in program.offered}
    return replace(
        program,
        routines=[replace(routine, name=names[routine.name]) for routine in program.routines],
        bundles=[
            replace(b, name=names[b.name], rows=tuple(tuple(names[n] for n in r) for r in b.rows))
            for b in program.bundles
        ],
        domain={distinct(end): value for end, value in program.domain.items()},
    )


def _head(program: Program, name: str) -> list[str]:
    lines = [
        comments("!", *program.notes),
        f"module {name}",
        "  use, intrinsic :: ieee_arithmetic, only: ieee_value, ieee_quiet_nan",
        "  implicit none",
        "  private",
        wrapped(f"public :: {listed(*(offered.name for offered in program.offered))}", "  ", " &"),
        "  integer, parameter :: dp = kind(1d0)",
    ]
    uses_pi = any(r.value.has(sympy.pi) for r in program.routines + program.integrands)
    if uses_pi or program.helpers & {"mms_integral", "mms_mittag_leffler"}:
        lines.append("  real(dp), parameter :: pi = 3.14159265358979323846d0")
    for constant, value in program.constants.items():
        code = _Printer()._print(sympy.Float(value, 17))
        lines.append(wrapped(f"real(dp), parameter, public :: {constant} = {code}", "  ", " &"))
    return lines


def _routine(routine: Routine, program: Program, printer: _Printer) -> str:
    arguments = [*routine.arguments, *program.parameters]
    idle = [a for a in arguments if a not in routine.value.free_symbols]
    lines = [*_declared(arguments), *_mentioned(idle), f"value = {printer._print(routine.value)}"]
    return _function("elemental", routine.name, arguments, lines, routine.meaning)


def _bundle(bundle: Bundle, program: Program) -> str:
    arguments, count = [*bundle.arguments, *program.parameters], len(bundle.rows)
    rows = [listed(*(f"{name}({listed(*arguments)})" for name in row)) for row in bundle.rows]
    rows = [f"cmplx({row}, dp)" if bundle.is_complex else row for row in rows]
    kind = "complex" if bundle.is_complex else "real"
    if count == 1:
        lines = [*_declared(arguments, f"{kind}(dp) :: value"), f"value = {rows[0]}"]
        return _function("elemental", bundle.name, arguments, lines, bundle.meaning)
    lines = _declared(arguments, f"{kind}(dp) :: value({count})")
    lines += [f"value({k}) = {row}" for k, row in enumerate(rows, 1)]
    return _function("pure", bundle.name, arguments, lines, bundle.meaning)


def _integrand(integrand: Routine, printer: _Printer) -> str:
    s, *given = integrand.arguments
    idle: list[object] = [] if given else ["size(given)"]
    if s not in integrand.value.free_symbols:
        idle.append(s)
    lines = [
        f"real(dp), intent(in) :: {s}, given(:)",
        f"real(dp) :: {listed('value', *given)}",
        *(f"{symbol} = given({i})" for i, symbol in enumerate(given, 1)),
        *_mentioned(idle),
        f"value = {printer._print(integrand.value)}",
    ]
    return _function("pure", integrand.name, [s, "given"], lines, integrand.meaning)


def _part(name: str, arguments: list[sympy.Symbol], lines: list[str]) -> str:
    return _function("pure", name, arguments, [*_declared(arguments), *lines], "part of a formula")


def _function(
    prefix: str, name: str, arguments: list[object], lines: list[str], meaning: str
) -> str:
    return "\n".join(
        [
            comments("  !", meaning),
            wrapped(f"{prefix} function {name}({listed(*arguments)}) result(value)", "  ", " &"),
            *(wrapped(line, "    ", " &") for line in lines),
            f"  end function {name}",
        ]
    )


def _declared(arguments: list[sympy.Symbol], result: str = "real(dp) :: value") -> list[str]:
    return [f"real(dp), intent(in) :: {listed(*arguments)}", result] if arguments else [result]


def _mentioned(idle: list[object]) -> list[str]:
    """So that no compiler warns of an unused argument."""
    return [f"if (.false.) value = {' + '.join(map(str, idle))}"] if idle else []
