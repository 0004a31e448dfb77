"""The parser's place in the tokens, and its messages about that place."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import sympy

from mms.calculus.expressions.expansion import NOT_FINITE
from mms.errors import ProblemError
from mms.problem.text.scope import Scope
from mms.problem.text.tokens import CLOSERS, Token, mistake


class Cursor(ABC):
    """The base of the parser. `Calls`, `Lookup`, `Operands` and the grammar each add a layer."""

    def __init__(
        self, source: str, tokens: list[Token], scope: Scope, allows_unknown: bool
    ) -> None:
        self.source, self.tokens = source, tokens
        self.scope, self.allows_unknown = scope, allows_unknown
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
        if token.kind != "end":
            self.index += 1
        return token

    def accept(self, *kinds: str) -> Token | None:
        return self.take() if self.next.kind in kinds else None

    def touches(self, token: Token) -> bool:
        """Whether the next token follows this word with no space."""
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
        """What `make` gives, with any fault in it pointed out at the token."""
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
