"""Text to SymPy by recursive descent. Nothing is ever passed to `eval`."""

import re
import warnings
from dataclasses import replace

import sympy

from mms.calculus.closed_forms.operators import holds_unknown, realise, standing_alone
from mms.calculus.evaluation.setting import Setting
from mms.calculus.expressions.substitution import build
from mms.calculus.expressions.symbols import COORDINATES, coordinate, has_unknown, t, x, y, z
from mms.errors import ProblemError, ReadingWarning
from mms.problem.text import held
from mms.problem.text.frame import Frame
from mms.problem.text.latex.rewriting import as_plain, with_backslashes
from mms.problem.text.lookup import with_letters_parted
from mms.problem.text.operands import PREFIXES, Operands
from mms.problem.text.scope import MAX_DERIVATIVE, Notes, Scope, Written
from mms.problem.text.tokens import CLOSERS, MAX_NESTING, Token, canonical_name, tokenize
from mms.problem.text.vocabulary import FUNCTIONS, negation

_DERIVATIVE = re.compile(rf"u_[xyzt]{{1,{MAX_DERIVATIVE}}}")
# "u(x, t) =", "f = @(x, t)" or "lambda x, t:" ahead of a pasted formula
_HEADING = re.compile(
    r"\s*(?:(?P<name>\w{1,20})\s*+(?:\((?P<arguments>[\w, ]{1,30})\))?\s*(?::?=(?!=)|[≔≡]))?"
    r"\s*(?:@\([\w, ]{0,80}\)|lambda [\w, ]{1,80}:)?"
)


def parse(text: str) -> sympy.Expr:
    """Read an expression as a problem file does. Unknown names become symbols."""
    scope = Scope(is_complex=True)
    sides = parse_sides(text, scope, equation=True)
    for doubt in scope.notes.doubts:
        warnings.warn(doubt, ReadingWarning, stacklevel=2)
    if any(side.has(held.position) for side in sides):
        sides = [side.xreplace({held.position(0): x}) for side in sides]
        if any(side.has(held.position) for side in sides):
            raise ProblemError("x[1] may be y or t; write the one that is meant")
    if len(sides) == 2:
        return sympy.Eq(*sides, evaluate=False)
    if holds_unknown(sides[0]):
        return sides[0]
    frame = Frame([t] if sides[0].has(held.prime) else [x, y, z, t])
    return realise(standing_alone(frame.place(sides[0])), Setting())


def is_reserved(name: str) -> bool:
    return name in (*COORDINATES, "u", "f", "pi") or bool(_DERIVATIVE.fullmatch(name))


def heading(text: str, scope: Scope) -> tuple[str | None, list[str]]:
    """The name and the arguments of "q(x, t) =" ahead of a formula."""
    match = _HEADING.match(as_plain(text, replace(scope, notes=Notes()))[0])
    assert match is not None
    arguments = re.findall(r"\w+", match["arguments"] or "")
    return match["name"] and canonical_name(match["name"]), list(map(canonical_name, arguments))


def read_tokens(text: str, scope: Scope, equation: bool) -> list[Token]:
    if not isinstance(text, str):
        raise ProblemError(f"expected text, not {text!r}")
    plain, origins = as_plain(text, scope)
    ahead = None if equation else _HEADING.match(plain)
    if ahead and ahead["name"] in scope.unknowns and ahead["arguments"]:
        names = ahead["arguments"].replace(" ", "").split(",")
        if set(names) <= set(scope.coordinates):
            scope.notes.written.add(Written(ahead["name"], tuple(map(coordinate, names))))
    tokens = tokenize(plain, ahead.end() if ahead else 0)
    if origins is None:
        return with_letters_parted(tokens, scope, equation)
    return [Token(k.kind, k.text, origins[min(k.position, len(origins) - 1)]) for k in tokens]


def parse_sides(text: str, scope: Scope, equation: bool) -> list[sympy.Expr]:
    """One expression, or the two sides of an `equation`, which alone may hold the unknowns."""
    parser = _Parser(
        with_backslashes(text, scope) if isinstance(text, str) else text,
        read_tokens(text, scope, equation),
        scope,
        equation,
    )
    sides = [parser.condition()]
    if equation and parser.accept("="):
        sides.append(parser.sum())
    if parser.next.kind != "end":
        raise parser.unexpected()
    return sides


def parse_inequality(text: str, scope: Scope) -> sympy.Expr:
    """Comparisons as one expression that is positive where they all hold."""
    (steps,) = parse_sides(text, scope, equation=False)
    factors = sympy.Mul.make_args(steps)
    if not all(isinstance(step, sympy.Heaviside) for step in factors):
        if steps.has(sympy.Heaviside):
            return steps
        raise ProblemError('expected a comparison, such as "x^2 + y^2 < 1"')
    return factors[0].args[0] if len(factors) == 1 else steps


class _Parser(Operands):
    """The grammar, from what binds most loosely:

    condition  = comparison (("and" | "or") comparison)*
    comparison = sum (("<" | "<=" | ">" | ">=") sum)*
    sum        = product (("+" | "-") product)*
    product    = signed (["*" | "/"] signed)*
    signed     = ("+" | "-") signed | power
    power      = operand ["^" signed]
    """

    def expanded(self, text: str, scope: Scope) -> sympy.Expr:
        parser = _Parser(text, read_tokens(text, scope, False), scope, self.allows_unknown)
        parser.depth = self.depth
        result = parser.condition()
        if parser.next.kind != "end":
            raise parser.unexpected()
        return result

    def condition(self) -> sympy.Expr:
        """A comparison is 1 or 0."""
        result = self._comparison()
        while self.next.kind == "&" or (self.next.text in ("and", "or") and self._is_keyword()):
            token, other = self.take(), self._comparison()
            self.made(token, negation, other)
            either = self.made(token, negation, result) * other + result
            result = either if token.text == "or" else result * other
        return result

    def _is_keyword(self) -> bool:
        return self.next.text in ("and", "or") and not self.scope.declares(self.next.text)

    def _comparison(self) -> sympy.Expr:
        left, steps = self.sum(), []
        while relation := self.accept("<", "<=", ">", ">="):
            right = self.sum()
            excess = right - left if "<" in relation.kind else left - right
            steps.append(self.made(relation, sympy.Heaviside, excess, int("=" in relation.kind)))
            left = right
        return sympy.Mul(*steps) if steps else left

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
        if kind == "|":
            return not self.between_bars
        return kind in ("number", "name", *PREFIXES, *CLOSERS) and not self._is_keyword()

    def signed(self) -> sympy.Expr:
        if self.depth > MAX_NESTING:
            raise self.mistake(self.next, f"nesting is limited to {MAX_NESTING} levels")
        self.depth += 1
        sign = self.accept("+", "-")
        result = self.power() if sign is None else self.signed()
        self.depth -= 1
        return -result if sign and sign.kind == "-" else result

    def power(self) -> sympy.Expr:
        start = self.next
        base, first = self.operand(), self.index
        caret = self.accept("^")
        if not caret:
            return base
        is_bare = self.next.kind not in CLOSERS and bool(caret.raw)
        exponent = self.signed()
        self._refuse_an_ambiguous_power(base, caret, exponent, first)
        self._doubt_a_power(start, base, caret, first)
        if is_bare:
            self._doubt_where_an_exponent_ends(start, base, exponent)
        if base == sympy.E:
            return self.made(caret, build, sympy.exp, exponent)
        result = self.made(caret, build, sympy.Pow, base, exponent)
        if start.text in self.scope.functions and self.tokens[first - 1] is start:  # as in k^2(x)
            return self.named_function(start, result)
        is_of_unknown = start.kind == "name" and has_unknown(base)
        return self.with_bracket(start, result, "unknown") if is_of_unknown else result

    def _refuse_an_ambiguous_power(
        self, base: sympy.Expr, caret: Token, exponent: sympy.Expr, first: int
    ) -> None:
        """`first` is the caret's place. The exponent has just been read."""
        if caret.raw == ".^" and self._raises_again(first):
            raise self.mistake(caret, "a.^b.^c groups differently in MATLAB; add parentheses")
        if self._runs_into_a_name(first):
            raise self.mistake(self.next, "a^2b is ambiguous; write a^2*b or a^(2*b)")
        if base.as_coeff_Mul()[1].func == held.laplacian and not exponent.is_Integer:
            raise self.mistake(
                caret,
                "this has two readings; write fractional_laplacian(u, s) for the integral with "
                "u = 0 outside, or spectral_laplacian(u, s) for the power through the "
                "eigenfunctions",
            )

    def _doubt_a_power(self, start: Token, base: sympy.Expr, caret: Token, first: int) -> None:
        if caret.raw == "^" and base != sympy.E and self._raises_again(first):
            self.doubt(start, "a^b^c is read as a^(b^c), where MATLAB reads (a^b)^c")
        if start.text == "I" and base == sympy.I and self._starts_operand():
            self.doubt(start, "I is read as the imaginary unit; an integral is I_t^a or I_x^a")

    def _doubt_where_an_exponent_ends(
        self, start: Token, base: sympy.Expr, exponent: sympy.Expr
    ) -> None:
        """An exponent with no brackets may be meant to go on, as in t^1/2."""
        if exponent == 1 and self.next.kind == "/":
            self.doubt(start, "a^1/n is read as a/n; write a^(1/n) for a root")
        is_rate = base == sympy.E and not any(symbol.is_real for symbol in exponent.free_symbols)
        if is_rate and self.next.text in self.scope.coordinates:
            self.doubt(start, f"{self.next.text} is read as a factor, outside the exponent")

    def _runs_into_a_name(self, first: int) -> bool:
        """Whether a name touches the exponent. Beside LaTeX, one letter is a whole exponent."""
        last = self.tokens[self.index - 1]
        is_one_letter = last is self.tokens[first + 1] and not last.raw[1:]
        runs_on = (
            self.touches(last) and self.next.kind == "name" and self.next.text not in FUNCTIONS
        )
        return runs_on and not (self.scope.is_typeset and is_one_letter)

    def _raises_again(self, first: int) -> bool:
        depth = 0
        for token in self.tokens[first + 1 : self.index]:
            depth += token.nesting
            if token.kind == "^" and not depth:
                return True
        return False
