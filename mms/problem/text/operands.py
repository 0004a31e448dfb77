"""The parser's layer for one operand, with the primes, subscripts and bracket after it."""

import sympy
from sympy.core.function import AppliedUndef

from mms.calculus.expressions.symbols import coordinate, f, has_unknown
from mms.problem.text import held
from mms.problem.text.brackets import Bracket, Reading, Role
from mms.problem.text.lookup import Lookup
from mms.problem.text.scope import MAX_DERIVATIVE, Written
from mms.problem.text.tokens import CLOSERS, Token
from mms.problem.text.vocabulary import FUNCTIONS

PREFIXES = {"√": "sqrt", "Δ": "laplacian", "∇": "grad", "∇·": "div"}
_ONE_COORDINATE = 3
"""The tokens of "(x)"."""


class Operands(Lookup):
    """A bracket after an operand may be a factor, an argument or a slip, and this decides which."""

    def operand(self) -> sympy.Expr:
        token, first = self.next, self.index
        value = self._with_derivatives(self._bare_operand())
        are_primes = all(k.kind == "'" for k in self.tokens[first + 1 : self.index])
        if token.kind == "name" and are_primes:
            return self._after_a_name(token, value)
        if token.text in self.scope.macros and self.tokens[self.index - 1].nesting < 0:
            return value
        if token.kind == "name" and (has_unknown(value) or value == f):
            return self._after_an_unknown(token, value, takes_one=False)
        return self._after_anything_else(token, value, owner=None)

    def _after_a_name(self, token: Token, value: sympy.Expr) -> sympy.Expr:
        """One that stands alone, or with primes."""
        if token.text in self.scope.arguments and not has_unknown(value):
            return self._argument_of_a_macro(token, value)
        if token.text in self.scope.functions:
            return self._with_derivatives(self.named_function(token, value))
        if has_unknown(value) or value == f:
            return self._after_an_unknown(token, value, takes_one=True)
        owner = None if value == sympy.pi else self.scope.role(token.text)
        return self._after_anything_else(token, value, owner)

    def _after_an_unknown(self, token: Token, value: sympy.Expr, takes_one: bool) -> sympy.Expr:
        """After its arguments may come derivatives, and then a point: u(x, t)_x(0, t)."""
        value = self._with_derivatives(self.with_bracket(token, value, "unknown", takes_one))
        return self.with_bracket(token, value, "unknown", warns_again=False)

    def _after_anything_else(
        self, token: Token, value: sympy.Expr, owner: Role | None
    ) -> sympy.Expr:
        if has_unknown(value) and self.coordinate_list() == _ONE_COORDINATE:
            self.doubt(token, "the last bracket is read as a factor, not as an argument")
            return value
        is_called = has_unknown(value) and self.coordinate_list()
        return self.with_bracket(token, value, "unknown" if is_called else owner)

    def _with_derivatives(self, body: sympy.Expr) -> sympy.Expr:
        for _ in range(MAX_DERIVATIVE):
            if self.accept("'"):
                body = held.prime(body)
            elif token := self.accept("subscript"):
                if not (variables := self.scope.variables(token.text)):
                    raise self.mistake(token, f"{token.text!r} is no list of coordinates")
                body = sympy.Derivative(body, *variables, evaluate=False)
        return body

    def with_bracket(
        self,
        first: Token,
        operand: sympy.Expr,
        owner: Role | None,
        takes_one: bool = False,
        warns_again: bool = True,
    ) -> sympy.Expr:
        """With its arguments, if a bracket follows that is no factor.

        Unless it `takes_one` argument, as a bare unknown may, only a list can be its arguments.
        """
        if self.next.kind not in CLOSERS:
            return operand
        bracket = self.bracket()
        may_be_called = owner == "unknown" and (takes_one or bracket.is_list)
        if may_be_called and (count := self.coordinate_list()):
            self.index += count
            return self._at_coordinates(operand, [k.text for k in bracket.inside[::2]])
        if operand == f:
            self._check_the_source(first, bracket)
        reading = bracket.after(owner)
        if reading == "doubtful factor" and takes_one and self._takes_one_argument(first):
            reading = "argument"
        if reading == "argument" and may_be_called and operand != f:
            return held.called(operand, *self.listed())
        self._remark_on(reading, first, warns_again)
        return operand

    def _check_the_source(self, first: Token, bracket: Bracket) -> None:
        if "unknown" in bracket.roles and bracket.opener == "(":
            raise self.mistake(
                first,
                f"{first.text} depends on the unknown here, so it is no source; give it under "
                f'[functions], as in "{first.text}(w)" = "w - w^3"',
            )

    def _remark_on(self, reading: Reading, first: Token, warns_again: bool) -> None:
        """Of a bracket that can be a factor or nothing."""
        name = self.source[first.position : self.next.position].strip()
        product = f"for a product, write {name}*(...)"
        if reading == "index":
            raise self.mistake(
                self.next, f"this looks like an index, and {name} has none; {product}"
            )
        if reading == "argument":
            raise self.mistake(self.next, f"{name} cannot be taken at another point; {product}")
        if reading == "doubtful factor" and (warns_again or self.index != self.warned_at):
            self.doubt(first, f"the bracket is read as a factor; write {name}*(...) to say so")
            self.warned_at = self.index

    def _takes_one_argument(self, unknown: Token) -> bool:
        """Whether it is written as w(x) somewhere, which makes w(1 - x) no product."""
        texts = [token.text for token in self.tokens]
        spelt = ([unknown.text, "(", name, ")"] for name in self.scope.coordinates)
        is_here = any(texts[k : k + 4] == call for call in spelt for k in range(len(texts)))
        earlier = (entry for entry in self.scope.notes.written if entry.unknown == unknown.text)
        return is_here or any(len(entry.arguments) == 1 for entry in earlier)

    def _at_coordinates(self, operand: sympy.Expr, names: list[str]) -> sympy.Expr:
        """Under an integral over t, only the whole problem tells whether w(t) is just w."""
        arguments = tuple(map(coordinate, names))
        if has_unknown(operand) and set(names) & set(self.bound):
            return held.called(operand, *arguments)
        self.scope.notes.named |= set(arguments)
        unknowns = operand.atoms(AppliedUndef)
        self.scope.notes.written |= {Written(unknown.name, arguments) for unknown in unknowns}
        return operand

    def _argument_of_a_macro(self, token: Token, value: sympy.Expr) -> sympy.Expr:
        """Under an integral over s, e(s) is e at that point. Otherwise a bracket is a factor."""
        if self.next.kind == "(" and token.text not in self.scope.coordinates:
            bracket = self.bracket()
            if bracket.is_list or (bracket.is_one_name and bracket.inside[0].text in self.bound):
                return held.called(value, *self.listed())
        return self.with_bracket(token, value, "constant")

    def named_function(self, token: Token, body: sympy.Expr) -> sympy.Expr:
        if self.next.kind != "(":
            return self.with_bracket(token, body, "constant")
        bracket, name = self.bracket(), token.text
        if (count := self.coordinate_list()) and _lists_all_coordinates(bracket, body):
            self.index += count
            return body
        if "unknown" in bracket.roles and not (bracket.is_list or bracket.is_one_name):
            return body
        if "unknown" in bracket.roles or (bracket.is_offset and not bracket.is_list):
            raise self.mistake(
                self.next,
                f"this may be {name}'s argument or a factor; write {name}*(...) for a product, or "
                "put a coordinate first",
            )
        return held.called(body, *self.listed())

    def _bare_operand(self) -> sympy.Expr:
        token = self.take()
        if token.kind == "number":
            return self._number(token)
        if token.kind == "name":
            return self.name(token)
        if token.kind in PREFIXES:
            return self._prefixed(token)
        if token.kind in (*CLOSERS, "|"):
            outer, self.between_bars = self.between_bars, token.kind == "|"
            inner = self.condition()
            self.close(token)
            self.between_bars = outer
            return self.made(token, FUNCTIONS["Abs"].make, inner) if token.kind == "|" else inner
        found = "the end" if token.kind == "end" else repr(token.text)
        raise self.mistake(token, f"expected a number, a name or '(', but found {found}")

    def _number(self, token: Token) -> sympy.Expr:
        digits, _, scale = token.text.partition("e")
        if len(digits) > 100 or len(scale) > 5 or abs(int(scale or 0)) > 300:
            raise self.mistake(token, "a number has at most 100 digits and lies within 1e±300")
        letter = self.next.text
        is_free = (
            letter in ("i", "j") and not self.scope.declares(letter) and letter not in self.bound
        )
        if is_free and (self.touches(token) or self.next.position == token.position):
            self.take()
            return sympy.Rational(token.text) * sympy.I
        return sympy.Rational(token.text)

    def _prefixed(self, token: Token) -> sympy.Expr:
        is_bare = self.next.kind not in CLOSERS
        argument = self.signed()
        if token.kind == "Δ" and is_bare and argument.is_Atom:
            raise self.mistake(token, "Δ is the Laplacian; a formula cannot hold a step size")
        if argument.is_Pow and (token.kind != "√" or not is_bare):
            self.doubt(token, f"the power is taken first, and then {token.text}")
        if token.kind == "√":
            self._check_that_the_root_ends(is_bare)
        return self.made(token, FUNCTIONS[PREFIXES[token.kind]].make, argument)

    def _check_that_the_root_ends(self, is_bare: bool) -> None:
        """√x y and √x (y) have two readings. √x sin(y) and √(x) (y) have one."""
        goes_on = self.next.kind == "name" or (is_bare and self.next.kind in CLOSERS)
        if goes_on and self.next.text not in FUNCTIONS:
            raise self.mistake(self.next, "the extent of the root is ambiguous; write sqrt(...)")


def _lists_all_coordinates(bracket: Bracket, body: sympy.Expr) -> bool:
    given = {coordinate(token.text) for token in bracket.inside[::2]}
    return given >= {symbol for symbol in body.free_symbols if symbol.is_real}
