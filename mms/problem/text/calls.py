"""The parser's cursor, and its reading of function calls."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import sympy

from mms import version_1
from mms.calculus.expressions.expansion import NOT_FINITE
from mms.calculus.expressions.nodes import Integral, Operator
from mms.calculus.expressions.substitution import build
from mms.calculus.expressions.symbols import coordinate, has_unknown
from mms.errors import ProblemError
from mms.problem.text import held
from mms.problem.text.latex.scripted import BARE, STARTING
from mms.problem.text.scope import Scope
from mms.problem.text.tokens import CLOSERS, Token, mistake
from mms.problem.text.vocabulary import BINDING, FUNCTIONS, negation

_NORMALISED_SINC = ("np.", "numpy.", "jnp.", "torch.", "scipy.", "special.", "sps.")


class Calls(ABC):
    def __init__(
        self, source: str, tokens: list[Token], scope: Scope, allows_unknown: bool
    ) -> None:
        self.source, self.tokens, self.scope, self.allows_unknown = (
            source,
            tokens,
            scope,
            allows_unknown,
        )
        self.index = self.depth = self.warned_at = 0
        self.between_bars = False
        self.bound: dict[str, sympy.Symbol] = {}
        """The variables of the sums and integrals around."""

    @abstractmethod
    def condition(self) -> sympy.Expr: ...

    @abstractmethod
    def signed(self) -> sympy.Expr: ...

    @property
    def next(self) -> Token:
        return self.tokens[self.index]

    def take(self) -> Token:
        token = self.next
        self.index += token.kind != "end"
        return token

    def accept(self, *kinds: str) -> Token | None:
        return self.take() if self.next.kind in kinds else None

    def touches(self, token: Token) -> bool:
        is_word = token.kind in ("number", "name") and token.raw
        return bool(is_word) and token.position + len(token.raw) == self.next.position

    def mistake(self, token: Token, message: str) -> ProblemError:
        return mistake(self.source, token.position, message)

    def unexpected(self) -> ProblemError:
        hint, place = "", self.next.position
        if self.next.kind == "," and re.fullmatch(r"\d,\d", self.source[place - 1 : place + 2]):
            hint = "; decimals take a point"
        elif self.next.kind == ",":
            hint = "; what follows it is no range, condition or definition"
        elif self.between_bars:
            hint = "; a bar opens an absolute value, and conditions are joined with `or`"
        return self.mistake(self.next, f"unexpected {self.next.text!r}{hint}")

    def doubt(self, first: Token, message: str) -> None:
        self.scope.notes.doubts.append(
            f"in {self.source[first.position :][:24].strip()!r}, {message}"
        )

    def close(self, opener: Token) -> None:
        if not self.accept(CLOSERS.get(opener.kind, "|")):
            if self.next.kind == "end":
                raise self.mistake(opener, f"this {opener.text!r} is never closed")
            raise self.unexpected()

    def made(self, token: Token, make: Callable[..., Any], *arguments: Any) -> sympy.Expr:
        try:
            result = make(*arguments)
        except (ValueError, TypeError, ArithmeticError) as error:
            raise self.mistake(token, str(error)) from None
        if result.has(*NOT_FINITE):
            raise self.mistake(token, "this is infinite or undefined")
        if result.has(sympy.I) and not any(
            a.has(sympy.I) for a in arguments if isinstance(a, sympy.Basic)
        ):
            raise self.mistake(token, "this is a complex number; if that is meant, write it with I")
        return result

    def listed(self, item: Callable[[], Any] | None = None) -> list[Any]:
        """What stands between a bracket's commas."""
        if self.next.kind not in CLOSERS:
            raise self.mistake(self.next, "expected a list in brackets")
        opener, items = self.take(), []
        outer, self.between_bars = self.between_bars, False
        while self.next.kind != CLOSERS[opener.kind]:
            items.append((item or self.condition)())
            if not self.accept(","):
                break
        self.close(opener)
        self.between_bars = outer
        return items

    def needs_call(self, name: str) -> bool:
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
        if token.text == BARE and self.scope.derivative is None:
            raise self.mistake(
                token,
                "this does not say whether it is Caputo's or Riemann-Liouville's; add the key "
                'derivative = "caputo" or derivative = "riemann_liouville"',
            )
        name = self.scope.derivative if token.text == BARE and self.scope.derivative else token.text
        function, exponent, opener = FUNCTIONS[name], self._exponent(name), self.next
        lists = iter([name in ("hyper", "hypergeom")] * 2)
        arguments = self.listed(
            lambda: (
                sympy.Tuple(*self.listed())
                if next(lists, False) and self.next.kind in CLOSERS
                else self.condition()
            )
        )
        if name in (self.scope.parameters or ()):
            if (len(arguments) == 1 and 1 not in function.counts) or any(
                map(has_unknown, arguments)
            ):
                raise self.mistake(
                    token, f"{name} is a parameter and a function; write {name}*(...)"
                )
            if any(symbol.is_real for a in arguments for symbol in a.free_symbols):
                self.doubt(token, f"{name} is read as the function, not as the parameter")
        if len(arguments) not in function.counts:
            counts = " or ".join(map(str, function.counts))
            raise self.mistake(token, f"{name} takes {counts} argument(s), not {len(arguments)}")
        if function.takes_a_variable and len(arguments) < max(function.counts):
            arguments.append(self.scope.variable)
            self.scope.notes.has_bare_operator = True
        if name == "sinc" and token.raw.startswith(_NORMALISED_SINC):
            arguments[0] *= sympy.pi
        elif token.raw == "sinc":
            self.doubt(token, "sinc(w) is read as sin(w)/w; for MATLAB's, write np.sinc(w)")
        text = self.source[opener.position : self.next.position]
        if len(arguments) == 2 and 1 in function.counts and re.search(r"(?<![\d.])\d+,\d", text):
            self.doubt(token, "the comma is read as parting two arguments; decimals take a point")
        if name in ("im", "Im", "imag"):  # which brings its own I
            return self.made(token, lambda _: function.make(*arguments), sympy.I)
        return self.made(
            token, build, sympy.Pow, self.made(token, function.make, *arguments), exponent
        )

    def _with_its_start(self, token: Token) -> sympy.Expr:
        """Of an operator that was typeset with one, which must be the domain's."""
        parts = self.listed()
        if len(parts) != 2 or not isinstance(parts[0], Operator):
            raise self.mistake(token, "these scripts are not understood; write the operator's name")
        node, start = parts
        self.scope.notes.terminals.append((node.variable, node.direction, start))
        return node

    def _exponent(self, name: str) -> sympy.Expr:
        """Of sin^2(x)."""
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
        self.scope.notes.gaps += [rest] * (rest != 0)
        return total

    def _over_a_variable(self, token: Token) -> sympy.Expr:
        """The variable is named after the expression that it is used in, so it is looked up."""
        depth, name = 0, None
        for place in range(self.index, len(self.tokens) - 2):
            depth += (self.tokens[place].kind in CLOSERS) - (
                self.tokens[place].kind in CLOSERS.values()
            )
            if depth == 0 or (depth == 1 and self.tokens[place].kind == ","):
                name = (
                    self.tokens[place + 2]
                    if depth and self.tokens[place + 1].kind in CLOSERS
                    else None
                )
                break
        if name is None or name.kind != "name":
            raise self.mistake(token, f"expected {token.text}(expression, (variable, first, last))")
        is_sum = token.text == "Sum"
        may_be_bound = not is_sum and name.text in self.scope.coordinates
        if (self.scope.declares(name.text) and not may_be_bound) or name.text in (
            "f",
            "pi",
            *self.bound,
        ):
            raise self.mistake(name, f"{name.text} is in use; give the variable another name")
        variable = sympy.Dummy(name.text) if is_sum else self._variable(name.text)
        opener = self.take()
        outer, self.bound = (self.bound, self.between_bars), self.bound | {name.text: variable}
        self.between_bars = False
        body = self.condition()
        self.accept(",")
        limits = self.listed()
        self.close(opener)
        self.bound, self.between_bars = outer
        if (
            len(limits) != 3
            or limits[0] != variable
            or (not may_be_bound and sympy.Tuple(*limits[1:]).has(variable))
        ):
            raise self.mistake(name, "expected (variable, first, last), with finite limits")
        return self.made(token, held.Sum if is_sum else Integral.over, body, *limits)

    def _variable(self, name: str) -> sympy.Symbol:
        """Of an integral. In a macro, it must not capture the same name in an argument."""
        taken = {
            s.name for value in self.scope.arguments.values() for s in value.atoms(sympy.Symbol)
        }
        while name in taken and name not in self.scope.coordinates:
            name += "1"
        return coordinate(name)
