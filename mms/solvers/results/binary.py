"""The arrays of .npy, .npz and .mat files. What is no array is kept by name, with the reason."""

import io
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np

from mms.errors import ProblemError
from schemes.problem import Array

MAGIC = (b"\x93NUMPY", b"PK\x03\x04", b"MATLAB 5")
TEXT, OBJECT = "is text", "is a Python object, which is not loaded"
_MOST_VALUES = 2**26
"""Of a sparse matrix, written out in full."""


def read_binary(data: bytes) -> tuple[dict[str, Array], dict[str, str]]:
    """The arrays of numbers, and why each other name gives none. A struct's fields are names."""
    found: dict[str, dict[str, Array | str]] = defaultdict(dict)
    for path, value in _entries(_loaded(data)):
        found[path.rpartition(".")[2]][path] = value
    arrays, unread = {}, {}
    for name, places in found.items():
        first, *others = places.values()
        if not all(np.array_equal(first, other) for other in others):
            unread[name] = f"stands more than once, as {' and '.join(places)}"
        elif isinstance(first, str):
            unread[name] = first
        else:
            arrays[name] = first
    return arrays, unread


def _loaded(data: bytes) -> dict[str, Any]:
    try:
        with warnings.catch_warnings(action="ignore"):
            if data.startswith(b"MATLAB"):
                from scipy.io import loadmat

                return {k: v for k, v in loadmat(io.BytesIO(data)).items() if k[:2] != "__"}
            loaded = np.load(io.BytesIO(data), allow_pickle=False)
            if isinstance(loaded, np.ndarray):
                return {"u": loaded}
            return {name: _entry(loaded, name) for name in loaded}
    except Exception as error:  # the two readers raise a dozen kinds on a damaged file
        if _is_pickled(error):
            raise ProblemError(f"it {OBJECT}, and no plain array") from None
        raise ProblemError(f"it is damaged or holds no plain array ({error})") from None


def _entry(archive: Mapping[str, Any], name: str) -> Any:
    """None for a Python object, whose loading could run code."""
    try:
        return archive[name]
    except ValueError as error:
        if _is_pickled(error):
            return None
        raise


def _is_pickled(error: Exception) -> bool:
    return "Object arrays cannot be loaded" in str(error)


def foreign_format(data: bytes) -> str | None:
    """What a file is that we cannot read, and what to write instead."""
    if data.startswith((b"\x89HDF", b"MATLAB 7.3")):
        return "it is an HDF5 file; save it with '-v7'"
    if data.startswith((b"Octave-1-L", b"Octave-1-B")):
        return "it is in Octave's own binary format; save it with '-v7'"
    if data.startswith(b"\x1f\x8b"):
        return "it is compressed by gzip, as Octave's '-zip' does; save it without, or with '-v7'"
    if _is_unformatted(data):
        return (
            "it is an unformatted Fortran file, which does not say what its bytes are; write "
            "text, as with write(unit, '(es25.16)')"
        )
    return None


def _is_unformatted(data: bytes) -> bool:
    """Each record stands between two copies of its length."""
    for width, order in product((4, 8), ("little", "big")):
        length = int.from_bytes(data[:width], order)  # type: ignore[arg-type]
        if length and data[width + length : 2 * width + length] == data[:width]:
            return True
    return False


def _entries(named: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Array | str]]:
    for name, value in named.items():
        fields = value.dtype.names if isinstance(value, np.ndarray) else None
        if fields and value.size == 1:
            yield from _entries({f: value[f].item() for f in fields}, f"{prefix}{name}.")
        elif fields:
            yield from ((f"{prefix}{name}.{f}", _stacked(value[f], "struct array")) for f in fields)
        else:
            yield prefix + name, _numbers(value)


def _numbers(value: Any) -> Array | str:
    if value is None:
        return OBJECT
    if hasattr(value, "toarray"):
        return _in_full(value)
    values = np.asarray(value)
    if values.dtype.kind == "O":
        return _stacked(values, "cell array") if isinstance(value, np.ndarray) else "is no array"
    return values if values.dtype.kind in "fiuc" else TEXT


def _in_full(matrix: Any) -> Array | str:
    if matrix.shape[0] * matrix.shape[1] > _MOST_VALUES:
        return "is a sparse matrix that is too large to be a solution"
    try:
        matrix = matrix.tocsc() if matrix.format != "csc" else matrix
        matrix.check_format()  # indices out of range would be written to
    except ValueError:
        return "is a damaged sparse matrix"
    return matrix.toarray()


def _stacked(cells: Array, kind: str) -> Array | str:
    """One level, or one unknown, in each entry."""
    parts = [_numbers(cell) for cell in cells.ravel()]
    arrays = [part.squeeze() for part in parts if not isinstance(part, str)]
    if parts and all(part is TEXT for part in parts):
        return TEXT
    if len(arrays) < len(parts) or cells.squeeze().ndim > 1 or len({a.shape for a in arrays}) != 1:
        return f"is a {kind} that is no list of arrays of one size"
    return np.array(arrays)
