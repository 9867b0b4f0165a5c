"""A kernel from a table of two columns, r and w."""

from pathlib import Path

import numpy as np

from ..device import Array
from ..errors import InputError
from .arrays import Arrays


def increasing(path: Path, places: Array, values: Array) -> tuple[Array, Array]:
    """Samples sorted by place."""
    order = np.argsort(places)
    if len(places) < 6 or not (np.diff(places[order]) > 0).all():
        raise InputError(f"The coordinates in {path.name} must be at least six, and all different.")
    return places[order], values[order]


def read_kernel_table(path: Path) -> list[list[float]]:
    """Rows [r, w] from r = 0. A table over negative x too must be even."""
    arrays = Arrays(path)
    place = arrays.find("r", "x")
    others = [name for name, entry in arrays.stored.items() if name != place and entry.shape]
    name = arrays.find("w") or (others[0] if len(others) == 1 else None)
    table = np.zeros(0)
    if name and place and arrays.load(place).shape == arrays.load(name).shape:
        table = np.array([arrays.load(place), arrays.load(name)])
    elif name:
        table = arrays.load(name) if len(arrays.load(name)) == 2 else arrays.load(name).T
    if table.ndim != 2 or len(table) != 2:
        raise InputError(f"{path.name} is not a kernel table, which has two columns: r and w.")
    r, w = increasing(path, *table)
    both = np.abs(r) <= min(-r[0], r[-1])
    if np.abs(np.interp(-r, r, w) - w)[both].max(initial=0.0) > 2e-2 * np.abs(w).max():
        raise InputError(f"The kernel in {path.name} is not even in x. Give w at r = |x| ≥ 0.")
    return np.column_stack([np.abs(r), w])[r > -1e-12].tolist()
