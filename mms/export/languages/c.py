"""C99."""

import sympy
from sympy.printing.c import C99CodePrinter

from mms.export.languages.target import Calls, Target, comments, listed, wrapped
from mms.export.program import Bundle, Program, Routine


class _Printer(Calls, C99CodePrinter):
    """A list is printed as two arguments: its length, and an array."""

    def _print_Tuple(self, items: sympy.Tuple) -> str:
        values = f"(const double[]){{{listed(*map(self._print, items))}}}" if items else "0"
        return f"{len(items)}, {values}"

    def closure(self, name: str, given: sympy.Tuple) -> str:
        return f"{name}, {self._print(given).partition(', ')[2]}"

    def choice(self, w: sympy.Expr, if_positive: sympy.Expr, otherwise: sympy.Expr) -> str:
        first, second = (
            f"{e}.0" if e.is_Integer else self._print(e) for e in (if_positive, otherwise)
        )
        return f"({self._print(w)} > 0 ? {first} : {second})"

    def _print_Pi(self, _: sympy.Expr) -> str:
        return "MMS_PI"

    def _print_NaN(self, _: sympy.Expr) -> str:
        return "NAN"

    def _print_Abs(self, e: sympy.Expr) -> str:
        return f"fabs({self._print(e.args[0])})"


class C(Target):
    """A file of plain functions, which needs only libm."""

    suffix = ".c"
    reserved = """bool true false asm typeof nullptr constexpr alignas alignof static_assert
    thread_local NULL EOF BUFSIZ stdin stdout stderr HUGE HUGE_VAL HUGE_VALF HUGE_VALL MAXFLOAT
    FP_NAN FP_ZERO FP_NORMAL FP_INFINITE FP_SUBNORMAL math_errhandling""".split()

    def write(self, program: Program, name: str) -> str:
        sections = [_head(program), *self.carried(program)]
        names = {*program.parameters, *(a for r in program.routines for a in r.arguments)}
        if "I" in map(str, names):
            sections.append("#undef I")  # complex.h has taken the name
        sections += [self._integrand(integrand) for integrand in program.integrands]
        sections += [self._routine(routine, program) for routine in program.routines]
        sections += [self._bundle(bundle, program) for bundle in program.bundles]
        return "\n\n".join(sections) + "\n"

    def _bundle(self, bundle: Bundle, program: Program) -> str:
        arguments = [*bundle.arguments, *program.parameters]
        kind = "double complex" if bundle.is_complex else "double"
        declared = [f"double {a}" for a in arguments]
        rows = [
            " + _Complex_I * ".join(f"{name}({listed(*arguments)})" for name in row)
            for row in bundle.rows
        ]
        body = [f"return {rows[0]};"]
        if len(rows) > 1:
            kind, declared = "void", [*declared, f"{kind} value[{len(rows)}]"]
            body = [f"value[{k}] = {row};" for k, row in enumerate(rows)]
        signature = f"{kind} {bundle.name}({listed(*declared) or 'void'})"
        lines = [wrapped(line, "    ") for line in body]
        return "\n".join([comments("//", bundle.meaning), signature, "{", *lines, "}"])

    def _routine(self, routine: Routine, program: Program) -> str:
        arguments = [*routine.arguments, *program.parameters]
        unused = [f"(void){a};" for a in arguments if a not in routine.value.free_symbols]
        return self._function(
            f"double {routine.name}({listed(*(f'double {a}' for a in arguments)) or 'void'})",
            routine,
            unused,
        )

    def _integrand(self, integrand: Routine) -> str:
        s, *given = integrand.arguments
        unpacked = [f"const double {symbol} = given[{i}];" for i, symbol in enumerate(given)]
        if not given:
            unpacked.append("(void)given;")
        if s not in integrand.value.free_symbols:
            unpacked.append(f"(void){s};")
        return self._function(
            f"static double {integrand.name}(double {s}, const double *given)", integrand, unpacked
        )

    def _function(self, signature: str, routine: Routine, preamble: list[str]) -> str:
        code = _Printer({"math_macros": {}})._print(routine.value)
        body = [wrapped(line, "    ") for line in (" ".join(preamble), f"return {code};") if line]
        return "\n".join([comments("//", routine.meaning), signature, "{", *body, "}"])


def _head(program: Program) -> str:
    lines = [comments("//", *program.notes), ""]
    if "mms_mittag_leffler" in program.helpers or any(b.is_complex for b in program.bundles):
        lines.append("#include <complex.h>")
    lines += ["#include <math.h>", "", "#define MMS_PI 3.14159265358979323846"]
    lines += [f"const double {name} = {value!r};" for name, value in program.constants.items()]
    return "\n".join(lines)
