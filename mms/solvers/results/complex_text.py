"""Complex numbers as Fortran, Octave and NumPy print them, each made one word."""

import re

JOINT = "@"
"""Between the real and the imaginary part of such a word."""

_SIZE = r"(?:(?:\d+\.?\d*|\.\d+)(?:[edq][-+]?\d+|(?<=\d)[-+]\d{3}(?=\s*[,;)]))?|nan|inf(?:inity)?)"
_PAIR = re.compile(rf"\( *([-+]?{_SIZE}) *,[ \n]*([-+]?{_SIZE}) *\)", re.IGNORECASE)
"""(1.0,-2.0), from Fortran, C++ and Octave's `save`. Fortran may break the line at the comma."""
_SUM = re.compile(rf"(?<![\w.])\(?([-+]?{_SIZE}) *(\+-|[-+]) *({_SIZE})[ij]\b\)?", re.IGNORECASE)
"""1.0-2.0i, 1.0 - 2.0i and (1.0-2.0j). Old versions of NumPy write +- for -."""
_IMAGINARY = re.compile(rf"(?<![\w.@+-])([-+]?)({_SIZE})j\b", re.IGNORECASE)
"""2j, as Python prints a number whose real part is 0."""


def with_complex_words(text: str) -> str:
    if not re.search(r"[\d.fnFN] *\)|[\d.fnFN][ij]\b", text):
        return text
    joined = _PAIR.sub(rf"\1{JOINT}\2 ", text)
    joined = _SUM.sub(lambda found: f"{found[1]}{JOINT}{found[2][-1]}{found[3]}", joined)
    return _IMAGINARY.sub(rf"0{JOINT}\1\2", joined)
