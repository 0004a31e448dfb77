"""Expressions as text that the parser reads back, and as LaTeX."""

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter
from sympy.printing.printer import Printer
from sympy.printing.str import StrPrinter

from mms.problem.text import held


def _letters(derivative: sympy.Derivative) -> str:
    return "".join(str(variable) * int(count) for variable, count in derivative.variable_count)


class _PositiveFirst(Printer):
    """It begins a sum with a positive term."""

    def _as_ordered_terms(self, e: sympy.Expr, order: str | None = None) -> list[sympy.Expr]:
        """3 - alpha - beta, where SymPy prints -alpha - beta + 3."""
        terms = super()._as_ordered_terms(e, order)
        first = next((i for i, term in enumerate(terms) if not term.could_extract_minus_sign()), 0)
        return [terms.pop(first), *terms]


class _Text(_PositiveFirst, StrPrinter):
    """It writes what the parser reads."""

    def _print_Function(self, e: sympy.Expr) -> str:
        return e.name if isinstance(e, AppliedUndef) else super()._print_Function(e)

    def _print_Sum(self, e: held.Sum) -> str:
        term, *limits = map(self._print, e.args)
        return f"Sum({term}, ({', '.join(limits)}))"

    def _print_Dummy(self, e: sympy.Dummy) -> str:
        return e.name

    def _print_Heaviside(self, e: sympy.Heaviside) -> str:
        if e.args[1] in (0, 1):
            return f"({self._print(e.args[0])} {'>=' if e.args[1] else '>'} 0)"
        return f"Heaviside({self.stringify(e.pargs, ', ')})"

    def _print_Derivative(self, e: sympy.Derivative) -> str:
        if isinstance(e.expr, AppliedUndef):
            return f"{e.expr.name}_{_letters(e)}"
        text = self._print(e.expr)
        for variable, count in e.variable_count:
            text = f"diff({text}, {variable}{f', {count}' if count != 1 else ''})"
        return text


class _Latex(_PositiveFirst, LatexPrinter):
    """It writes derivatives as subscripts, and the unknowns without arguments."""

    def _print_Function(self, e: sympy.Expr, exp: str | None = None) -> str:
        if isinstance(e, AppliedUndef):
            name = self._print(sympy.Symbol(e.name))
            return name if exp is None else f"{name}^{{{exp}}}"
        return super()._print_Function(e, exp)

    def _print_Derivative(self, e: sympy.Derivative) -> str:
        if not isinstance(e.expr, AppliedUndef):
            text, body = super()._print_Derivative(e), self._print(e.expr)
            is_bare = text.endswith(body)  # SymPy leaves a product without brackets
            return rf"{text.removesuffix(body)}\left({body}\right)" if is_bare else text
        name, letters = self._print(e.expr), " ".join(map(self._print, e.variables))
        letters = letters if "\\" in letters else letters.replace(" ", "")
        return rf"\left({name}\right)_{{{letters}}}" if "_" in name else f"{name}_{{{letters}}}"

    def _print_Sum(self, e: held.Sum) -> str:
        term, index, first, last = map(self._print, e.args)
        return rf"\left(\sum_{{{index} = {first}}}^{{{last}}} \left({term}\right)\right)"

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
    named = expression.xreplace({sympy.EulerGamma: sympy.Symbol("gamma_E")})
    return _Latex({"ln_notation": True, "imaginary_unit": "ri"}).doprint(named)
