"""Expressions as typed or pasted, cut into tokens in one spelling."""

import re
import unicodedata
from dataclasses import dataclass

from mms.errors import ProblemError

MAX_LENGTH, MAX_NESTING = 20_000, 30
CLOSERS = {"(": ")", "[": "]", "{": "}"}

GREEK = dict(
    zip(
        "αβγδεϵζηθϑικλμµνξπρσςτυφϕχψωΓΘΛΦΨΩ",
        "alpha beta gamma delta epsilon epsilon zeta eta theta theta iota kappa lambda mu mu nu xi "
        "pi rho sigma sigma tau upsilon phi phi chi psi omega "
        "Gamma Theta Lambda Phi Psi Omega".split(),
        strict=True,
    )
)
_OPERATORS = {
    **dict.fromkeys(["**", ".^", "^"], "^"),
    **dict.fromkeys([".*", "*", "·", "⋅", "×", "∗", "∙", "•"], "*"),
    **dict.fromkeys(["./", "/", "÷", "∕", "⁄"], "/"),
    **dict.fromkeys(["-", "−", "–", "—", "‐", "‑"], "-"),
    **dict.fromkeys(["==", ":=", "≔", "≡", "="], "="),
    **dict.fromkeys(["∇²", "∇^2", "Δ", "∆"], "Δ"),
    **dict.fromkeys(["∇·", "∇⋅", "∇."], "∇·"),
    **dict.fromkeys(["<=", "≤", "⩽"], "<="),
    **dict.fromkeys([">=", "≥", "⩾"], ">="),
    **dict.fromkeys(["&&", "&"], "&"),
    **dict.fromkeys(["'", "′", "’"], "'"),
    **{symbol: symbol for symbol in "+,|√()[]{}<>:∇″"},
}
_RAISED = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ᵅᵝᵞⁿˣᵗ", "0123456789+-()αβγnxt", strict=True))
_LOWERED = "₀₁₂₃₄₅₆₇₈₉"
_MODULES = (
    "np|numpy|math|cmath|scipy|special|sp|sps|sc|sympy|sym|mp|mpmath|jnp|torch|tf|mms|std|ufl|df|"
    "dolfin|fenics|fd|firedrake"
)
_TOKEN = re.compile(
    rf"""(?P<space>[\s\u200b-\u200d\u2060-\u2062\ufeff]+|\.\.\.|\\\n)
    |(?P<number>(?:[0-9]+(?:\.(?![*/^])[0-9]*)?|\.[0-9]+)(?:[eEdD][-+−]?[0-9]+)?)
    |(?P<name>(?:(?:{_MODULES})(?:\.|::))*
        (?:[A-Za-z][A-Za-z0-9_]*(?:(?<=_)\{{\w+\}}|(?<=_)[{"".join(GREEK)}])?
          |[{"".join(GREEK)}](?:_\w+|[0-9]+)?)[{_LOWERED}ₓₜ]*)
    |(?P<subscript>(?<=[)\]}}])_(?:\{{[A-Za-z]+\}}|[A-Za-z]+))
    |(?P<raised>[{"".join(_RAISED)}]+)
    |(?P<fraction>[¼½¾⅐-⅞])
    |(?P<operator>{"|".join(map(re.escape, _OPERATORS))})""",
    re.VERBOSE,
)
_HINTS = {
    "!": "; write factorial(n)",
    "∞": "; a domain, a sum and an integral must be finite",
    "?": "; the editor may have lost a Greek letter, so save the file as UTF-8",
}


@dataclass(frozen=True)
class Token:
    """A number, a name or a sign, with its place in the text."""

    kind: str
    """number, name, subscript, end, or the operator itself."""
    text: str
    position: int
    raw: str = ""
    """As it was typed. Empty if it was rewritten from LaTeX."""

    @property
    def nesting(self) -> int:
        """1 for a bracket that opens, and -1 for one that closes."""
        return (self.kind in CLOSERS) - (self.kind in CLOSERS.values())


def mistake(source: str, position: int, message: str) -> ProblemError:
    """An error that shows the text with a caret under the place."""
    first = max(0, position - 60)
    shown = "".join(c if c.isprintable() else " " for c in source[first : position + 30])
    return ProblemError(f"{message}\n    {shown}\n    {' ' * (position - first)}^")


def canonical_name(name: str) -> str:
    """One spelling for α and alpha, and for u_{xx}, uₓₓ and u_xx."""
    name = re.sub("(?=[ₓₜ])", "_", name, count=1)
    return unicodedata.normalize("NFKC", "".join(GREEK.get(c, c) for c in name if c not in "{}"))


def check_length(source: str) -> None:
    if len(source) > MAX_LENGTH:
        raise ProblemError(f"an expression is limited to {MAX_LENGTH:,} characters")


def tokenize(source: str, start: int = 0) -> list[Token]:
    check_length(source)
    # Mathematical italics, as copied from a PDF, map one to one onto plain letters.
    text = "".join(unicodedata.normalize("NFKC", c)[0] if c >= "\U0001d400" else c for c in source)
    tokens: list[Token] = []
    position, end = start, len(text.rstrip().rstrip(";,.").rstrip())
    while position < end:
        match = _TOKEN.match(text, position, end)
        if not match:
            character = text[position]
            raise mistake(source, position, f"unexpected {character!r}{_HINTS.get(character, '')}")
        if match.lastgroup == "fraction" and tokens and tokens[-1].kind == "number":
            raise mistake(source, position, "a mixed number is ambiguous; write + or * here")
        tokens += _tokens_of(match.lastgroup, match[0], position)
        position = match.end()
    return [*tokens, Token("end", "", max(end, start))]


def _tokens_of(kind: str | None, raw: str, position: int) -> list[Token]:
    match kind:
        case "number":
            return [Token(kind, raw.lower().replace("d", "e").replace("−", "-"), position, raw)]
        case "name":  # without its module
            return [Token(kind, canonical_name(re.split(r"\.|::", raw)[-1]), position, raw)]
        case "subscript":
            return [Token(kind, canonical_name(raw[1:]), position, raw)]
        case "operator" if raw == "″":
            return _spelt_out("''", position)
        case "operator":
            return [Token(_OPERATORS[raw], raw, position, raw)]
        case "raised":
            return _spelt_out(f"^({raw.translate(str.maketrans(_RAISED))})", position)
        case "fraction":
            return _spelt_out(f"({unicodedata.normalize('NFKC', raw)})", position)
    return []


def _spelt_out(plain: str, position: int) -> list[Token]:
    return [Token(token.kind, token.text, position) for token in tokenize(plain)[:-1]]
