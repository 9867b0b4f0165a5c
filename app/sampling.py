"""Which part of a solution is shown, on the page and in print alike."""

import math

import numpy as np

from ..engine.device import Array
from ..engine.results import Run


def extent(run: Run, point: int) -> float:
    """The half-width that holds a point's pattern and a margin, in steps so that it stays put."""
    size, whole = np.abs(run.reader.values(point)), run.study.domain.half_width
    radius = np.hypot(run.domain.x, run.domain.y)[size >= 0.06 * size.max()].max()
    return whole * min(1, math.ceil(8 * 1.1 * radius / whole + 0.01) / 8)


def plane_values(run: Run, point: int, axis: Array) -> Array:
    """A solution on a square about the origin, of even size. Mirror images are not recomputed."""
    symmetry, half = run.study.domain.symmetry, axis[len(axis) // 2 :]
    if symmetry in ("none", "D3"):
        return run.sample(point, {"y": axis, "x": axis})
    return np.pad(run.sample(point, {"y": half, "x": half}), (len(half), 0), "symmetric")
