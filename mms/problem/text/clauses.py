"""A pasted display, cut into its clauses: equations, conditions, definitions and ranges.

This works on the text, before anything is known of its names. Brackets of any kind close each
other, since a range may be half open.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from mms.latex_syntax import (
    ANY_ENVIRONMENT,
    COMMENT,
    CONTROL_WORD,
    OPTION,
    SPACE,
    argument,
    balanced,
    begin,
    between,
    command,
    end,
    lexer,
    with_depths,
)
from mms.problem.text.prose import LINKS, says_nothing, words_in
from mms.problem.text.vocabulary import FUNCTIONS

_FLAT = argument()
_NO_CASES = f"(?!d?cases){ANY_ENVIRONMENT}"
_ENVIRONMENT = (
    begin(r"array|alignat\*?|alignedat")
    + rf"(?:\s*\[[tcb]\])?{argument(balanced(1))}|{begin(_NO_CASES)}"
)
_CASES, _NUMBERED_CASES = r"d?cases\*?", "(?:sub)?numcases"
CASES_OPEN = (
    rf"{begin(_CASES)}|{begin(_NUMBERED_CASES)}\s*\{{\s*\}}"
    rf"|(?:\\left|\\[bB]igg?l?)\s*(?:\\\{{|\\lbrace)[\s{{]*(?:{_ENVIRONMENT})"
)
CASES_CLOSE = rf"{end(_CASES)}|{end(_NUMBERED_CASES)}|{end()}[\s}},.]*\\right\s*\."
WRAPPERS = (
    rf"{COMMENT}|\$|\\[\[\]()]|\\(?:label|tag|eqno|vspace|[hv]?phantom)\*?{_FLAT}"
    rf"|{command('nonumber|notag|displaystyle|textstyle|hfill|(?:small|med|big)skip')}"
    rf"|{begin('empheq')}{OPTION}{_FLAT}|{_ENVIRONMENT}|{end(_NO_CASES)}"
)
"""What only sets a formula on the page."""

EQUALS = f":=|=:|≔|≡|{command('coloneqq?|equiv|triangleq')}|(?<![<>=])==?"
LESS = f"<=?|≤|⩽|{command('le|leq|leqq|leqslant|lt')}"
GREATER = f">=?|≥|⩾|{command('ge|geq|geqq|geqslant|gt')}"
MEMBER = "∈"
"""How a clause spells \\in, and the words "in" and "on"."""

_TEXT = rf"\\(?:text(?:rm|normal|it|up)?|[mh]box|mathrm|(?:short)?intertext){_FLAT}"
_DELIMITER = rf"\$|\\[\[\]()]|{begin()}|{end()}"
_END = r"\$|\\[\])]|" + end(r"(?:equation|align|gather|eqnarray|multline|displaymath)\*?")
_SEPARATORS = ("gap", "end", "comma", "words", "row")
"""From the weakest to the strongest."""
_PIECE = lexer(
    row=r"\\\\(?:\s*\[[-\d.]+\s*[a-z]{2}\])?|" + command("cr"),
    opening=CASES_OPEN,
    closing=CASES_CLOSE,
    layout=rf"\\left\s*\.\s*(?=\\begin)|{end('[A-Za-z]+')}\s*\\right\s*\\\}}|{WRAPPERS}",
    words=rf"{_TEXT}|\{{\s*\\rm\s{balanced(0)}\}}|{command('forall')}|∀"
    r"|(?<=[\s$])(?:where|with|for all|for|at)(?=[\s$])|(?<=[\s$])(?:in|on)(?=\s*[$\\(\[Ω∂])",
    gap=rf"{command('q?quad')}|\\hspace\*?{_FLAT}|(?:(?:{SPACE})\s*){{2,}}|&",
    comma="[,;]",
    blank=r"\\(?:left|right|[bB]igg?[lr]?)\s*\.",
    stop=r"\.(?=\s+[^-+*/^\s)=])",
    member=rf"(?:{command('in')}|∈)(?:\s*(?:\\left)?\][^\[\]]*[\[\]])?",
    relation=f"{LESS}|{GREATER}|{EQUALS}",
    open=r"[(\[{]|\\\{",
    close=r"[)\]}]|\\\}",
)
_PROSE = re.compile(rf"(^|{_DELIMITER})([\sA-Za-z,.:;/-]+)(?=$|{_DELIMITER})")
_PROSE_AFTER_A_FORMULA = re.compile(
    rf"((?<=[^\\])\s)(?=(?i:{'|'.join(sorted(LINKS - {'a'}))})\s)"
    r"((?:(?:[A-Za-z][A-Za-z/-]+|a)(?:[\s,.:]+|$)){2,30})(?=\$|$)"
)
_EQUATION_NUMBER = re.compile(r"\(\d+(?:\.\d+)*[a-z]?\)")
_GOES_ON = rf"\s*(?:[-+*/^_]|{command('cdot|times')})"
_NAME = rf"(?:{CONTROL_WORD}|[^\W\d])"
_SCRIPTS = rf"(?:\s|\{{\}}|[_^](?:\{{[^{{}}]*\}}|{_NAME}|\d))*"
_BARE_OPERATOR = rf"{_SCRIPTS}(?:[DI]|\\partial){_SCRIPTS}"


@dataclass(frozen=True)
class Clause:
    """An equation, a condition, a definition or a range, as it was pasted."""

    text: str
    follows: str = "row"
    """What parts it from the one before: row, words, comma, end (of a formula) or gap."""
    relations: str = ""
    """Those outside any bracket, each as one of =, <, > and ∈."""

    @property
    def is_range(self) -> bool:
        return self.relations[:1] not in ("", "=")

    def joined(self, other: "Clause") -> "Clause":
        gap = "," if other.follows == "comma" else " "
        return Clause(self.text + gap + other.text, self.follows, self.relations + other.relations)


@dataclass(frozen=True)
class Display:
    """All that one key holds."""

    clauses: list[Clause]
    unread: list[str]
    """Phrases that may say something of the problem, and formulas that state nothing."""
    is_wrapped: bool
    """Whether it stands in a brace, as a system does, or has a number beside it."""


def cut(source: str, is_equation: bool) -> Display:
    """The first clause of an equation runs on to its equals sign. That of a formula needs none."""
    unread: list[str] = []
    every = _without_the_empty(list(_pieces(_with_prose_marked(source), is_equation, unread)))
    pieces = _without_equation_numbers(every)
    clauses = _as_clauses(_with_their_sides(_with_listed_names(pieces)), is_equation, unread)
    is_in_a_brace = re.search(CASES_OPEN, source) and not any(
        re.search(CASES_OPEN, clause.text) for clause in clauses
    )
    is_wrapped = bool(is_in_a_brace) or pieces != every
    return Display([replace(c, text=_trimmed(c.text)) for c in clauses], unread, is_wrapped)


def _as_clauses(pieces: list[Clause], is_equation: bool, unread: list[str]) -> list[Clause]:
    """A piece with a relation begins a clause. Any other goes on with one, or is set aside."""
    clauses = pieces[:1]
    for piece in pieces[1:]:
        if is_equation:
            piece = _out_of_its_brackets(piece, unread)
        is_open = is_equation and len(clauses) == 1 and not clauses[0].relations
        if piece.relations and not is_open:
            clauses.append(piece)
        elif not _stands_apart(piece):
            clauses[-1] = clauses[-1].joined(piece)
        elif is_open:
            _set_aside(clauses.pop(), unread)
            clauses.append(piece)
        else:
            _set_aside(piece, unread)
    return clauses


def _stands_apart(piece: Clause) -> bool:
    """Whether it begins a formula of its own, and does not go on with the one before."""
    return piece.follows in ("words", "end") and not re.match(_GOES_ON, piece.text)


def _set_aside(piece: Clause, unread: list[str]) -> None:
    """A mere name, as in "for all x" or "where D_t^a denotes", says nothing."""
    text = _trimmed(piece.text)
    name = re.fullmatch(rf"({_NAME})(?:_\w)?(?:\([\w,\s]*\))?", text)
    is_a_name = name and piece.follows == "words" and name[1].lstrip("\\") not in FUNCTIONS
    if not (is_a_name or re.fullmatch(_BARE_OPERATOR, text) or says_nothing(text)):
        unread.append(text)


def sides(text: str, relation: str = EQUALS) -> list[str]:
    """The parts between the matches of a pattern that are outside any bracket."""
    pattern = lexer(
        open=rf"{CASES_OPEN}|[(\[{{]",
        close=rf"{CASES_CLOSE}|[)\]}}]",
        relation=relation,
        backslash=r"\\(?![A-Za-z,;])",  # so that \{ is a bracket too
    )
    tokens = with_depths(pattern.finditer(text))
    cuts = (token for token, depth in tokens if token.lastgroup == "relation" and depth == 0)
    return [_trimmed(part) for part in between(text, cuts)]


def _trimmed(text: str) -> str:
    text = re.sub(r"^(?:\s|~|\\[ ,;:!])+", "", " ".join(text.split()))
    return re.sub(r"(?:[\s~]|\\[ ,;:!]|\\$|(?<!\\right)[.,;:]){1,40}$", "", text)


def _with_prose_marked(source: str) -> str:
    """Words between two formulas, or after the last, become \\text."""

    def marked(match: re.Match[str]) -> str:
        is_prose = LINKS & {word for word in words_in(match[2]) if len(word) > 1}
        return f"{match[1]}\\text{{ {match[2]} }}" if is_prose else match[0]

    if re.search(_DELIMITER, source):
        source = _PROSE.sub(marked, source)
    return _PROSE_AFTER_A_FORMULA.sub(marked, source) if "\\" in source else source


def _pieces(source: str, is_equation: bool, unread: list[str]) -> Iterator[Clause]:
    """Cut at every separator outside brackets. Most of the cuts are mended later."""
    piece, depth, is_latex = Clause(""), 0, "\\" in source
    for match in _PIECE.finditer(source):
        text, kind = match[0], _kind_of_piece(match, is_latex)
        if not depth and _is_round_a_system(match, piece, is_equation):
            kind = "row"
        depth += (kind in ("open", "opening")) - (kind in ("close", "closing"))
        if depth or kind not in (*_SEPARATORS, "layout", "member", "relation"):
            piece = replace(piece, text=piece.text + text)
        elif kind in ("member", "relation"):
            piece = Clause(piece.text + _spelt(text), piece.follows, piece.relations + _kind(text))
        elif kind != "layout":
            yield piece
            piece = _after_words(text, unread) if kind == "words" else Clause("", kind)
    yield piece


def _kind_of_piece(match: re.Match[str], is_latex: bool) -> str:
    """In plain text, & means "and"."""
    kind, text = match.lastgroup or "", match[0]
    if kind == "layout" and re.fullmatch(_END, text):
        return "end"
    if kind == "stop":  # in plain text, 2. is a number
        return "end" if is_latex else "other"
    is_a_formula = (kind == "words" and not _is_phrase(text)) or (text == "&" and not is_latex)
    return "other" if is_a_formula else kind


def _is_round_a_system(match: re.Match[str], before: Clause, is_equation: bool) -> bool:
    """Whether it is the brace of a system, and not that of a piecewise formula."""
    if match.lastgroup != "opening":
        return match.lastgroup == "closing"
    inside = match.string[match.end() :].split("\\end")[0]
    return is_equation and not _trimmed(before.text) and bool(re.search("(?<![<>])=", inside))


def _is_phrase(text: str) -> bool:
    """Unlike \\text{e} and \\mathrm{erfc}."""
    words = words_in(text)
    return not words or len(words) > 1 or (words[0] in LINKS and words != ["a"])


def _after_words(text: str, unread: list[str]) -> Clause:
    words = words_in(text)
    if words and not says_nothing(text):
        unread.append(text.partition("{")[2][:-1].strip() if "=" in text else " ".join(words))
    is_member = words[-1:] in (["in"], ["on"])
    return Clause(MEMBER, "words", MEMBER) if is_member else Clause("", "words")


def _kind(relation: str) -> str:
    patterns = {"<": LESS, ">": GREATER, "=": EQUALS}
    return next((kind for kind, own in patterns.items() if re.fullmatch(own, relation)), MEMBER)


def _spelt(relation: str) -> str:
    """The French ]0, 1[ becomes (0, 1)."""
    if _kind(relation) != MEMBER:
        return relation
    ends = re.search(r"\](.*)[\[\]]", relation, re.DOTALL)
    return f"{MEMBER}({ends[1]})" if ends else MEMBER


def _without_the_empty(pieces: list[Clause]) -> list[Clause]:
    """Of several separators in a row, the strongest counts."""
    kept, follows = [], "gap"
    for piece in pieces:
        follows = max(follows, piece.follows, key=_SEPARATORS.index)
        if _trimmed(piece.text):
            kept.append(replace(piece, follows=follows))
            follows = "gap"
    return kept


def _without_equation_numbers(pieces: list[Clause]) -> list[Clause]:
    """Such as (2.1), set apart at the end of a row."""
    return [
        piece
        for piece, after in pairwise([*pieces, Clause("")])
        if not (piece.follows in ("comma", "gap", "end") and after.follows in ("row", "end"))
        or not _EQUATION_NUMBER.fullmatch(_trimmed(piece.text))
    ]


def _with_listed_names(pieces: list[Clause]) -> list[Clause]:
    """The commas of "x, y ∈ (0, 1)" and "0 < x, y < 1" part no clauses."""
    joined: list[Clause] = []
    for piece in pieces:
        if len(joined) > 1 and piece.follows == "comma" and _goes_on_a_list(joined[-1], piece):
            joined[-1] = joined[-1].joined(piece)
        else:
            joined.append(piece)
    return joined


def _goes_on_a_list(before: Clause, piece: Clause) -> bool:
    ends_in_a_name = re.search(rf"(?:^|,|{LESS})\s*{_NAME}\s*$", before.text)
    starts_with_a_name = re.match(rf"\s*{_NAME}\s*(?:$|{LESS}|{GREATER}|{MEMBER})", piece.text)
    starts_with_a_bound = not re.match(rf"\s*{_NAME}\s*(?:$|,|{LESS})", before.text)
    is_open = not before.relations or (before.relations == "<" and starts_with_a_bound)
    return bool(is_open and ends_in_a_name and starts_with_a_name and len(piece.relations) < 2)


def _with_their_sides(pieces: list[Clause]) -> list[Clause]:
    """An alignment may cut before or after a relation, and a long line after a sign."""
    relation = f"{EQUALS}|{LESS}|{GREATER}|{MEMBER}"
    joined: list[Clause] = []
    for piece in pieces:
        is_cut = bool(joined) and re.search(rf"(?:{relation}|[-+])\s*$", joined[-1].text[-40:])
        lacks_a_side = bool(joined and re.match(rf"\s*(?:{relation})", piece.text))
        if lacks_a_side and piece.follows == "words":  # "u = 0 on the boundary", or "x in (0, 1)"
            lacks_a_side = len(joined) > 1 and not joined[-1].relations
        if is_cut or lacks_a_side:
            joined[-1] = joined[-1].joined(replace(piece, follows="gap"))
        else:
            joined.append(piece)
    return joined


def _out_of_its_brackets(piece: Clause, unread: list[str]) -> Clause:
    """Of a range such as (0 < x < 1), set apart at the end of a line."""
    match = re.fullmatch(r"(?:\\left)?\(([^()]*?)(?:\\right)?\)", _trimmed(piece.text))
    inside = list(_pieces(match[1], False, unread)) if match else []
    if len(inside) == 1 and inside[0].is_range:
        return replace(inside[0], follows=piece.follows)
    return piece
