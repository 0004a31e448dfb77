"""A line of text as cells, and a cell as numbers."""

import csv
import re
from dataclasses import dataclass

from mms.errors import ProblemError
from mms.solvers.results.complex_text import JOINT

Printed = re.Match[str]
"""One real number, as it was printed."""
_NUMBER = re.compile(
    r"(?:(?P<repeat>[1-9][0-9]{0,5})\*)?(?P<joint>" + JOINT + r")?(?P<sign>[-+]?)"
    r"(?:(?P<digits>[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
    r"(?:[edq](?P<scale>[-+]?[0-9]{1,4})|(?P<bare>[-+][0-9]{3})(?![0-9.]))?"
    r"|(?P<word>nan(?:\(\w*\))?|inf(?:inity)?))",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Dialect:
    """How the lines of one file are cut into cells."""

    delimiter: str
    ends_open: bool
    """Whether each line ends with a delimiter, which then starts no cell."""

    @classmethod
    def of(cls, sample: list[str]) -> "Dialect":
        ends_open = all(line.rstrip().endswith((";", ",")) for line in sample[:-1] or sample)
        return cls(_delimiter("\n".join(line.rstrip(";,") for line in sample)), ends_open)

    def cells(self, line: str) -> list[str]:
        """With a point as the decimal mark."""
        if self.ends_open or self.delimiter == " ":
            line = line.rstrip().rstrip(";,")
        return [cell.strip().replace(",", ".") for cell in self._cut(line)]

    def _cut(self, line: str) -> list[str]:
        if self.delimiter == " ":
            return line.split()
        try:
            return next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True), [])
        except csv.Error as error:
            raise ProblemError(f"it is not a table ({error})") from None


def _delimiter(text: str) -> str:
    unquoted = re.sub(r'"[^"\n]*"', "", text)
    if re.search(r'[0-9"] *;', text) and ";" in unquoted:
        return ";"
    if "\t" in text and not re.search(r",\t|\t,", text):
        has_spaces_too = re.search(r"[0-9] +[-+0-9]", text)
        return " " if has_spaces_too else "\t"
    if '"' in text or "\t" in text:
        return ","
    return "," if re.search(r"[0-9.] *,", text) and not _has_decimal_commas(text) else " "


def _has_decimal_commas(text: str) -> bool:
    """Solutions are not whole numbers: with no point anywhere, a lone comma is a decimal mark."""
    if "." in text or JOINT in text:
        return False
    return all(re.fullmatch(r"[^,]+(,[0-9][^,]*)?", word) for word in text.split())


def numbers_in(cell: str) -> list[Printed] | None:
    """Usually one, or the two parts of a complex one. None if the cell is no number."""
    found: list[Printed] = []
    position = 0
    while position < len(cell) or not found:
        number = _NUMBER.match(cell, position)
        if not number or (found and not _may_touch(number, cell)):
            return None
        found.append(number)
        position = number.end()
    joints = [bool(number["joint"]) for number in found]
    return found if joints == [False, True] or not any(joints) else None


def _may_touch(number: Printed, cell: str) -> bool:
    """An imaginary part touches the number before it, as a minus does in a fixed-width field."""
    return bool(number["joint"]) or (number["sign"] == "-" and "." in cell)


def values_of(numbers: list[Printed]) -> list[complex]:
    """Of one cell. Fortran writes 3*0.0 for three zeros."""
    if numbers[-1]["joint"]:
        return [complex(*map(value_of, numbers))] * int(numbers[0]["repeat"] or 1)
    return [value_of(number) for number in numbers for _ in range(int(number["repeat"] or 1))]


def value_of(number: Printed) -> float:
    if number["word"]:
        return float(number["sign"] + number["word"][:3])
    exponent = number["scale"] or number["bare"] or 0  # Fortran drops the E from 1.0E-100
    return float(f"{number['sign']}{number['digits']}e{exponent}")
