"""Expressions as text that the parser reads back, and as LaTeX."""

import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.printer import Printer
from sympy.printing.str import StrPrinter

from mms.calculus.expressions.symbols import u


def _letters(derivative: sympy.Derivative) -> str:
    return "".join(str(variable) * int(count) for variable, count in derivative.variable_count)


class _PositiveFirst(Printer):
    def _as_ordered_terms(self, e: sympy.Expr, order: str | None = None) -> list[sympy.Expr]:
        """3 - alpha - beta, where SymPy prints -alpha - beta + 3."""
        terms = super()._as_ordered_terms(e, order)
        first = next((i for i, term in enumerate(terms) if not term.could_extract_minus_sign()), 0)
        return [terms.pop(first), *terms]


class _Text(_PositiveFirst, StrPrinter):
    def _print_Function(self, e: sympy.Expr) -> str:
        return "u" if e == u else super()._print_Function(e)

    def _print_Derivative(self, e: sympy.Derivative) -> str:
        if e.expr == u:
            return f"u_{_letters(e)}"
        text = self._print(e.expr)
        for variable, count in e.variable_count:
            text = f"diff({text}, {variable}{f', {count}' if count != 1 else ''})"
        return text


class _Latex(_PositiveFirst, LatexPrinter):
    def _print_Function(self, e: sympy.Expr, exp: str | None = None) -> str:
        if e == u:
            return "u" if exp is None else f"u^{{{exp}}}"
        return super()._print_Function(e, exp)

    def _print_Derivative(self, e: sympy.Derivative) -> str:
        return f"u_{{{_letters(e)}}}" if e.expr == u else super()._print_Derivative(e)

    def _print_hyper(self, e: sympy.hyper, exp: str | None = None) -> str:
        upper, lower = (", ".join(map(self._print, part)) for part in (e.ap, e.bq))
        head = f"{{}}_{{{len(e.ap)}}}F_{{{len(e.bq)}}}"
        text = rf"{head}\left({upper}; {lower}; {self._print(e.argument)}\right)"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"

    def _print_Heaviside(self, e: sympy.Heaviside, exp: str | None = None) -> str:
        return rf"H\left({self._print(e.args[0])}\right)"


def as_text(expression: sympy.Expr, power: str = "^") -> str:
    return _Text().doprint(expression).replace("**", power)


def as_latex(expression: sympy.Expr) -> str:
    return _Latex({"ln_notation": True}).doprint(expression)
