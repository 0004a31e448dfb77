"""Text to SymPy by recursive descent. Nothing is ever passed to `eval`."""

import re
import warnings
from collections.abc import Callable, Collection
from typing import Any

import sympy

from mms.calculus.closed_forms.operators import holds_unknown, realise
from mms.calculus.evaluation.setting import Setting
from mms.calculus.expressions.expansion import NOT_FINITE
from mms.calculus.expressions.substitution import build
from mms.calculus.expressions.symbols import COORDINATES, f, u, x, y, z
from mms.errors import ProblemError, ReadingWarning, did_you_mean
from mms.problem.text.brackets import Bracket, Role
from mms.problem.text.tokens import CLOSERS, Token, mistake, tokenize
from mms.problem.text.vocabulary import CONSTANTS, FUNCTIONS, MAX_DERIVATIVE, laplacian

MAX_NESTING = 30
_NORMALISED_SINC = ("np.", "numpy.", "jnp.", "torch.", "scipy.", "special.", "sps.")
_DERIVATIVE = re.compile(rf"u_[xyzt]{{1,{MAX_DERIVATIVE}}}")
# "u(x, t) =", "f = @(x, t)" or "lambda x, t:" ahead of a pasted formula
_HEADING = re.compile(
    r"\s*(?:\w{1,20}\s?(?:\([xyzt0, ]{1,20}\))?\s*=(?!=))?"
    r"\s*(?:@\([\w, ]{0,80}\)|lambda [\w, ]{1,80}:)?"
)


def parse(text: str) -> sympy.Expr:
    """Read an expression as a problem file does. Unknown names become symbols."""
    doubts: list[str] = []
    sides = parse_sides(text, None, True, doubts)
    for doubt in doubts:
        warnings.warn(doubt, ReadingWarning, stacklevel=2)
    if len(sides) == 2:
        return sympy.Eq(*sides, evaluate=False)
    if holds_unknown(sides[0]):
        return sides[0]
    return realise(expand_laplacians(sides[0], (x, y, z)), Setting())


def expand_laplacians(expression: sympy.Expr, axes: Collection[sympy.Symbol]) -> sympy.Expr:
    return expression.replace(
        laplacian, lambda e: sympy.Add(*(sympy.Derivative(e, (a, 2), evaluate=False) for a in axes))
    )


def is_reserved(name: str) -> bool:
    return name in (*COORDINATES, "u", "f", "pi") or bool(_DERIVATIVE.fullmatch(name))


def parse_sides(
    text: str, parameters: Collection[str] | None, equation: bool, doubts: list[str] | None = None
) -> list[sympy.Expr]:
    """One expression, or an `equation`'s two sides. With None for `parameters`, any name is one.

    Text with a second reading goes to `doubts`; without that list, it is a Python warning.
    """
    if not isinstance(text, str):
        raise ProblemError(f"expected text, not {text!r}")
    heading = None if equation else _HEADING.match(text)
    parser = _Parser(text, tokenize(text, heading.end() if heading else 0), parameters, equation)
    sides = [parser.sum()]
    if equation and parser.accept("="):
        sides.append(parser.sum())
    if parser.next.kind != "end":
        hint = "; decimals take a point" if parser.next.kind == "," else ""
        raise parser.mistake(parser.next, f"unexpected {parser.next.text!r}{hint}")
    for doubt in parser.doubts:
        (warnings.warn if doubts is None else doubts.append)(doubt)
    return sides


class _Parser:
    def __init__(
        self, source: str, tokens: list[Token], parameters: Collection[str] | None, unknown: bool
    ) -> None:
        self.source, self.tokens, self.parameters = source, tokens, parameters
        self.allows_unknown = unknown
        self.index = self.depth = 0
        self.between_bars = False
        self.doubts: list[str] = []

    @property
    def next(self) -> Token:
        return self.tokens[self.index]

    def take(self) -> Token:
        token = self.next
        self.index += token.kind != "end"
        return token

    def accept(self, *kinds: str) -> Token | None:
        return self.take() if self.next.kind in kinds else None

    def mistake(self, token: Token, message: str) -> ProblemError:
        return mistake(self.source, token.position, message)

    def doubt(self, first: Token, message: str) -> None:
        self.doubts.append(f"in {self.source[first.position :][:24].strip()!r}, {message}")

    def made(self, token: Token, make: Callable[..., Any], *arguments: Any) -> sympy.Expr:
        try:
            result = make(*arguments)
        except (ValueError, TypeError, ArithmeticError) as error:
            raise self.mistake(token, str(error)) from None
        if result.has(*NOT_FINITE):
            raise self.mistake(token, "this is infinite or undefined")
        if result.has(sympy.I):
            raise self.mistake(token, "this is a complex number")
        return result

    def sum(self) -> sympy.Expr:
        terms = [self.product()]
        while sign := self.accept("+", "-"):
            terms.append(self.product() if sign.kind == "+" else -self.product())
        return sympy.Add(*terms)

    def product(self) -> sympy.Expr:
        result, divided = self.signed(), False
        while True:
            token = self.accept("*", "/")
            if token is None and not self._starts_operand():
                return result
            if token is None:
                token = self.next
                if divided:
                    raise self.mistake(token, "a/b c is ambiguous; write a/b*c or a/(b*c)")
                if token.kind == "number":
                    raise self.mistake(token, "an operator is missing before this number")
            factor, divided = self.signed(), token.kind == "/"
            if divided:
                factor = self.made(token, build, sympy.Pow, factor, sympy.S.NegativeOne)
            result = self.made(token, build, sympy.Mul, result, factor)

    def _starts_operand(self) -> bool:
        kind = self.next.kind
        return kind in ("number", "name", "√", "Δ", *CLOSERS) or (
            kind == "|" and not self.between_bars
        )

    def signed(self) -> sympy.Expr:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise self.mistake(self.next, f"nesting is limited to {MAX_NESTING} levels")
        sign = self.accept("+", "-")
        result = self.power() if sign is None else self.signed()
        self.depth -= 1
        return -result if sign and sign.kind == "-" else result

    def power(self) -> sympy.Expr:
        begin = self.index
        base, first = self.operand(), self.index
        caret = self.accept("^")
        if not caret:
            return base
        start, is_bare = self.tokens[begin], self.next.kind not in CLOSERS and caret.raw
        exponent, last = self.signed(), self.tokens[self.index - 1]
        if caret.raw == ".^" and self._raises_again(first):
            raise self.mistake(caret, "a.^b.^c groups differently in MATLAB; add parentheses")
        if caret.raw == "^" and base != sympy.E and self._raises_again(first):
            self.doubt(start, "a^b^c is read as a^(b^c), where MATLAB reads (a^b)^c")
        if is_bare and exponent == 1 and self.next.kind == "/":
            self.doubt(start, "a^1/n is read as a/n; write a^(1/n) for a root")
        is_rate = (
            is_bare and base == sympy.E and exponent.free_symbols.isdisjoint(COORDINATES.values())
        )
        if is_rate and self.next.text in COORDINATES:
            self.doubt(start, f"{self.next.text} is read as a factor, outside the exponent")
        if start.kind == "name" and base.has(u):
            self._check_bracket(start, "unknown")
        touching = (
            last.kind in ("number", "name") and last.position + len(last.raw) == self.next.position
        )
        if touching and self.next.kind == "name" and self.next.text not in FUNCTIONS:
            raise self.mistake(self.next, "a^2b is ambiguous; write a^2*b or a^(2*b)")
        if base.as_coeff_Mul()[1].func == laplacian and not exponent.is_Integer:
            raise self.mistake(caret, "there is no fractional Laplacian; use riesz(u, order, x)")
        if base == sympy.E:
            return self.made(caret, build, sympy.exp, exponent)
        return self.made(caret, build, sympy.Pow, base, exponent)

    def _raises_again(self, first: int) -> bool:
        depth = 0
        for token in self.tokens[first + 1 : self.index]:
            depth += (token.kind in CLOSERS) - (token.kind in CLOSERS.values())
            if token.kind == "^" and not depth:
                return True
        return False

    def role(self, name: str) -> Role:
        if name in ("u", "f") or _DERIVATIVE.fullmatch(name):
            return "unknown"
        return "time" if name == "t" else "space" if name in COORDINATES else "constant"

    def operand(self) -> sympy.Expr:
        token, first = self.next, self.index
        result = self._bare_operand()
        if token.kind == "name" and result.has(u, f):
            self._check_bracket(token, "unknown")
        elif result.has(u) and self._coordinate_list():
            self.doubt(token, "the last bracket is read as a factor, not as an argument")
        else:
            is_name = token.kind == "name" and self.index == first + 1 and result != sympy.pi
            self._check_bracket(token, self.role(token.text) if is_name else None)
        return result

    def _check_bracket(self, first: Token, owner: Role | None) -> None:
        """One that follows the operand which began at `first` is about to be read as a factor."""
        if self.next.kind not in CLOSERS:
            return
        reading = Bracket.at(self.tokens, self.index, self.role).after(owner)
        name = self.source[first.position : self.next.position].strip()
        product = f"for a product, write {name}*(...)"
        if reading == "doubtful factor":
            self.doubt(first, f"the bracket is read as a factor; write {name}*(...) to say so")
        elif reading == "index":
            raise self.mistake(
                self.next, f"this looks like an index, and {name} has none; {product}"
            )
        elif reading == "argument":
            raise self.mistake(
                self.next,
                f"{name} cannot be taken at another point, so there are no delay terms; on a "
                f"face, write plain {name}; {product}",
            )

    def _bare_operand(self) -> sympy.Expr:
        token = self.take()
        if token.kind == "number":
            digits, _, scale = token.text.partition("e")
            if len(digits) > 100 or len(scale) > 5 or abs(int(scale or 0)) > 300:
                raise self.mistake(token, "a number has at most 100 digits and lies within 1e±300")
            return sympy.Rational(token.text)
        if token.kind == "name":
            return self.name(token)
        if token.kind in ("√", "Δ"):
            is_bare = self.next.kind not in CLOSERS
            argument = self.signed()
            if token.kind == "Δ" and is_bare and argument.is_Atom:
                raise self.mistake(token, "Δ is the Laplacian; a formula cannot hold a step size")
            if argument.is_Pow and (token.kind == "Δ" or not is_bare):
                self.doubt(token, f"the power is taken first, and then {token.text}")
            goes_on = self.next.kind == "name" or (is_bare and self.next.kind in CLOSERS)
            if token.kind == "√" and goes_on and self.next.text not in FUNCTIONS:
                raise self.mistake(
                    self.next, "the extent of the root is ambiguous; write sqrt(...)"
                )
            return self.made(
                token, FUNCTIONS["sqrt" if token.kind == "√" else "laplacian"].make, argument
            )
        if token.kind in (*CLOSERS, "|"):
            outer, self.between_bars = self.between_bars, token.kind == "|"
            inner = self.sum()
            self._close(token)
            self.between_bars = outer
            return sympy.Abs(inner) if token.kind == "|" else inner
        found = "the end" if token.kind == "end" else repr(token.text)
        raise self.mistake(token, f"expected a number, a name or '(', but found {found}")

    def _close(self, opener: Token) -> None:
        if not self.accept(CLOSERS.get(opener.kind, "|")):
            if self.next.kind == "end":
                raise self.mistake(opener, f"this {opener.text!r} is never closed")
            hint = "; decimals take a point" if self.next.kind == "," else ""
            raise self.mistake(self.next, f"unexpected {self.next.text!r}{hint}")

    def name(self, token: Token) -> sympy.Expr:
        name = token.text
        is_parameter = name in (self.parameters or ())
        called = self.next.kind == "(" or (
            self.next.kind == "^" and name.startswith(("sin", "cos", "tan", "sec"))
        )
        if name in FUNCTIONS and called and not (is_parameter and self.next.kind == "^"):
            return self.call(token)
        if name in ("u", "f") or _DERIVATIVE.fullmatch(name):
            if not self.allows_unknown:
                raise self.mistake(token, f"{name} belongs in the equation, not here")
            self.index += self._coordinate_list()
            derivatives = [COORDINATES[letter] for letter in name[2:]]
            return f if name == "f" else u.diff(*derivatives) if derivatives else u
        if name in COORDINATES:
            return COORDINATES[name]
        if name in CONSTANTS and not is_parameter:
            if name == "E" and called:
                raise self.mistake(
                    token, "E(...) is ambiguous; write mittag_leffler(a, b, z) or e*(...)"
                )
            return CONSTANTS[name]
        if is_parameter and self._coordinate_list():
            raise self.mistake(token, f"{name} is a constant; write {name}*(...) for a product")
        if is_parameter or (self.parameters is None and not called and not self._needs_call(name)):
            return sympy.Symbol(name)
        raise self.mistake(token, self._unknown(name, called))

    def _needs_call(self, name: str) -> bool:
        return name in FUNCTIONS and name not in ("gamma", "beta", "Gamma")

    def _coordinate_list(self) -> int:
        """The number of tokens in a following "(x, t)", if there is one."""
        ahead = "".join(token.text for token in self.tokens[self.index : self.index + 9])
        match = re.match(r"\([xyzt](,[xyzt])*\)", ahead)
        return match.end() if match else 0

    def _unknown(self, name: str, called: bool) -> str:
        known = [*(self.parameters or ()), *COORDINATES, "pi"]
        if self._needs_call(name):
            return f"{name} is a function, and needs its argument in parentheses"
        if name in ("I", "i", "j"):
            return f"{name!r} has no value; complex numbers are not covered"
        for first in known:
            if name.startswith(first) and name[len(first) :] in (*known, *FUNCTIONS):
                return f"unknown name {name!r}; did you mean {first}*{name[len(first) :]}?"
        if called:
            return f"unknown function {name!r}{did_you_mean(name, FUNCTIONS)}"
        hint = did_you_mean(name, [*known, *(["u_t", "u_x", "u_xx", "u_tt"] * self.allows_unknown)])
        return f"{name!r} has no value{hint or '; give it one under [parameters]'}"

    def call(self, token: Token) -> sympy.Expr:
        name, function, exponent = token.text, FUNCTIONS[token.text], sympy.S.One
        if caret := self.accept("^"):  # sin^2(x)
            exponent = self.signed() if self.next.kind == "-" else self._bare_exponent()
            if not exponent.is_positive or self.next.kind != "(":
                raise self.mistake(caret, f"this is ambiguous; write {name}(...)^n")
        opener = self.take()
        arguments: list[sympy.Expr] = []
        outer, self.between_bars = self.between_bars, False
        while not arguments or self.accept(","):
            listed = (
                name in ("hyper", "hypergeom") and len(arguments) < 2 and self.next.kind in CLOSERS
            )
            arguments.append(self._list() if listed else self.sum())
        self._close(opener)
        self.between_bars = outer
        if name in (self.parameters or ()) and len(arguments) == 1 and 1 not in function.counts:
            raise self.mistake(token, f"{name} is a parameter and a function; write {name}*(...)")
        if len(arguments) not in function.counts:
            counts = " or ".join(map(str, function.counts))
            raise self.mistake(token, f"{name} takes {counts} argument(s), not {len(arguments)}")
        if name in (self.parameters or ()) and any(a.has(u) for a in arguments):
            raise self.mistake(token, f"{name} is a parameter and a function; write {name}*(...)")
        if name in (self.parameters or ()) and arguments[0].has(*COORDINATES.values()):
            self.doubt(token, f"{name} is read as the function, not as the parameter")
        if name == "sinc" and token.raw.startswith(_NORMALISED_SINC):
            arguments[0] *= sympy.pi
        elif token.raw == "sinc":
            self.doubt(token, "sinc(w) is read as sin(w)/w; for MATLAB's, write np.sinc(w)")
        text = self.source[opener.position : self.next.position]
        if len(arguments) == 2 and 1 in function.counts and re.search(r"(?<![\d.])\d+,\d", text):
            self.doubt(token, "the comma is read as parting two arguments; decimals take a point")
        return self.made(
            token, build, sympy.Pow, self.made(token, function.make, *arguments), exponent
        )

    def _bare_exponent(self) -> sympy.Expr:
        return self.operand() if self.next.kind in ("number", *CLOSERS) else sympy.S.Zero

    def _list(self) -> sympy.Tuple:
        opener, items = self.take(), []
        while self.next.kind != CLOSERS[opener.kind]:
            items.append(self.sum())
            if not self.accept(","):
                break
        self._close(opener)
        return sympy.Tuple(*items)
