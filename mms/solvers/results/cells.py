"""A line of text as cells, and a cell as numbers."""

import re
from dataclasses import dataclass

from mms.delimiters import best_delimiter, split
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
_SAMPLED_LINES, _SAMPLED_CHARACTERS = 30, 400


@dataclass(frozen=True)
class Dialect:
    """How the lines of one file are cut into cells."""

    delimiter: str
    ends_open: bool
    """Whether each line ends with a delimiter, which then starts no cell."""

    @classmethod
    def of(cls, sample: list[str]) -> "Dialect":
        ends_open = all(line.rstrip().endswith((";", ",")) for line in sample[:-1] or sample)

        def cells_of(line: str, delimiter: str) -> list[str]:
            return cls(delimiter, ends_open).cells(line[:_SAMPLED_CHARACTERS])

        # Solutions are not whole numbers, so a lone comma is rather a decimal mark.
        lines = sample[:: len(sample) // _SAMPLED_LINES + 1]
        return cls(best_delimiter(lines, ";\t ,", cells_of, numbers_in), ends_open)

    def cells(self, line: str) -> list[str]:
        """With a point as the decimal mark."""
        if self.ends_open or self.delimiter == " ":
            line = line.rstrip().rstrip(";,")
        return [cell.strip().replace(",", ".") for cell in split(line, self.delimiter)]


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
