"""What a formula can say before the problem's coordinates or parameters are known."""

import sympy

from mms.calculus.expressions.substitution import substitute
from mms.errors import ProblemError

MAX_TERMS = 1000
_MAX_PARTS = 100_000


class laplacian(sympy.Function):
    """The sum of the second derivatives along whichever axes there are."""

    nargs = 1


class grad(sympy.Function):
    """A vector, with a slope for each axis."""

    nargs = 1


class div(sympy.Function):
    """The divergence of such a vector."""

    nargs = 1


class dot(sympy.Function):
    """The scalar product of two such vectors."""

    nargs = 2


class prime(sympy.Function):
    """The derivative in the only coordinate."""

    nargs = 1


class position(sympy.Function):
    """x[k]"""

    nargs = 1
    is_number = False

    def _eval_evalf(self, prec: int) -> None:
        return None


class called(sympy.Function):
    """An unknown or a named function, then the arguments that it was given."""

    is_number = False

    def _eval_evalf(self, prec: int) -> None:
        return None


class Sum(sympy.Function):
    """(term, index, first, last). It is written out once its limits are numbers."""

    nargs = 4

    @classmethod
    def eval(
        cls, term: sympy.Expr, index: sympy.Symbol, first: sympy.Expr, last: sympy.Expr
    ) -> sympy.Expr | None:
        if first.free_symbols or last.free_symbols:
            return None
        if not (first.is_Integer and last.is_Integer):
            raise ProblemError(f"a sum runs between whole numbers, not from {first} to {last}")
        count = last - first + 1
        if count > MAX_TERMS or count * sum(1 for _ in sympy.preorder_traversal(term)) > _MAX_PARTS:
            raise ProblemError(
                f"a sum is limited to {MAX_TERMS:,} terms, and {_MAX_PARTS:,} symbols in all"
            )
        return sympy.Add(
            *(substitute(term, {index: sympy.Integer(n)}) for n in range(first, last + 1))
        )
