"""The tables of a LaTeX file, or rows that were cut out of one."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from mms.latex_syntax import (
    CONTROL_WORD,
    OPTION,
    SPACE,
    Environment,
    argument,
    balanced,
    begin,
    between,
    command,
    end,
    environment,
    lexer,
    outermost,
    with_depths,
)
from mms.printed.cells import Sheet, sheet, spelt
from mms.printed.formats.included import INCLUSION, Document
from mms.printed.formats.strays import count_of_errors, strays

_CONTENT = f"({balanced(3)})"
_ARGUMENT, _FLAT = argument(_CONTENT), argument()
"""The first is captured, and may hold groups. The second is not, and holds none."""
_TABULARS = "tabular[*xy]?|longtable|tabu|array|NiceTabular|tblr|supertabular"
_TABULAR = re.compile(f"{begin(_TABULARS)}|{end(_TABULARS)}")
_FLOAT = environment(r"(?:sideways|wrap|long)?table\*?")
_PLOT = environment(r"tikzpicture|filecontents\*?")
_CAPTION = re.compile(rf"\\(?:(?:top|table)?caption\*?|tbl){OPTION}?{_ARGUMENT}")
_MACRO = re.compile(
    rf"\\(?:(?:re)?newcommand\*?\s*\{{?({CONTROL_WORD})\}}?\s*(?:\[(\d)\])?"
    rf"|def({CONTROL_WORD})((?:#\d)*)){_ARGUMENT}"
)
_RULES = re.compile(
    r"\\(?:cline|hhline|noalign|label|[hv]space\*?|[hv]?phantom|(?:cell|row)?color|cite|footnote"
    rf"|tnote){OPTION}?{_ARGUMENT}|\\cmidrule{OPTION}?(?:\([^()]*\))?{_ARGUMENT}"
    rf"|\\(?:rule|specialrule){OPTION}?(?:{_FLAT})+|\\textcolor{_FLAT}|"
    + command("hline|hdashline|(?:top|mid|bottom|bot|col)rule|addlinespace|end(?:first)?head")
    + f"{OPTION}?"
)
_SILENT = re.compile(
    command(
        r"text\w*|math\w+|bf|rm|it|sc|em|emph|bfseries|boldmath|boldsymbol|bm|mbox|num|numprint|"
        "makecell|shortstack|thead|underline|left|right|[bB]igg?[lr]?|displaystyle|centering|small|"
        "footnotesize|scriptsize|ensuremath|operatorname|approx|sim|limits"
    )
    + r"|\\[!()]|\$"
)
_SAME = {
    command("times"): "x",
    command("cdot|ast|star"): "*",
    r"\\infty": "inf",
    command("le|leq|leqslant") + " ?": "≤",
    r"\\(?:\||[lr]?Vert)": "||",
    command("Delta|triangle|vartriangle"): "Delta ",
    r"\\(?:backslash|setminus)": " / ",
    r"\\var(?=[a-z])": "",
    rf"{SPACE}|\\\\|\\q?quad": " ",
}
_TOKEN = lexer(
    text=r"[^\\{}&]+",
    row=r"\\\\\*?(?:\s*\[[-\d.\s]+[a-z]{2}\s*\])?|\\tabularnewline|\\cr\b",
    cell="&",
    open=r"\{",
    close=r"\}",
)
_DEEPEST_MACRO, _WIDEST_CELL = 3, 100


class _Macro(NamedTuple):
    name: str
    arguments: int
    body: str

    @classmethod
    def defined_by(cls, match: re.Match[str]) -> "_Macro":
        count = int(match[2] or 0) + (match[4] or "").count("#")
        return cls((match[1] or match[3]).removeprefix("\\"), count, match[5])

    @property
    def fits_a_cell(self) -> bool:
        return self.arguments <= 2 and len(self.body) <= _WIDEST_CELL and r"\begin" not in self.body

    def expanded_in(self, text: str) -> str:
        def expansion(call: re.Match[str]) -> str:
            given = [*call.groups(), *[""] * 9]
            return re.sub(r"#([1-9])", lambda mark: given[int(mark[1]) - 1], self.body)

        return re.sub(command(self.name) + _ARGUMENT * self.arguments, expansion, text)


def is_tex(text: str) -> bool:
    return any(re.search(sign, text) for sign in (_TABULAR, INCLUSION, r"&.*\\\\"))


def tex_sheets(source: str, folder: Path | None) -> Iterator[Sheet]:
    """The files that it includes are looked for in the `folder`."""
    document = Document(source, folder)
    text = _with_macros_expanded(document.text)
    if bodies := list(outermost(_TABULARS, text)):
        yield from _tabulars(text, bodies)
        yield from strays(_outside(bodies, text))
    else:
        yield sheet("", _rows(_RULES.sub("", text)))
    yield from document.missing


def _tabulars(text: str, bodies: list[Environment]) -> Iterator[Sheet]:
    """A sheet for each, and then one for each float that has none."""
    floats, starts = list(_FLOAT.finditer(text)), [body.start for body in bodies]
    captions = [match for own in floats for match in _CAPTION.finditer(text, *own.span())]
    for start, _, kind, body in bodies:
        if own := _float_around(start, floats):
            yield _sheet(_title(_caption_of(start, own, captions, starts), captions), kind, body)
        elif not _is_a_formula(kind, body) or len(bodies) == 1:
            yield _sheet("", kind, body)
    for own in floats:
        if not _TABULAR.search(own[0]):
            caption = _caption_of(own.start(), own, captions, [own.start()])
            yield Sheet(_title(caption, captions), obstacle="it holds no tabular")


def _float_around(position: int, floats: list[re.Match[str]]) -> re.Match[str] | None:
    return next((match for match in floats if position in range(*match.span())), None)


def _title(caption: re.Match[str] | None, captions: list[re.Match[str]]) -> str:
    return spelt(f"Table {captions.index(caption) + 1}: {_plain(caption[1])}") if caption else ""


def _is_a_formula(kind: str, body: str) -> bool:
    return kind == "array" and count_of_errors(body) < 2


def _outside(bodies: list[Environment], text: str) -> list[str]:
    """The lines that are in no tabular, and in no plot."""
    edges = [0, *(edge for body in bodies for edge in (body.start, body.end)), len(text)]
    rest = "\nend\n".join(text[a:b] for a, b in zip(edges[::2], edges[1::2], strict=True))
    return [line for line in _PLOT.sub("", rest).splitlines() if _RULES.sub("", line).strip()]


def _caption_of(
    start: int, within: re.Match[str], captions: list[re.Match[str]], starts: list[int]
) -> re.Match[str] | None:
    """A float has one for each of its tabulars, or one for them all."""
    inside = range(*within.span())
    own = [caption for caption in captions if caption.start() in inside]
    siblings = [k for k in starts if k in inside]
    if len(own) == len(siblings):
        return own[siblings.index(start)]
    return own[0] if len(own) == 1 else None


def _with_macros_expanded(text: str) -> str:
    """The file's own, of up to two arguments."""
    defined = map(_Macro.defined_by, _MACRO.finditer(text))
    macros = {macro.name: macro for macro in defined if macro.fits_a_cell}

    def kept(definition: re.Match[str]) -> str:
        """A long one may be a table, or some of its rows."""
        name, _, body = _Macro.defined_by(definition)
        return f"\n{body}\n" if name not in macros and count_of_errors(body) > 1 else ""

    text, most = _MACRO.sub(kept, text), 10 * len(text)
    for macro in [*macros.values()] * _DEEPEST_MACRO:
        if len(text) < most:
            text = macro.expanded_in(text)
    return text


def _sheet(title: str, kind: str, body: str) -> Sheet:
    width = _ARGUMENT if kind in ("tabular*", "tabularx", "tabulary") else ""
    head = re.match(f"{width}{OPTION}?{_ARGUMENT}", body)
    if head and re.search(r"@\{\$?[.eE]", head[0]):
        return Sheet(title, obstacle="its numbers are split over two columns by @{.}")
    body = _RULES.sub("", _CAPTION.sub("", body[head.end() if head else 0 :]))
    body = re.sub(begin(r"\w+") + f"{OPTION}?{_ARGUMENT}", "{", body)
    return sheet(title, _rows(re.sub(end(r"\w+"), "}", body)))


def _cut(text: str, kind: str) -> list[str]:
    """The parts between the ends of a "row", or of a "cell", that are outside braces."""
    tokens = with_depths(_TOKEN.finditer(text))
    return between(text, (k for k, depth in tokens if k.lastgroup == kind and depth <= 0))


def _rows(text: str) -> list[list[str]]:
    return [_cells(row) for row in _cut(text, "row")]


def _cells(row: str) -> list[str]:
    """A cell that spans columns stands in each of them, unless it is a number."""
    cells = []
    for text in _cut(row, "cell"):
        span = re.search(rf"\\multicolumn\s*\{{?\s*(\d{{1,2}})\s*\}}?{_ARGUMENT}", text)
        plain = _plain(text.replace(span[0], "") if span else text)
        cells += [plain] * (int(span[1]) if span else 1)
    return cells


def _plain(text: str) -> str:
    """The text of a cell or a caption, without its commands."""
    text = re.sub(rf"\\multirow{OPTION}?{_FLAT}{OPTION}?(?:\s*\*|{_FLAT})(?:\[[^\]]*\])?", "", text)
    halves = rf"\{{{_CONTENT}\}}" * 2
    text = re.sub(rf"\\(?:diagbox|backslashbox|slashbox){OPTION}?{halves}", r"\1 / \2", text)
    text = re.sub(rf"\\(?:eq)?ref{argument(f'({balanced(0)})')}", r"\1", _RULES.sub("", text))
    text = _with_slashes(text)
    text = re.sub(r"(?<=\d)(?:\s|\\,)+(?=\\[a-z]+ ?=)", "", text)  # 2 \alpha = 1 is a product
    text = _SILENT.sub("", text)
    for pattern, plain in _SAME.items():
        text = re.sub(pattern, plain, text)
    return re.sub(r"[\\{}]", "", text).strip()


def _with_slashes(text: str) -> str:
    """1/8 for each way to write it as a fraction."""
    text = re.sub(r"\\(?:d|t|s|nice)frac", r"\\frac", text)
    text = re.sub(r"\\frac\s*(\d)\s*(\d)", r"\\frac{\1}{\2}", text)
    text = re.sub(r"\\frac\s*(\d|\\pi)", r"\\frac{\1}", text)
    return re.sub(rf"\\frac{_ARGUMENT}(?:{_ARGUMENT}|\s*(\d))", r"\1/\2\3", text)


def without_tex(text: str) -> str:
    """Of a cell in Markdown, whose formulas are LaTeX."""
    return _plain(text) if re.search(r"[\\${]", text) else text
