"""The look of printed figures, and saving them. Matplotlib's Figure is used without pyplot."""

import io
import os
import threading
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from ...engine.errors import InputError

FORMATS = ("pdf", "svg", "png")

_STYLE: dict[Any, Any] = {
    "font.family": "serif",
    "font.serif": ["STIXGeneral", "DejaVu Serif"],
    "mathtext.fontset": "stix",
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.linewidth": 0.7,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.4,
    "figure.constrained_layout.use": True,
    # Real text, which a journal's editor can search and restyle.
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "savefig.dpi": 300,
}
_MATH = {
    **{name: rf"$\{name}$" for name in ("mu", "theta", "sigma", "alpha", "beta")},
    "l2": r"$\Vert u\Vert_2$",
    "max": r"$\max\, u$",
    "G0": "$G_0$",
    "time": "$t$",
    "b": "$b$",
}
# Matplotlib's settings are global, and pages export from several threads.
_DRAWING = threading.Lock()


def as_text(text: str) -> str:
    """A user's text, safe from being read as mathematics."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


def axis_label(column: str) -> str:
    return _MATH.get(column, as_text(column))


def render(draw: Callable[[], Figure], kind: str, description: str = "") -> bytes:
    """Draw a figure in the house style. The description goes into the file's metadata."""
    with _DRAWING, mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        buffer, field = io.BytesIO(), "Subject" if kind == "pdf" else "Description"
        draw().savefig(buffer, format=kind, metadata={field: description})
    return buffer.getvalue()


def save(content: Callable[[str], bytes], out: str | os.PathLike[str]) -> None:
    """Write what `content` gives for the format that the file's ending names."""
    path = Path(out)
    kind = path.suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"Cannot draw to `{path.name}`: end its name in .pdf, .svg or .png.")
    data = content(kind)
    try:
        path.write_bytes(data)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
