"""What must be known of each language to find a program's numbers, and to change them."""

import re
from collections.abc import Callable
from dataclasses import dataclass

_VALUE = r"(?P<value>(?:[^,;()\n=]|\((?:[^()\n]|\([^()\n]*\))*\))+?)"
"""A formula up to the next comma, with brackets two deep."""


@dataclass(frozen=True)
class Language:
    """The patterns see the text with its comments and strings blanked."""

    compiler: tuple[str, ...]
    unread: re.Pattern[str]
    """Comments, strings, and the statements in which `=` sets nothing that lasts."""
    assignment: re.Pattern[str]
    output: re.Pattern[str]
    """A statement that prints."""
    short_format: re.Pattern[str]
    full_format: str
    real: Callable[[float], str]
    """A number in double precision."""
    prelude: str = ""
    """The name of a file of ours that goes before the program."""


def _c(compiler: str, prelude: str = "") -> Language:
    return Language(
        (compiler,),
        re.compile(
            r"""//.*|/\*[\s\S]*?\*/|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])'|\bfor *\([^;]*"""
        ),
        re.compile(
            rf"(?<![\w.>\]])(?:(?P<macro>#define)[ \t]+)?(?P<name>[A-Za-z_]\w*)"
            rf"(?(macro)[ \t]+|[ \t]*=(?!=)[ \t]*){_VALUE}[ \t]*(?(macro)$|[,;])",
            re.MULTILINE,
        ),
        re.compile(r"\bf?printf *\(.*"),
        re.compile(r"%[-+ 0-9.]*l?[feEgG]"),
        " %.17g",
        repr,
        prelude,
    )


def _fortran(comment: str, *flags: str) -> Language:
    keywords = r"\b(?:do|open|close|write|read|call|allocate|forall)\b.*|\b(?:kind|len) *="
    return Language(
        ("gfortran", *flags),
        re.compile(rf"""{comment}|'[^'\n]*'|"[^"\n]*"|{keywords}""", re.IGNORECASE | re.MULTILINE),
        re.compile(
            rf"(?<![\w%])(?P<name>[A-Za-z]\w*) *=(?![=>]) *{_VALUE} *(?:[,;)]|$)", re.MULTILINE
        ),
        re.compile(r"\b(?:print|format *\(|write *\( *(?:\*|\d|unit)).*", re.IGNORECASE),
        re.compile(
            r"(?<![A-Za-z_])(?:1p,?(?=\d*[ed]))?(\d*)(?:f|es?|d|g)\d+\.\d+(?:e\d)?", re.IGNORECASE
        ),
        r"\1ES25.16E3",
        lambda value: f"{value:.16e}".replace("e", "d"),
    )


_FIXED = _fortran(r"!.*|^[c*].*", "-std=legacy", "-ffixed-line-length-none")
_FREE = _fortran(r"!.*", "-ffree-line-length-none")
LANGUAGES = {
    ".c": _c("cc"),
    **dict.fromkeys((".cc", ".cpp"), _c("c++", "all_digits.hpp")),
    **dict.fromkeys((".f", ".for"), _FIXED),
    **dict.fromkeys((".f90", ".f95", ".f03", ".f08"), _FREE),
}
"""By the ending of a file's name."""
