"""What a LaTeX file typesets: without its comments, and with the files that it includes."""

import re
from pathlib import Path

from mms.decoding import decode, east_asian, read_bytes
from mms.errors import ProblemError
from mms.latex_syntax import OPTION, command, without_comments
from mms.printed.cells import Sheet

MAX_FILE_SIZE = 4 * 2**20
INCLUSION = re.compile(
    r"\\(?:input|include|subfile|includestandalone|InputIfFileExists|[vV]erbatim[iI]nput"
    rf"|lstinputlisting){OPTION}?\s*\{{(?P<name>[^{{}}]*)\}}"
    r"|\\(?:sub)?(?:import|inputfrom|includefrom)\*?\s*\{(?P<folder>[^{}]*)\}\s*\{(?P<own>[^{}]*)\}"
    r"|\\(?:@@|expandable)?input[ \t]+(?P<bare>[^\s{}\\]+)"
)
_OF_DATA = re.compile(command(r"pgfplotstabletypeset\w*|csvauto\w+|csvreader|DTLdisplay\w+"))
_NOT_TYPESET = re.compile(
    r"\\iffalse.*?\\(?:else|fi)\b|\\begin\{comment\}.*?\\end\{comment\}", re.DOTALL
)
_PARTS_OF_TEX = ("glyphtounicode", "epsf", "xy", "xypic", "pdfcolor", "amssym")
_DEEPEST = 20


def text_of(path: Path) -> str:
    if not path.exists():
        raise ProblemError("there is no such file")
    data = read_bytes(path, MAX_FILE_SIZE)
    if data.startswith((b"%PDF", b"PK\x03\x04")):
        raise ProblemError("it is no text; copy the table into a text file, or save it as CSV")
    return decode(data, east_asian(data) or "cp1252")


class Document:
    """Its `text`, and a sheet with the obstacle for each part that could not be put into that."""

    def __init__(self, source: str, folder: Path | None) -> None:
        self.missing: list[Sheet] = []
        self.files: list[Path] = []
        """Those that it includes."""
        self._size = len(source)
        self.text = self._typeset(source, [folder] if folder else [], ())
        for name in dict.fromkeys(_OF_DATA.findall(self.text)):
            self.missing.append(Sheet(name, obstacle="it makes its table from other data"))

    def _typeset(self, source: str, folders: list[Path], opened: tuple[Path, ...]) -> str:
        def included(match: re.Match[str]) -> str:
            name = (match["name"] or match["own"] or match["bare"] or "").strip().strip('"')
            if name.partition(".")[0] in _PARTS_OF_TEX:
                return ""
            own = [folder / (match["folder"] or "") for folder in folders]
            try:
                path = _found(name, own)
                text = self._read(path, opened)
            except ProblemError as error:
                self.missing.append(Sheet(f"the included file {name}", obstacle=str(error)))
                return ""
            return self._typeset(text, [*dict.fromkeys([*own, path.parent])], (*opened, path))

        text = _NOT_TYPESET.sub("", without_comments(source))
        return INCLUSION.sub(included, text.partition(r"\end{document}")[0])

    def _read(self, path: Path, opened: tuple[Path, ...]) -> str:
        if path in opened or len(opened) > _DEEPEST:
            raise ProblemError("it includes itself")
        if self._size > MAX_FILE_SIZE:
            raise ProblemError("the files before it hold more than 4 MiB")
        self.files.append(path)
        text = text_of(path)
        self._size += max(len(text), 1000)  # which also limits their number
        return text


def _found(name: str, folders: list[Path]) -> Path:
    """LaTeX tries the name with .tex first."""
    for path in (folder / spelling for folder in folders for spelling in (f"{name}.tex", name)):
        try:
            if path.is_file():
                return path.resolve()
        except (OSError, ValueError):  # no possible name of a file
            break
    raise ProblemError("there is no such file")
