"""The assignments of a C, C++ or Fortran program, and its text with other numbers in them."""

import re
from functools import cached_property
from importlib.resources import files
from pathlib import Path
from typing import Any

from mms.errors import ProblemError
from mms.solvers.matlab.outline import read_code
from mms.solvers.scripts.compiled.languages import LANGUAGES
from mms.solvers.scripts.source import Assignment, Replacements, Source, Write

_NUMBER = re.compile(
    r"(?<![\w.])(\d+\.?\d*|\.\d+)(?:[ed]([-+]?\d+))?(?:_\w+|[fl]\b)?", re.IGNORECASE
)


class CompiledSource(Source):
    """Its variables cannot be seen, so its arrays are the tables that it prints or writes."""

    def __init__(self, name: str, path: Path) -> None:
        super().__init__(name, path)
        self.language, self._text = LANGUAGES[path.suffix.lower()], read_code(path)

    @property
    def text(self) -> str:
        return self._text

    @property
    def paths(self) -> list[Path]:
        return [self.path]

    @property
    def writes(self) -> list[Write]:
        return []

    @property
    def assignments(self) -> list[Assignment]:
        return list(self._places)

    @cached_property
    def _places(self) -> dict[Assignment, tuple[int, int]]:
        """Where the right side of each stands."""
        code = self.language.unread.sub(lambda k: re.sub(r"[^\n]", " ", k[0]), self._text)
        places = {}
        for found in self.language.assignment.finditer(code.replace("\r", " ")):
            value = _NUMBER.sub(lambda k: k[1] + (f"e{k[2]}" if k[2] else ""), found["value"])
            line = str(code.count("\n", 0, found.start("name")) + 1)
            is_constant = bool(re.fullmatch(r"[-+*/(). \de]*\d[-+*/(). \de]*", value))
            places[Assignment(found["name"], line, value, is_constant=is_constant)] = found.span(
                "value"
            )
        return places

    def _is_declared_whole(self, name: str) -> bool:
        code = self.language.unread.sub(" ", self._text)
        return bool(
            re.search(rf"(?i:\b(?:int|long|integer)\b)[^;{{\n]*?[\s,:]{name} *[=,;\n]", code)
        )

    def is_an_output(self, variable: str) -> bool:
        return True

    def component(self, array: str, axis: int, index: int, dimensions: int) -> str:
        return f"{array}[{','.join([*':' * axis, str(index)])}]"

    def function(self, arguments: str, value: str) -> str:
        raise ProblemError("a program gets the problem's functions as source code, by --build")

    def copy(self, replacements: Replacements, numbers: list[Any]) -> str:
        """With all digits in what it prints, since a study ends where those do."""
        text, language = self._text, self.language
        given = zip(replacements, numbers, strict=True)
        for (old, new), number in sorted(given, key=lambda k: -self._places[k[0][0]][0]):
            if not new.is_a_number:
                raise ProblemError(f"assign: {old.target}: a compiled program can get only numbers")
            start, end = self._places[old]
            if not isinstance(number, int) and self._is_declared_whole(old.target):
                raise ProblemError(
                    f"assign: {old.target} is an integer in {self.name}, and cannot be {number:g}"
                )
            is_whole = isinstance(number, int) and not re.search("[.e]", old.value)
            written = str(number) if is_whole else language.real(float(number))
            text = f"{text[:start]}({written}){text[end:]}"
        return self._prelude + language.output.sub(
            lambda k: language.short_format.sub(language.full_format, k[0]), text
        )

    @property
    def _prelude(self) -> str:
        """Only for a program that has streams already, lest their names clash with its own."""
        if self.language.prelude and re.search(r"stream>|stdc\+\+", self._text):
            return files(__package__).joinpath(self.language.prelude).read_text("utf-8")
        return ""
