"""What all figures share. Matplotlib is imported only when one is drawn."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from mms.errors import ProblemError
from schemes.problem import Array

FORMATS = (".png", ".svg", ".pdf")
_STYLE = {
    "font.family": "serif",
    "font.serif": ["STIXGeneral", "DejaVu Serif"],
    "mathtext.fontset": "stix",
    "font.size": 10,
    "axes.titlesize": 10,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "mms",
    "text.usetex": False,
}
# Okabe and Ito's colours, which are safe for colour blindness.
BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "0.45"


def require_matplotlib() -> Any:
    try:
        import matplotlib
    except ImportError:
        raise ProblemError(
            'plots need matplotlib, the "plot" extra of fractional-mms: '
            'pip install ".[plot]" in the checkout, or pip install matplotlib'
        ) from None
    return matplotlib


@contextmanager
def new_figure(width: float, height: float, style: dict[str, Any] | None = None) -> Iterator[Any]:
    with require_matplotlib().rc_context(_STYLE | (style or {})), warnings.catch_warnings():
        from matplotlib.figure import Figure

        warnings.filterwarnings("ignore", "Glyph")  # a title in a script that the font lacks
        yield Figure(figsize=(width, height), layout="constrained")


def saved(figure: Any, suffix: str, dpi: int = 200, **options: Any) -> bytes:
    buffer = io.BytesIO()
    undated = {
        ".svg": dict.fromkeys(["Date", "Creator", "Format", "Type"]),
        ".pdf": {"CreationDate": None},
    }
    figure.savefig(buffer, format=suffix[1:], dpi=dpi, metadata=undated.get(suffix), **options)
    return buffer.getvalue()


def positive(values: Any) -> Array:
    """With gaps where a logarithmic axis has no place, and for None."""
    values = np.array(values, float)
    return np.where(values > 0, values, np.nan)
