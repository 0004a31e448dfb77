"""The parser's layer for calls of functions, sums, integrals and piecewise formulas."""

import re
from itertools import count
from typing import Any

import sympy

from mms import version_1
from mms.calculus.expressions.nodes import Integral, Operator
from mms.calculus.expressions.substitution import build
from mms.calculus.expressions.symbols import coordinate, has_unknown
from mms.problem.text import held
from mms.problem.text.cursor import Cursor
from mms.problem.text.latex.scripted import BARE, STARTING
from mms.problem.text.tokens import CLOSERS, Token
from mms.problem.text.vocabulary import BINDING, FUNCTIONS, negation

_NORMALISED_SINC = ("np.", "numpy.", "jnp.", "torch.", "scipy.", "special.", "sps.")
"""These modules mean sin(pi w) / (pi w)."""
_TAKING_LISTS = ("hyper", "hypergeom")
_BRINGING_I = ("im", "Im", "imag")


class Calls(Cursor):
    """Each method starts just after the function's name."""

    def needs_call(self, name: str) -> bool:
        """Whether the name is a function's, and could be nothing else."""
        is_symbol_too = name in ("gamma", "beta", "Gamma") or (
            self.scope.parameters is None and name not in version_1.RESERVED_FUNCTIONS
        )
        return name in (*FUNCTIONS, *BINDING) and not is_symbol_too

    def is_call(self, name: str) -> bool:
        kind, is_parameter = self.next.kind, name in (self.scope.parameters or ())
        if name not in (*FUNCTIONS, *BINDING, BARE, STARTING) or (
            is_parameter and name not in version_1.RESERVED_FUNCTIONS
        ):
            return False
        is_raised = kind == "^" and name.startswith(("sin", "cos", "tan", "sec"))
        return kind == "(" or (
            not is_parameter and (is_raised or (kind == "[" and name[0].isupper()))
        )

    def call(self, token: Token) -> sympy.Expr:
        if token.text == "Piecewise":
            return self._piecewise(token)
        if token.text in BINDING:
            return self._over_a_variable(token)
        if token.text == STARTING:
            return self._with_its_start(token)
        if token.text != BARE:
            return self._plain_call(token, token.text)
        if self.scope.derivative is None:
            raise self.mistake(
                token,
                "this does not say whether it is Caputo's or Riemann-Liouville's; add the key "
                'derivative = "caputo" or derivative = "riemann_liouville"',
            )
        return self._plain_call(token, self.scope.derivative)

    def _plain_call(self, token: Token, name: str) -> sympy.Expr:
        function, exponent, opener = FUNCTIONS[name], self._exponent(name), self.next
        arguments = self._arguments(lists=2 if name in _TAKING_LISTS else 0)
        if name in (self.scope.parameters or ()):
            self._check_that_it_is_no_product(token, name, arguments)
        if len(arguments) not in function.counts:
            counts = " or ".join(map(str, function.counts))
            raise self.mistake(token, f"{name} takes {counts} argument(s), not {len(arguments)}")
        if function.takes_a_variable and len(arguments) < max(function.counts):
            arguments.append(self.scope.variable)
            self.scope.notes.has_bare_operator = True
        if name == "sinc":
            arguments[0] *= self._scale_of_sinc(token)
        if len(arguments) == 2 and 1 in function.counts:
            self._doubt_a_comma(token, self.source[opener.position : self.next.position])
        if name in _BRINGING_I:
            return self.made(token, lambda _: function.make(*arguments), sympy.I)
        value = self.made(token, function.make, *arguments)
        return self.made(token, build, sympy.Pow, value, exponent)

    def _arguments(self, lists: int) -> list[Any]:
        """The first so many may be `lists` in brackets."""
        places = count()

        def argument() -> Any:
            if next(places) < lists and self.next.kind in CLOSERS:
                return sympy.Tuple(*self.listed())
            return self.condition()

        return self.listed(argument)

    def _check_that_it_is_no_product(self, token: Token, name: str, arguments: list[Any]) -> None:
        """Of beta(...) or gamma(...), where a parameter has that name too."""
        is_too_short = len(arguments) == 1 and 1 not in FUNCTIONS[name].counts
        if is_too_short or any(map(has_unknown, arguments)):
            raise self.mistake(token, f"{name} is a parameter and a function; write {name}*(...)")
        if any(symbol.is_real for argument in arguments for symbol in argument.free_symbols):
            self.doubt(token, f"{name} is read as the function, not as the parameter")

    def _scale_of_sinc(self, token: Token) -> sympy.Expr:
        if token.raw == "sinc":
            self.doubt(token, "sinc(w) is read as sin(w)/w; for MATLAB's, write np.sinc(w)")
        return sympy.pi if token.raw.startswith(_NORMALISED_SINC) else sympy.S.One

    def _doubt_a_comma(self, token: Token, arguments: str) -> None:
        if re.search(r"(?<![\d.])\d+,\d", arguments):
            self.doubt(token, "the comma is read as parting two arguments; decimals take a point")

    def _with_its_start(self, token: Token) -> sympy.Expr:
        """Of an operator that was typeset with one, which must be the domain's."""
        parts = self.listed()
        if len(parts) != 2 or not isinstance(parts[0], Operator):
            raise self.mistake(token, "these scripts are not understood; write the operator's name")
        node, start = parts
        self.scope.notes.terminals.append((node.variable, node.direction, start))
        return node

    def _exponent(self, name: str) -> sympy.Expr:
        """The power that stands between a function and its argument, as in sin^2(x)."""
        if not (caret := self.accept("^")):
            return sympy.S.One
        exponent = sympy.S.Zero
        if self.next.kind in CLOSERS:
            exponent = sympy.Mul(*self.listed()[:1])
        elif self.next.kind == "number" and len(self.next.text) < 5 and self.next.text.isdigit():
            exponent = sympy.Integer(self.take().text)
        if not exponent.is_positive or self.next.kind != "(":
            raise self.mistake(caret, f"this is ambiguous; write {name}(...)^n")
        return exponent

    def _piecewise(self, token: Token) -> sympy.Expr:
        total, rest = sympy.S.Zero, sympy.S.One
        pieces = self.listed(self.listed)
        if not 0 < len(pieces) <= 12 or any(len(piece) != 2 for piece in pieces):
            raise self.mistake(
                token, "expected up to 12 pieces, as in Piecewise((a, t < 1), (b, True))"
            )
        for value, condition in pieces:
            total += value * rest * condition
            rest *= self.made(token, negation, condition)
        if rest != 0:
            self.scope.notes.gaps.append(rest)
        return total

    def _over_a_variable(self, token: Token) -> sympy.Expr:
        """Sum(term, (n, first, last)), or an integral written alike."""
        name, is_sum = self._variable_ahead(token), token.text == "Sum"
        is_a_coordinate = not is_sum and name.text in self.scope.coordinates
        is_declared = self.scope.declares(name.text) and not is_a_coordinate
        if is_declared or name.text in ("f", "pi", *self.bound):
            raise self.mistake(name, f"{name.text} is in use; give the variable another name")
        variable = sympy.Dummy(name.text) if is_sum else self._variable(name.text)
        body, limits = self._body_and_limits(name.text, variable)
        is_circular = not is_a_coordinate and sympy.Tuple(*limits[1:]).has(variable)
        if len(limits) != 3 or limits[0] != variable or is_circular:
            raise self.mistake(name, "expected (variable, first, last), with finite limits")
        return self.made(token, held.Sum if is_sum else Integral.over, body, *limits)

    def _variable_ahead(self, token: Token) -> Token:
        """It is named only after the expression that it is used in."""
        ahead, depth = self.tokens[self.index :], 0
        for comma, opener, name in zip(ahead, ahead[1:], ahead[2:], strict=False):
            depth += comma.nesting
            if depth == 1 and comma.kind == "," and opener.kind in CLOSERS and name.kind == "name":
                return name
            if depth == 0 or (depth == 1 and comma.kind == ","):
                break
        raise self.mistake(token, f"expected {token.text}(expression, (variable, first, last))")

    def _body_and_limits(self, name: str, variable: sympy.Symbol) -> tuple[sympy.Expr, list[Any]]:
        opener, outer = self.take(), (self.bound, self.between_bars)
        self.bound, self.between_bars = self.bound | {name: variable}, False
        body = self.condition()
        self.accept(",")
        limits = self.listed()
        self.close(opener)
        self.bound, self.between_bars = outer
        return body, limits

    def _variable(self, name: str) -> sympy.Symbol:
        """Of an integral. In a macro, it must not capture the same name in an argument."""
        taken = {
            s.name for value in self.scope.arguments.values() for s in value.atoms(sympy.Symbol)
        }
        while name in taken and name not in self.scope.coordinates:
            name += "1"
        return coordinate(name)
