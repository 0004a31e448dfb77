"""The tables of a LaTeX file, or rows that were cut out of one."""

import re
from collections.abc import Iterator

from mms.printed.cells import Sheet, sheet, spelt

_GROUP = r"\{((?:[^{}]|\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\})*)\}"
_OPTION = r"(?:\s*\[[^\]]*\])"
_TABULAR = re.compile(
    r"\\(begin|end)\s*\{(tabular[*xy]?|longtable|tabu|array|NiceTabular|tblr|supertabular)\}"
)
_FLOAT = re.compile(r"\\begin\s*\{((?:sideways|wrap|long)?table\*?)\}.*?\\end\s*\{\1\}", re.DOTALL)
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


def is_tex(text: str) -> bool:
    return bool(_TABULAR.search(text) or re.search(r"&.*\\\\", text))


def tex_sheets(source: str) -> Iterator[Sheet]:
    text = _what_is_typeset(source)
    floats = list(_FLOAT.finditer(text))
    captions = [match for own in floats for match in _CAPTION.finditer(text, *own.span())]
    bodies = list(_bodies(text))
    for start, name, body in bodies:
        own = next((match for match in floats if match.start() <= start < match.end()), None)
        if own is None and name == "array" and len(bodies) > 1:
            continue  # a formula
        caption = own and _caption_of(start, own, captions, [k for k, *_ in bodies])
        title = f"Table {captions.index(caption) + 1}: {_plain(caption[1])}" if caption else ""
        yield _sheet(spelt(title), name, body)
    if not bodies:
        yield sheet("", [_cells(row) for row in _cut(_RULES.sub("", text), "\\\\")])


def _what_is_typeset(source: str) -> str:
    """Without comments, and with the file's macros expanded."""
    text = re.sub(r"(?<!\\)((?:\\\\)*)%.*", r"\1", source)
    text = re.sub(r"\\iffalse.*?\\fi\b|\\begin\{comment\}.*?\\end\{comment\}", "", text, flags=re.S)
    return _with_macros_expanded(text).partition(r"\end{document}")[0]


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
    text, most = _MACRO.sub("", text), 10 * len(text)
    for name, (count, body) in [*macros.items()] * _DEEPEST_MACRO:

        def expansion(call: re.Match[str], body: str = body) -> str:
            arguments = [*call.groups(), *[""] * 9]
            return re.sub(r"#([1-9])", lambda mark: arguments[int(mark[1]) - 1], body)

        if len(text) < most:
            text = re.sub(rf"\\{name}(?![A-Za-z])" + rf"\s*{_GROUP}" * count, expansion, text)
    return text


def _bodies(text: str) -> Iterator[tuple[int, str, str]]:
    """Where each outermost tabular starts, its kind, and its text."""
    depth, opening = 0, None
    for match in _TABULAR.finditer(text):
        if match[1] == "begin":
            depth, opening = depth + 1, opening or match
        elif opening:
            depth -= 1
            if depth == 0:
                yield opening.start(), opening[2], text[opening.end() : match.start()]
                opening = None
    if opening:
        yield opening.start(), opening[2], text[opening.end() :]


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
