"""The text of a cell, and the number that it prints."""

import re
import unicodedata
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, repeat, zip_longest
from math import inf, isfinite, nan, pi
from typing import Literal

from mms.problem.text.tokens import GREEK

Form = Literal["count", "fraction", "power", "decimal", "scientific", "failed"]

_RAISED = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻]+")
_SAME = str.maketrans(
    {
        **GREEK,
        **dict.fromkeys("−–—‐‑‒", "-"),
        **dict.fromkeys("·⋅∗", "*"),
        **dict.fromkeys("⁄∕", "/"),
        **dict.fromkeys("Δ∆", "Delta "),
        **dict.fromkeys("\u200b\ufeff{}$", ""),
        **{"×": "x", "∞": "inf", "‖": "||", "∥": "||", "≈": ""},
    }
)
_MANTISSA = r"([-+]?(?:\d+\.?\d*|\.\d+))"
_SCIENTIFIC = [
    re.compile(_MANTISSA + rest)
    for rest in (
        r"[eEdD]\^?\(?([-+]?\d{1,3})\)?",
        r"[x*.]10\^?\(?([-+]\d{1,3})\)?",
        r"[x*]10\^\(?(\d{1,3})\)?",
        r"\(([-+]?\d{1,3})\)",
        r"(?<=\d)(?<!^\d)(?<!^10)\^?([-+]\d{1,3})",  # 1.2-3
    )
]
_POWER = re.compile(r"(\d{1,6})\^\(?([-+]?\d{1,2})\)?|(2|10)(-\d{1,2})")
_FRACTION = re.compile(r"(?:([\d.]*)\*?(pi|[TL]|sqrt\(?[23]\)?)?)/\(?([^/]+?)\)?")
_FAILED = re.compile(r"[-+]?(nan|inf|infty|infinity)|div\w*\.?|blow\w*|unstable|overflow", re.I)
_NOTHING = re.compile(r"[-*/\\_.#\s]*|n/?a|n\.a\.|none|null|ast|star|\(\s*[-*]*\s*\)", re.I)
_NAMED = re.compile(r"([A-Za-z|][^=:]{0,40}?)\s*(?:= ?[A-Za-z]\w* ?)*[=:]\s*([^=:]+)")


@dataclass(frozen=True)
class Number:
    """A number as it is printed: its value, and how much its digits say."""

    value: float
    unit: float
    """Of the last digit that is printed; 0 if it is exact."""
    form: Form
    base: int = 0
    """Of a power."""

    @property
    def bounds(self) -> tuple[float, float]:
        """Of its size before it was rounded, or cut off."""
        return abs(self.value) - self.unit / 2, abs(self.value) + self.unit

    @property
    def is_exact(self) -> bool:
        return self.form in ("count", "fraction", "power")

    @property
    def digits(self) -> int:
        """The significant ones that are printed."""
        ratio = abs(self.value) / self.unit if self.unit else 0.0
        return len(str(round(ratio))) if isfinite(ratio) else 0

    @property
    def looks_like_an_error(self) -> bool:
        """Unlike a setting such as 1e-8 or 0.01."""
        if self.form == "scientific":
            return self.digits > 1
        return self.form == "decimal" and 0 < self.value < 0.05 and self.digits > 2


@dataclass(frozen=True)
class Cell:
    """The text of one cell: a number, a named one such as "N = 8", words, or a blank."""

    text: str = ""

    @cached_property
    def _named(self) -> tuple[str, Number | None]:
        match = _NAMED.fullmatch(self.text)
        return (match[1].strip(), number_in(match[2])) if match else ("", number_in(self.text))

    @property
    def number(self) -> Number | None:
        return self._named[1]

    @property
    def name(self) -> str:
        """alpha, of "alpha = 0.3"; N, of "N = M = 8"."""
        return self._named[0] if self.number else ""

    @property
    def shown(self) -> str:
        """Without that name."""
        return re.split("[=:]", self.text)[-1].strip() if self.name else self.text

    @property
    def is_blank(self) -> bool:
        """As "-" and "rate = -" are."""
        match = _NAMED.fullmatch(self.text)
        return bool(_NOTHING.fullmatch(match[2] if match else self.text))

    @property
    def is_words(self) -> bool:
        return self.number is None and not self.is_blank


@dataclass
class Sheet:
    """One table of a file as rows of cells, before anything is known of its layout."""

    title: str
    rows: list[list[Cell]] = field(default_factory=list)
    """Of equal length."""
    obstacle: str = ""
    """Why it cannot be read, if so."""


def sheet(title: str, texts: list[list[str]]) -> Sheet:
    """A cell such as "1.2e-3 (1.98)" or "16 x 32" becomes two, and so does its whole column."""
    parted = [list(map(_parts, row)) for row in _in_one_spelling(texts)]
    widths = [max(map(len, column)) for column in zip_longest(*parted, fillvalue=[""])]
    rows = []
    for row in parted:
        padded = zip(chain(row, repeat([""])), widths, strict=False)
        cells = [Cell(text) for parts, width in padded for text in _widened(parts, width)]
        if any(cell.text for cell in cells):
            rows.append(cells)
    return Sheet(" ".join(title.split()), rows)


def _in_one_spelling(texts: list[list[str]]) -> list[list[str]]:
    """One decimal comma anywhere makes every comma between digits one."""
    plain = [list(map(spelt, row)) for row in texts]
    has_commas = any(map(_has_a_decimal_comma, chain(*plain)))
    return [[_with_points(text, has_commas) for text in row] for row in plain]


def spelt(text: str) -> str:
    """In one spelling, with Greek letters by name."""
    raised = _RAISED.sub(lambda match: f"^{match[0]}", text)
    return " ".join(unicodedata.normalize("NFKC", raised).translate(_SAME).split()).lstrip("'")


def _has_a_decimal_comma(text: str) -> bool:
    """1,024 may be a count, but 0,5 and 1,25 and 1,250e-3 are none."""
    return bool(re.fullmatch(r"(\w+ ?= ?)?-?(0,\d+|\d+,(\d\d?|\d{4,})|\d,\d+ ?[eEdDx*(].*)", text))


def _with_points(text: str, has_commas: bool) -> str:
    if has_commas:
        return re.sub(r"(?<=\d),(?=\d)", ".", text)
    return re.sub("[,' ]", "", text) if re.fullmatch(r"\d{1,3}([,' ]\d{3})+", text) else text


def _parts(text: str) -> list[str]:
    if number_in(text):
        return [text]
    for pattern in (
        r"(.+?) ?[(\[]([^()]*)[)\]]",
        r"(\d+) ?x ?(\d+)(?: ?x ?\d+)?",
        r"\((.+),(.+)\)",
    ):
        match = re.fullmatch(pattern, text)
        if match and number_in(match[1]) and not Cell(match[2].strip()).is_words:
            return [match[1].strip(), match[2].strip()]
    return [text]


def _widened(parts: list[str], width: int) -> list[str]:
    """A heading stands over both halves of its column, unless it has two halves itself."""
    if len(parts) == width or not Cell(parts[0]).is_words:
        return [*parts, ""][:width]
    halves = re.fullmatch(r"\((.+),(.+)\)|(.+) \(([^(),]+)\)|(\w+) ?x ?(\w+)", parts[0])
    return [half.strip() for half in halves.groups() if half] if halves else parts * width


def number_in(text: str) -> Number | None:
    compact = text.replace(" ", "").rstrip("*†,;")
    if len(compact) > 40 or re.search(r"\d \d", text):
        return None
    if _FAILED.fullmatch(compact):
        return Number(nan, 0.0, "failed")
    if match := re.fullmatch(_MANTISSA + "%?", compact):
        is_whole = match[1].lstrip("+").isdigit()
        return Number(float(match[1]), _unit(match[1]), "count" if is_whole else "decimal")
    if match := _POWER.fullmatch(compact):
        base, exponent = map(int, filter(None, match.groups()))
        return Number(float(base) ** exponent, 0.0, "power", base) if 0 < base < 1000 else None
    return _scientific(compact) or _bracketed(compact) or _fraction(compact)


def _scientific(text: str) -> Number | None:
    for spelling in _SCIENTIFIC:
        if match := spelling.fullmatch(text):
            value, scale = float(f"{match[1]}e{match[2]}"), float(f"1e{match[2]}")
            form: Form = "scientific" if isfinite(value + scale) else "failed"
            return Number(value, _unit(match[1]) * scale, form)
    return None


def _bracketed(text: str) -> Number | None:
    inner = re.fullmatch(r"\(([^()]+)\)", text)
    return number_in(inner[1]) if inner else None


def _unit(mantissa: str) -> float:
    return 10.0 ** -len(mantissa.partition(".")[2])


def _fraction(text: str) -> Number | None:
    """A factor such as T is the same in every row, and so changes no rate."""
    match = _FRACTION.fullmatch(text)
    if not match or not (match[1] or match[2]):
        return None
    above, below = number_in(match[1] or "1"), number_in(match[3])
    if not above or not below or not 0 < below.value < inf:
        return None
    value = above.value * (pi if match[2] == "pi" else 1) / below.value
    return replace(above, value=value, unit=0.0, form="fraction")
