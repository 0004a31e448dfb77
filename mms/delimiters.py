"""Parting text: the items of a list, and the cells of a table."""

import csv
import re
from collections.abc import Callable, Iterable, Sequence

from mms.errors import ProblemError


def comma_separated(text: str) -> list[str]:
    """A comma within brackets, as in max(a, b), parts nothing."""
    return re.split(r",(?![^()]*\))", text)


def split(line: str, delimiter: str) -> list[str]:
    """A space stands for any run of white space. Other delimiters may be within quotes."""
    if delimiter == " ":
        return line.split()
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise ProblemError(f"it is not a table ({error})") from None


def best_delimiter(
    lines: Sequence[str],
    candidates: Iterable[str],
    cells_of: Callable[[str, str], list[str]],
    is_a_number: Callable[[str], object],
) -> str:
    """That with which the most digits are read as numbers, and then the fewest cells are not.

    Of equally good ones it is the first. `cells_of` takes a line and a delimiter.
    """

    def merit(delimiter: str) -> tuple[int, int]:
        cells = [cell for line in lines for cell in cells_of(line, delimiter) if cell]
        numbers = list(filter(is_a_number, cells))
        return len(re.findall(r"\d", "".join(numbers))), len(numbers) - len(cells)

    present = [k for k in candidates if k == " " or any(k in line for line in lines)]
    return max(present, key=merit) if present[1:] else next(iter(present), " ")
