"""What a name in a formula stands for, or why it stands for nothing."""

import re
from abc import abstractmethod
from dataclasses import replace

import sympy

from mms.calculus.expressions.substitution import substitute
from mms.calculus.expressions.symbols import coordinate, f
from mms.errors import did_you_mean, located
from mms.problem.text import held
from mms.problem.text.brackets import Bracket
from mms.problem.text.calls import Calls
from mms.problem.text.scope import NORMAL, Scope
from mms.problem.text.tokens import CLOSERS, Token
from mms.problem.text.vocabulary import BINDING, CONSTANTS, FUNCTIONS

MAX_PARTS = 20_000
"""Of a function, once it is written out."""
_MAX_EXPANSIONS = 2000
_INFINITY = ("inf", "Inf", "infty", "infinity", "Infinity", "oo")


def is_too_long(e: sympy.Expr) -> bool:
    parts = zip(range(MAX_PARTS + 1), sympy.preorder_traversal(e), strict=False)
    return sum(1 for _ in parts) > MAX_PARTS


def with_letters_parted(tokens: list[Token], scope: Scope, equation: bool) -> list[Token]:
    """te^t is t e^t, and beside an equation in LaTeX any run of known letters is a product."""
    if scope.parameters is None:  # any name may be one
        return tokens
    parted: list[Token] = []
    for token, after in zip(tokens, [*tokens[1:], tokens[-1]], strict=True):
        name = token.text
        is_meant = (name.endswith("e") and after.kind == "^") or (scope.is_typeset and not equation)
        if is_meant and _is_a_run_of_letters(token, scope):
            parted += [Token("name", c, token.position + k, c) for k, c in enumerate(name)]
        else:
            parted.append(token)
    return parted


def _is_a_run_of_letters(token: Token, scope: Scope) -> bool:
    """Each has a meaning, and the whole has none."""
    name = token.text
    if token.kind != "name" or token.raw != name or scope.declares(name):
        return False
    is_built_in = name in (*FUNCTIONS, *BINDING, *CONSTANTS, "and", "or")
    return not is_built_in and all(scope.declares(letter) or letter == "e" for letter in name)


class Lookup(Calls):
    """The parser's layer for names."""

    @abstractmethod
    def expanded(self, text: str, scope: Scope) -> sympy.Expr:
        """A macro's text, read in its own scope."""

    def bracket(self) -> Bracket:
        return Bracket.at(
            self.tokens, self.index, lambda n: "time" if n in self.bound else self.scope.role(n)
        )

    def coordinate_list(self) -> int:
        """The number of tokens in a following "(x, t)", if there is one."""
        if self.next.kind != "(":
            return 0
        inside = self.bracket().inside
        names = [token.text for token in inside[::2]]
        is_list = len(inside) % 2 and all(token.kind == "," for token in inside[1::2])
        own = set(self.scope.coordinates) - set(self.scope.arguments)
        is_plain = len(set(names)) == len(names) and set(names) <= own
        is_closed = self.tokens[self.index + len(inside) + 1].kind == ")"
        return len(inside) + 2 if is_list and is_plain and is_closed else 0

    def name(self, token: Token) -> sympy.Expr:
        """The innermost meaning comes first."""
        if token.text in self.bound:
            return self.bound[token.text]
        for meaning in (self._argument, self._unknown, self._function, self._coordinate):
            if (found := meaning(token)) is not None:
                return found
        return self.call(token) if self.is_call(token.text) else self._constant(token)

    def _argument(self, token: Token) -> sympy.Expr | None:
        return self._or_its_derivative(token.text, dict(self.scope.arguments))

    def _or_its_derivative(self, name: str, values: dict[str, sympy.Expr]) -> sympy.Expr | None:
        if name in values:
            return values[name]
        base, _, letters = name.rpartition("_")
        variables = self.scope.variables(letters)
        if base not in values or self.scope.declares(name) or not variables:
            return None
        return sympy.Derivative(values[base], *variables, evaluate=False)

    def _unknown(self, token: Token) -> sympy.Expr | None:
        found = f if token.text in self.scope.sources else self.scope.unknown(token.text)
        if found is not None and not self.allows_unknown:
            raise self.mistake(token, f"{token.text} belongs in the equation, not here")
        return found

    def _function(self, token: Token) -> sympy.Expr | None:
        name, scope = token.text, self.scope
        is_in_coordinates = name in scope.functions and (
            self.next.kind != "(" or self._lists_other_coordinates(name)
        )
        if name in scope.macros and not is_in_coordinates:
            return self._macro(token)
        found = self._or_its_derivative(name, dict(scope.functions))
        moved = {coordinate(n): e for n, e in scope.arguments.items() if n in scope.coordinates}
        return found if found is None or self.next.kind == "(" else substitute(found, moved)

    def _lists_other_coordinates(self, name: str) -> bool:
        """As k(x, t) does, of a function that is declared as k(x)."""
        macro, count = self.scope.macros.get(name), self.coordinate_list() // 2
        return macro is None or count > len(macro.parameters)

    def _macro(self, token: Token) -> sympy.Expr:
        name, scope = token.text, self.scope
        parameters, text = scope.macros[name]
        values = self.listed() if self.next.kind in CLOSERS else []
        if len(values) != len(parameters):
            raise self.mistake(token, f"expected {name}({', '.join(parameters)})")
        scope.notes.expansions += 1
        if scope.notes.expansions > _MAX_EXPANSIONS:
            raise self.mistake(token, f"functions can be called {_MAX_EXPANSIONS:,} times at most")
        arguments = {
            parameter: value
            for parameter, value in zip(parameters, values, strict=True)
            if not (parameter in scope.coordinates and value == coordinate(parameter))
        }
        with located(name):
            result = self.expanded(text, replace(scope, arguments=arguments))
        if is_too_long(result):
            raise self.mistake(token, "written out, this is too long")
        return result

    def _coordinate(self, token: Token) -> sympy.Expr | None:
        if token.text == "x" and (index := self._position()) is not None:
            return held.position(index)
        if token.text in self.scope.coordinates:
            return coordinate(token.text)
        is_normal = token.text == "n" and self.scope.has_normal and not self.scope.declares("n")
        return NORMAL if is_normal and self.tokens[self.index - 2].kind == "," else None

    def _position(self) -> int | None:
        """Of x[1], x[:, 1] or x[:, 1:2], whose tokens are then taken."""
        ahead = self.tokens[self.index : self.index + 7]
        match = re.match(r"\[(?::,)?(\d)\]|\[:,(\d?):(\d)\]", "".join(k.text for k in ahead))
        if not match or (match[3] and int(match[3]) != int(match[2] or 0) + 1):
            return None
        self.index += match.end()
        return int(match[1] or match[2] or 0)

    def _constant(self, token: Token) -> sympy.Expr:
        name, parameters, is_called = token.text, self.scope.parameters, self.next.kind == "("
        if name in (parameters or ()):
            if self.coordinate_list():
                raise self.mistake(
                    token,
                    f"{name} is a constant; write {name}*(...) for a product, or give it under "
                    "[functions]",
                )
            return sympy.Symbol(name)
        if name == "E" and is_called:
            raise self.mistake(
                token, "E(...) is ambiguous; write mittag_leffler(a, b, z) or e*(...)"
            )
        if name in CONSTANTS:
            return CONSTANTS[name]
        if name == "True":
            return sympy.S.One
        if name == "I" and parameters is not None:
            return sympy.I
        if parameters is None and not is_called and not self.needs_call(name):
            return sympy.Symbol(name)
        raise self.mistake(token, self._not_known(name, is_called))

    def _not_known(self, name: str, is_called: bool) -> str:
        scope = self.scope
        if self.needs_call(name):
            return f"{name} is a function, and needs its argument in parentheses"
        if name in _INFINITY:
            return "this is infinite: a domain, a sum and an integral must be finite"
        if name in ("i", "j"):
            return f"{name!r} has no value; the imaginary unit is I, 1i or 1j"
        known = [*(scope.parameters or ()), *scope.coordinates, *scope.functions, "pi"]
        if product := _as_a_product(name, known):
            return f"unknown name {name!r}; did you mean {product}?"
        if is_called:
            # One letter is as near to any short function as to none.
            hint = did_you_mean(name, sorted([*FUNCTIONS, *BINDING])) if len(name) > 1 else ""
            return f"unknown function {name!r}{hint or '; give it under [functions]'}"
        hint = self._misspelt(name, known) or "; give it one under [parameters]"
        return f"{name!r} has no value{hint}"

    def _misspelt(self, name: str, known: list[str]) -> str:
        if len(name) <= 2 and "_" not in name:
            return ""
        unknowns = self.scope.unknowns if self.allows_unknown else ()
        derivatives = (f"{u}_{v}" for u in unknowns for v in ("t", "x", "xx", "tt"))
        return did_you_mean(name, [*known, *derivatives])


def _as_a_product(name: str, known: list[str]) -> str | None:
    """pi*x, of pix."""
    for first in known:
        if name.startswith(first) and name[len(first) :] in (*known, *FUNCTIONS, "e"):
            return f"{first}*{name[len(first) :]}"
    return None
