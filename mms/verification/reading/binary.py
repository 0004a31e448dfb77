"""The arrays of .npy, .npz and .mat files. What is no array is kept by name, with the reason."""

import io
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mms.errors import ProblemError
from schemes.problem import Array

MAGIC = (b"\x93NUMPY", b"PK\x03\x04", b"MATLAB 5")
TEXT = "is text"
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
            return {"u": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except Exception as error:  # the two readers raise a dozen kinds on a damaged file
        raise ProblemError(f"it is damaged or holds no plain array ({error})") from None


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
