"""The tables of a LaTeX file, or rows that were cut out of one."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from mms.printed.cells import Sheet, sheet, spelt
from mms.printed.formats.included import INCLUSION, Document
from mms.printed.formats.strays import count_of_errors, strays

_GROUP = r"\{((?:[^{}]|\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\})*)\}"
_OPTION = r"(?:\s*\[[^\]]*\])"
_TABULAR = re.compile(
    r"\\(begin|end)\s*\{(tabular[*xy]?|longtable|tabu|array|NiceTabular|tblr|supertabular)\}"
)
_FLOAT = re.compile(r"\\begin\s*\{((?:sideways|wrap|long)?table\*?)\}.*?\\end\s*\{\1\}", re.DOTALL)
_PLOT = re.compile(r"\\begin\s*\{(tikzpicture|filecontents\*?)\}.*?\\end\s*\{\1\}", re.DOTALL)
_CAPTION = re.compile(rf"\\(?:(?:top|table)?caption\*?|tbl){_OPTION}?\s*{_GROUP}")
_MACRO = re.compile(
    rf"\\(?:(?:re)?newcommand\*?\s*\{{?\\([A-Za-z]+)\}}?\s*(?:\[(\d)\])?|def\\([A-Za-z]+)((?:#\d)*))"
    rf"\s*{_GROUP}"
)
_RULES = re.compile(
    rf"\\(?:(?:cline|hhline|noalign|label|[hv]space\*?|[hv]?phantom|(?:cell|row)?color|cite"
    rf"|footnote|tnote){_OPTION}?\s*{_GROUP}|cmidrule{_OPTION}?(?:\([^()]*\))?\s*{_GROUP}"
    rf"|(?:rule|specialrule){_OPTION}?(?:\s*\{{[^{{}}]*\}})+|textcolor\s*\{{[^{{}}]*\}}"
    rf"|(?:hline|hdashline|(?:top|mid|bottom|bot|col)rule|addlinespace|end(?:first)?head)"
    rf"(?![A-Za-z]){_OPTION}?)"
)
_SILENT = re.compile(
    r"\\(?:text\w*|math\w+|bf|rm|it|sc|em|emph|bfseries|boldmath|boldsymbol|bm|mbox|num|numprint|"
    r"makecell|shortstack|thead|underline|left|right|[bB]igg?[lr]?|displaystyle|centering|small|"
    r"footnotesize|scriptsize|ensuremath|operatorname|approx|sim|limits)(?![A-Za-z])|\\[!()]|\$"
)
_SAME = {
    r"\\(?:times)(?![A-Za-z])": "x",
    r"\\(?:cdot|ast|star)(?![A-Za-z])": "*",
    r"\\infty": "inf",
    r"\\le(?:q|qslant)?(?![A-Za-z]) ?": "≤",
    r"\\(?:\||[lr]?Vert)": "||",
    r"\\(?:Delta|triangle|vartriangle)(?![A-Za-z])": "Delta ",
    r"\\(?:backslash|setminus)": " / ",
    r"\\var(?=[a-z])": "",
    r"\\[,;: \\]|~|\\q?quad": " ",
}
_DEEPEST_MACRO, _WIDEST_CELL = 3, 100


class _Body(NamedTuple):
    start: int
    end: int
    kind: str
    text: str


def is_tex(text: str) -> bool:
    return any(re.search(sign, text) for sign in (_TABULAR, INCLUSION, r"&.*\\\\"))


def tex_sheets(source: str, folder: Path | None) -> Iterator[Sheet]:
    """The files that it includes are looked for in the `folder`."""
    document = Document(source, folder)
    text = _with_macros_expanded(document.text)
    if bodies := list(_bodies(text)):
        yield from _tabulars(text, bodies)
        yield from strays(_outside(bodies, text))
    else:
        yield sheet("", [_cells(row) for row in _cut(_RULES.sub("", text), "\\\\")])
    yield from document.missing


def _tabulars(text: str, bodies: list[_Body]) -> Iterator[Sheet]:
    """And then the floats that have none."""
    floats, starts = list(_FLOAT.finditer(text)), [body.start for body in bodies]
    captions = [match for own in floats for match in _CAPTION.finditer(text, *own.span())]
    for start, _, kind, body in bodies:
        if own := next((match for match in floats if start in range(*match.span())), None):
            yield _sheet(_title(_caption_of(start, own, captions, starts), captions), kind, body)
        elif not _is_a_formula(kind, body) or len(bodies) == 1:
            yield _sheet("", kind, body)
    for own in (match for match in floats if not _TABULAR.search(match[0])):
        caption = _caption_of(own.start(), own, captions, [own.start()])
        yield Sheet(_title(caption, captions), obstacle="it holds no tabular")


def _title(caption: re.Match[str] | None, captions: list[re.Match[str]]) -> str:
    return spelt(f"Table {captions.index(caption) + 1}: {_plain(caption[1])}") if caption else ""


def _is_a_formula(kind: str, body: str) -> bool:
    return kind == "array" and count_of_errors(body) < 2


def _outside(bodies: list[_Body], text: str) -> list[str]:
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
    macros = {}
    for match in _MACRO.finditer(text):
        count = int(match[2] or 0) + (match[4] or "").count("#")
        if count <= 2 and len(match[5]) <= _WIDEST_CELL and r"\begin" not in match[5]:
            macros[match[1] or match[3]] = count, match[5]

    def kept(match: re.Match[str]) -> str:
        """A long one may be a table, or some of its rows."""
        is_lost = (match[1] or match[3]) not in macros and count_of_errors(match[5]) > 1
        return f"\n{match[5]}\n" if is_lost else ""

    text, most = _MACRO.sub(kept, text), 10 * len(text)
    for name, (count, body) in [*macros.items()] * _DEEPEST_MACRO:

        def expansion(call: re.Match[str], body: str = body) -> str:
            arguments = [*call.groups(), *[""] * 9]
            return re.sub(r"#([1-9])", lambda mark: arguments[int(mark[1]) - 1], body)

        if len(text) < most:
            text = re.sub(rf"\\{name}(?![A-Za-z])" + rf"\s*{_GROUP}" * count, expansion, text)
    return text


def _bodies(text: str) -> Iterator[_Body]:
    """Of the outermost tabulars."""
    depth, opening = 0, None
    for match in _TABULAR.finditer(text):
        if match[1] == "begin":
            depth, opening = depth + 1, opening or match
        elif opening:
            depth -= 1
            if depth == 0:
                body = text[opening.end() : match.start()]
                yield _Body(opening.start(), match.end(), opening[2], body)
                opening = None
    if opening:
        yield _Body(opening.start(), len(text), opening[2], text[opening.end() :])


def _sheet(title: str, kind: str, body: str) -> Sheet:
    width = rf"\s*{_GROUP}" if kind in ("tabular*", "tabularx", "tabulary") else ""
    head = re.match(rf"{width}{_OPTION}?\s*{_GROUP}", body)
    if head and re.search(r"@\{\$?[.eE]", head[0]):
        return Sheet(title, obstacle="its numbers are split over two columns by @{.}")
    body = _RULES.sub("", _CAPTION.sub("", body[head.end() if head else 0 :]))
    body = re.sub(rf"\\begin\s*\{{\w+\}}{_OPTION}?\s*{_GROUP}", "{", body)
    rows = [_cells(row) for row in _cut(re.sub(r"\\end\s*\{\w+\}", "}", body), "\\\\")]
    return sheet(title, rows)


def _cut(text: str, mark: str) -> list[str]:
    """At each & or \\\\ outside braces."""
    parts, depth, start = [], 0, 0
    row_end = r"\\\\\*?(?:\s*\[[-\d.\s]+[a-z]{2}\s*\])?|\\tabularnewline|\\cr\b"
    for match in re.finditer(rf"(?P<row>{row_end})|\\.|[{{}}&]", text):
        depth += {"{": 1, "}": -1}.get(match[0], 0)
        found = "\\\\" if match.lastgroup == "row" else match[0]
        if depth <= 0 and found == mark:
            parts.append(text[start : match.start()])
            start = match.end()
    return [*parts, text[start:]]


def _cells(row: str) -> list[str]:
    """A cell that spans columns stands in each of them, unless it is a number."""
    cells = []
    for text in _cut(row, "&"):
        span = re.search(rf"\\multicolumn\s*\{{?\s*(\d{{1,2}})\s*\}}?\s*{_GROUP}", text)
        plain = _plain(text.replace(span[0], "") if span else text)
        cells += [plain] * (int(span[1]) if span else 1)
    return cells


def _plain(text: str) -> str:
    """The text of a cell or a caption, without its commands."""
    text = re.sub(
        rf"\\multirow{_OPTION}?\s*\{{[^{{}}]*\}}{_OPTION}?\s*(?:\*|\{{[^{{}}]*\}})(?:\[[^\]]*\])?",
        "",
        text,
    )
    text = re.sub(
        rf"\\(?:diagbox|backslashbox|slashbox){_OPTION}?{_GROUP}{_GROUP}", r"\1 / \2", text
    )
    text = re.sub(r"\\(?:eq)?ref\s*\{([^{}]*)\}", r"\1", _RULES.sub("", text))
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
    return re.sub(rf"\\frac\s*{_GROUP}\s*(?:{_GROUP}|(\d))", r"\1/\2\3", text)


def without_tex(text: str) -> str:
    """Of a cell in Markdown, whose formulas are LaTeX."""
    return _plain(text) if re.search(r"[\\${]", text) else text
