"""Arrays from the files that other programs write: .npy, .npz, .mat and text tables."""

import csv
import io
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mms.errors import ProblemError
from mms.problem.text.decoding import decode
from schemes.problem import Array

MAX_TABLE_SIZE = 2**29
_COARSEST_PRECISION = 1e-4
_COMMENT = re.compile(r"[%!]|#(?!N/A|[A-Z/0]+[!?])")  # #DIV/0! is a spreadsheet's cell
_NUMBER = re.compile(
    r"(?:(?P<repeat>[1-9][0-9]{0,5})\*)?(?P<sign>[-+]?)"
    r"(?:(?P<digits>[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
    r"(?:[edq](?P<scale>[-+]?[0-9]{1,4})|(?P<bare>[-+][0-9]{3})(?![0-9.]))?"
    r"|(?P<word>nan(?:\(\w*\))?|inf(?:inity)?))",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Table:
    values: Array
    is_text: bool
    precision: float = 0.0
    """Relative to the largest value."""
    times: Array | None = None
    doubt: str = ""
    """What could explain a wrong shape, as a clause to append."""


def read_table(data: bytes) -> Table:
    """The format is told from the content."""
    if data.startswith(b"\x89HDF") or data.startswith(b"MATLAB 7.3"):
        raise ProblemError("it is an HDF5 file; save it with '-v7'")
    if data.startswith((b"\x93NUMPY", b"PK\x03\x04", b"MATLAB 5")):
        return _binary(data)
    return _text(decode(data))


def _binary(data: bytes) -> Table:
    try:
        with warnings.catch_warnings(action="ignore"):
            if data.startswith(b"MATLAB"):
                from scipy.io import loadmat

                named = {
                    k: v for k, v in loadmat(io.BytesIO(data)).items() if not k.startswith("__")
                }
            else:
                loaded = np.load(io.BytesIO(data), allow_pickle=False)
                named = {"u": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except Exception as error:  # the two readers raise a dozen kinds on a damaged file
        raise ProblemError(f"it is damaged or holds no plain array ({error})") from None
    times = named.pop("t", None)
    candidates = [name for name in named if name in ("u", "U")] or [
        name for name, value in named.items() if np.size(value) > 1 and name not in ("x", "y", "z")
    ]
    if len(candidates) != 1:
        raise ProblemError(f"it holds {', '.join(named) or 'nothing'}; name the solution u")
    values = named[candidates[0]]
    if any(
        a is not None and (not isinstance(a, np.ndarray) or a.dtype.kind not in "fiu")
        for a in (values, times)
    ):
        raise ProblemError("it does not hold a full array of real numbers")
    mesh = times.astype(float).ravel() if times is not None and times.size > 1 else None
    return Table(values.astype(float), False, 2e-7 * (values.dtype == np.float32), mesh)


def _text(text: str) -> Table:
    if text.count("# name:") > 1:
        raise ProblemError("it holds several Octave variables; save u alone, or with '-v7'")
    stripped = (line.strip().replace("−", "-") for line in text.split("\n"))
    lines = [
        (n, line)
        for n, line in enumerate(stripped, 1)
        if line.strip(',;" \t') and not _COMMENT.match(line)
    ]
    rows: list[list[float]] = []
    figures, decimals, doubt = 0, set(), ""
    split = _splitter([line for _, line in lines[len(lines) // 2 :]])
    for number, line in lines:
        cells = split(line)
        parsed = [_numbers(cell) for cell in cells]
        if None in parsed:
            cell = cells[parsed.index(None)]
            if not rows and number <= 50 and not all(map(_looks_numeric, cells)):
                if any(parsed):
                    doubt = f"; line {number} was taken for a header, as it holds {cell[:40]!r}"
                continue
            hint = "; widen the Fortran format" if "**" in cell else ""
            raise ProblemError(f"line {number}: {cell[:40]!r} is not a number{hint}")
        rows.append([])
        for match in (match for matches in parsed for match in matches or ()):
            digits, scale = match["digits"] or "", match["scale"] or match["bare"]
            spelt = f"{digits}e{scale or 0}" if digits else match["word"][:3]
            rows[-1] += [float(match["sign"] + spelt)] * int(match["repeat"] or 1)
            figures = max(figures, len(digits.replace(".", "").lstrip("0")))
            decimals.add(-1 if scale else len(digits.partition(".")[2]))
            if len(rows[-1]) * len(rows) > MAX_TABLE_SIZE // 8 and match["repeat"]:
                raise ProblemError(f"line {number}: too many repeated values")
    if not rows:
        raise ProblemError(f"it holds no numbers{doubt}")
    # Fortran wraps long records, so uneven lines are one run of numbers.
    even = len(set(map(len, rows))) == 1
    if not even:
        doubt += f"; its lines hold from {min(map(len, rows))} to {max(map(len, rows))} values"
    values = np.array(rows) if even else np.concatenate(rows)
    precision = 0.5 * 10.0 ** (1 - min(figures, 20))
    size = np.abs(values[np.isfinite(values)]).max(initial=0.0)
    if len(decimals) == 1 and -1 not in decimals and size:
        precision = 0.5 * 10.0 ** -min(*decimals, 300) / float(size)
    return Table(values, True, min(precision, _COARSEST_PRECISION), doubt=doubt)


def _looks_numeric(cell: str) -> bool:
    return bool(cell) and not re.search(r"[a-cf-z_]|^[de]", cell, re.IGNORECASE)


def _splitter(sample: list[str]) -> Callable[[str], list[str]]:
    """How the lines are cut into cells, with a point as the decimal mark."""
    bodies = [line.rstrip(";,") for line in sample]
    joined = "\n".join(bodies)
    if ";" in joined:
        delimiter = ";"
    elif '"' in joined:
        delimiter = "\t" if "\t" in joined else ","
    else:
        # Solutions are not whole numbers: with no point anywhere, a lone comma is a decimal mark.
        decimal = "." not in joined and all(
            re.fullmatch(r"[^,]+(,[0-9][^,]*)?", w) for w in joined.split()
        )
        delimiter = " " if decimal or "," not in joined else ","

    def split(line: str) -> list[str]:
        if delimiter == " ":
            cells = line.rstrip(";,").split()
        else:
            try:
                cells = next(
                    csv.reader([line.rstrip(";,")], delimiter=delimiter, skipinitialspace=True)
                )
            except csv.Error as error:
                raise ProblemError(f"it is not a table ({error})") from None
        # Around a table, a spreadsheet leaves empty cells.
        while cells and not cells[0].strip():
            del cells[0]
        return [cell.strip().replace(",", ".") for cell in cells]

    return split


def _numbers(cell: str) -> list[re.Match[str]] | None:
    """Usually one; a fixed-width field lets a minus sign touch the number before."""
    matches: list[re.Match[str]] = []
    position = 0
    while position < len(cell) or not matches:
        match = _NUMBER.match(cell, position)
        if not match or (matches and match["sign"] != "-") or (matches and "." not in cell):
            return None
        matches.append(match)
        position = match.end()
    return matches
