"""How a run's table is drawn, on the page and in print alike."""

from collections.abc import Mapping
from itertools import groupby

import numpy as np

from ..engine.device import Array

# Okabe and Ito's palette, which is safe for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_SYMBOLS = {"mu": "μ", "theta": "θ", "sigma": "σ", "alpha": "α", "beta": "β", "time": "t"}
_MEASURES = {"l2": "‖u‖₂", "max": "max u", "min": "min u", "G0": "G₀"}


def label(column: str) -> str:
    """A column's name as an axis shows it."""
    return {**_SYMBOLS, **_MEASURES}.get(column, column)


def stability(unstable_a: float, unstable_b: float) -> str:
    """`stable`, `unstable` or `unknown`: of the stretch between two neighbouring points.

    The count at a special point leaves out the eigenvalue that crosses there.
    """
    if np.isnan(unstable_a) or np.isnan(unstable_b):
        return "unknown"
    return "unstable" if unstable_a or unstable_b else "stable"


def stretches(columns: Mapping[str, Array]) -> list[tuple[str, slice]]:
    """The longest runs of sorted rows with one stability. Neighbours share their end points."""
    counts = columns["unstable"]
    found, first = [], 0
    for name, members in groupby(map(stability, counts[:-1], counts[1:])):
        last = first + len(list(members))
        found.append((name, slice(first, last + 1)))
        first = last
    return found


def notable(columns: Mapping[str, Array]) -> Array:
    """Which sorted rows to mark: the folds, and the other bifurcations that a reader looks for.

    Most branch points of a snake crowd round its folds, or only make unstable states more so. One
    is marked if it ends the branch, or changes stability well away from any fold.
    """
    kinds, position = columns["kind"], columns.get("arclength", columns["point"])
    folds = position[kinds == "fold"]
    apart = np.abs(position[:, None] - folds).min(axis=1, initial=np.inf) > 0.05
    outermost = np.isin(np.arange(len(kinds)), (0, len(kinds) - 1))
    crossing = np.isin(kinds, ("branch", "hopf"))
    return (kinds == "fold") | (crossing & (outermost | (apart & (columns["unstable"] == 0))))
