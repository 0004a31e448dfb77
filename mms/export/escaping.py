"""Users' text, made inert for each kind of output."""

import re
import unicodedata

from mms.problem.text.tokens import canonical_name

_TEX = {
    **{c: f"\\{c}" for c in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "–": "--",
    "—": "---",
    "−": "$-$",
}


def printable(text: str) -> str:
    """Without control characters, which would steer a terminal. Line breaks stay."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def one_line(text: str) -> str:
    return " ".join(printable(text).split())


def tex(text: str) -> str:
    return "".join(map(_tex_character, one_line(text)))


def _tex_character(c: str) -> str:
    if c in _TEX or c.isascii() or c in "àáâäåæçèéêëìíîïñòóôöøùúûüýßÀÁÂÄÅÆÇÈÉÊËÑÖØÜłŁčćšžČŠŽő":
        return _TEX.get(c, c)
    name = canonical_name(c)
    if name.isascii() and name.isalpha() and "GREEK" in unicodedata.name(c, ""):
        return f"$\\{name}$"
    plain = unicodedata.normalize("NFKD", c).encode("ascii", "ignore").decode()
    return "".join(_TEX.get(part, part) for part in plain) or f"{{[}}U+{ord(c):04X}{{]}}"


def markdown(text: str) -> str:
    entities = one_line(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_\[\]|#$~!])", r"\\\1", entities)


def spreadsheet(text: str) -> str:
    """A spreadsheet runs a cell that begins like a formula."""
    line = one_line(text)
    return f"'{line}" if line.startswith(("=", "+", "-", "@")) else line


def comment(text: str) -> str:
    """One line that ends no comment and starts no other, in any exported language."""
    line = re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", one_line(text))
    return re.sub(r"coding(?=[:=])", "coding ", line).rstrip("\\ ")
