"""Arrays from the files that other programs write: .npy, .npz, .mat and text tables."""

import io
import warnings
from dataclasses import dataclass, field

import numpy as np

from mms.errors import ProblemError
from mms.problem.text.decoding import decode
from mms.verification.reading.text_table import read_text
from schemes.problem import Array

MAX_TABLE_SIZE = 2**29


@dataclass(frozen=True)
class Table:
    named: dict[str, Array]
    """A binary file's arrays, or a text's columns under their headings."""
    text: Array | None = None
    """All the numbers of a text."""
    precision: float = 0.0
    """Relative to the largest value."""
    headings: Array = field(default_factory=lambda: np.empty(0))
    """A header that is numbers but for its first cell."""
    doubt: str = ""
    """What could explain a wrong shape, as a clause to append."""
    not_finite: str = ""
    """The first such cell of a text."""


def read_table(data: bytes) -> Table:
    """The format is told from the content."""
    if data.startswith(b"\x89HDF") or data.startswith(b"MATLAB 7.3"):
        raise ProblemError("it is an HDF5 file; save it with '-v7'")
    if data.startswith((b"\x93NUMPY", b"PK\x03\x04", b"MATLAB 5")):
        return _binary(data)
    text = read_text(decode(data), MAX_TABLE_SIZE // 8)
    named = {name: text.values[:, column] for name, column in text.names.items()}
    return Table(named, text.values, text.precision, text.headings, text.doubt, text.not_finite)


def _binary(data: bytes) -> Table:
    try:
        with warnings.catch_warnings(action="ignore"):
            if data.startswith(b"MATLAB"):
                from scipy.io import loadmat

                named = {k: v for k, v in loadmat(io.BytesIO(data)).items() if k[:2] != "__"}
            else:
                loaded = np.load(io.BytesIO(data), allow_pickle=False)
                named = {"u": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except Exception as error:  # the two readers raise a dozen kinds on a damaged file
        raise ProblemError(f"it is damaged or holds no plain array ({error})") from None
    arrays = {name: a for name, a in named.items() if isinstance(a, np.ndarray)}
    for saved in list(arrays.values()):
        if saved.dtype.names and saved.size == 1:  # a struct
            arrays = {name: np.asarray(saved[name].item()) for name in saved.dtype.names} | arrays
    numbers = {name: a for name, a in arrays.items() if a.dtype.kind in "fiuc"}
    if not numbers:
        raise ProblemError("it holds no full array of numbers")
    return Table(numbers)
