"""What the way in which a function uses a parameter says about it, in Python or MATLAB."""

import re
from enum import Flag, auto
from functools import cached_property

from mms.solvers.results.taking import split_outside_brackets
from mms.solvers.scripts.source import Source

_TERM = r"[\w.]+"
_BRACKETS = r"\(((?:[^()\n]|\((?:[^()\n]|\([^()\n]*\))*\))*)\)"
_RANGE = r"(?:linspace|arange)\("
_TESTED = r"@[=!~]=|strcmp\w*\(@|\b(?:switch|if|if not)[ (~!]+@(?:[:)]|$| else)"
_PATTERNS = {
    "count": (
        rf"(?:(?:range|zeros|ones|empty|eye)\(+(?:{_TERM},)?|linspace\({_TERM},{_TERM},"
        rf"|for \w+=\d:\(?)@(?:[-+]\d)?(?:[,)]|$)"
    ),
    "min": rf"{_RANGE}@,|[=(\[]@:{_TERM}:",
    "max": rf"{_RANGE}{_TERM},@[,+]|[=(\[]{_TERM}:{_TERM}:@",
    "spacing": rf"arange\({_TERM},[^,\n]+,@\)|[=(\[]{_TERM}:@:",
    "start": r"^\w+(?:\([:,]*1[:,]*\)|\[[:,]*0[:,]*\])=@$",
    "ends": r"linspace\((?:\*@|@[(\[][01][)\]],@)|@\[-?1\]-@\[0\]|@\((?:2|end)\)-@\(1\)|@\(1\):",
}
"""By what they suggest. The @ stands for the name."""


class Kind(Flag):
    """Of a value."""

    NUMBER = auto()
    ARRAY = auto()
    FUNCTION = auto()
    ANY = NUMBER | ARRAY | FUNCTION


class Use:
    """Of one parameter, in the function that we call."""

    def __init__(self, name: str, source: Source) -> None:
        self._name = rf"(?<![\w.]){re.escape(name)}(?!\w)"
        self._code = re.sub(r" +(?=\W)|(?<=\W) +", "", source.code_of_the_entry)
        self._is_matlab = source.is_matlab

    def _find(self, pattern: str) -> re.Match[str] | None:
        return re.search(pattern.replace("@", self._name), self._code, re.MULTILINE)

    def suggests(self, meaning: str) -> bool:
        return meaning in _PATTERNS and bool(self._find(_PATTERNS[meaning]))

    @property
    def is_any(self) -> bool:
        return bool(self._find("@"))

    @property
    def has_a_default(self) -> bool:
        """In MATLAB: whether it is assigned after a test of what has been passed."""
        return bool(self._find(r"\b(?:nargin|exist|isempty)\b.*\n(?:(?!end).*\n)*?@=(?!=)"))

    @property
    def is_a_switch(self) -> bool:
        """Whether it is tested, and never computed with."""
        return bool(self._find(_TESTED)) and self.kinds == Kind.ANY and self.arguments is None

    @property
    def parts(self) -> list[str]:
        """The variables that get its elements, in their order, as in a, b = p or a = p(1)."""
        if unpacked := self._find(r"^\(?(\w+(?:,\w+)+)\)?=@$"):
            return unpacked[1].split(",")
        picked = re.findall(rf"^(\w+)={self._name}[(\[](\d+)[)\]]$", self._code, re.MULTILINE)
        by_place = {int(place) - self._is_matlab: name for name, place in picked}
        return [by_place.get(place, "") for place in range(len(by_place))]

    @cached_property
    def arguments(self) -> list[str] | None:
        """Of its first call, which in MATLAB may be an index; without any such as *args."""
        direct, by_feval = self._find(rf"@{_BRACKETS}"), self._find(rf"feval(?=\(@,){_BRACKETS}")
        if not (found := direct or by_feval):
            return None
        listed = split_outside_brackets(found[1], ",")[0 if direct else 1 :]
        return [k for k in listed if not re.fullmatch(r"\*.*|\w+\{:\}", k)]

    @property
    def is_called(self) -> bool:
        """In MATLAB: whether it is given what is hardly an index, as 0, k*h and t(n) are."""
        if self.arguments is None or not self._is_matlab:
            return self.arguments is not None
        return not self._has_a_range and any(re.search(r"^0|[(*/]", k) for k in self.arguments)

    @property
    def _has_a_range(self) -> bool:
        return any(re.match(r"[^(]*(:|\bend\b)", k) for k in self.arguments or ())

    @cached_property
    def kinds(self) -> Kind:
        """Those that it may have. In MATLAB, a number may be indexed too."""
        if self.is_called and (len(self.arguments or ()) > 1 or not self._is_matlab):
            return Kind.FUNCTION
        if self._find("@=(?!=)"):
            return Kind.ANY
        if self.arguments is not None:
            return Kind.NUMBER | Kind.ARRAY if self._has_a_range else Kind.ANY
        if self._find(r"@\[|len\(@\)"):
            return Kind.ARRAY
        is_a_value = self._find(r"@\.?[-+*/^]|[-+*/^]@") or any(map(self.suggests, _PATTERNS))
        return Kind.NUMBER | Kind.ARRAY if is_a_value else Kind.ANY
