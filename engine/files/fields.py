"""A solution from a file, as a function of x and y."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from scipy.interpolate import RectBivariateSpline, make_interp_spline

from ..device import Array
from ..errors import InputError, suggestion
from .arrays import Arrays
from .limits import check_file
from .tables import increasing


@dataclass(frozen=True)
class FileField:
    """`values` is [x] or [y, x]. `axes` is in the same order, or None if the file has none."""

    values: Array
    axes: tuple[Array, ...] | None

    @property
    def half_width(self) -> float | None:
        return None if self.axes is None else float(max(np.abs(axis).max() for axis in self.axes))

    def function(
        self, half_width: float, *, radial: bool, periods: Sequence[tuple[float, float]] = ()
    ) -> Callable[[Array, Array], Array]:
        """The interpolant. A place outside the file is looked for a period away, and failing
        that gets the typical value of the file's edge."""
        values, left = self.values, 0.0 if radial and self.values.ndim == 1 else -half_width
        axes = self.axes or [np.linspace(left, half_width, n, endpoint=False) for n in values.shape]
        if values.ndim == 1:
            return _profile(axes[0], values, radial)
        spline = RectBivariateSpline(*axes, values, kx=5, ky=5)
        edge = np.median(np.concatenate([values[0], values[-1], values[:, 0], values[:, -1]]))
        slack = 1e-9 * half_width

        def sample(x: Array, y: Array) -> Array:
            result = np.full(x.shape, np.nan)
            for across, up in [(0.0, 0.0), *periods]:
                wanted = np.isnan(result)
                for axis, place in zip(axes, (y + up, x + across), strict=True):
                    wanted &= (axis[0] - slack <= place) & (place <= axis[-1] + slack)
                result[wanted] = spline.ev(y[wanted] + up, x[wanted] + across)
            return np.nan_to_num(result, nan=edge)

        return sample


def _profile(axis: Array, values: Array, radial: bool) -> Callable[[Array, Array], Array]:
    spline = make_interp_spline(axis, values, 3)
    # Samples from the origin outwards are half of an even profile.
    even = radial or axis[0] >= 0

    def sample(x: Array, y: Array) -> Array:
        place = np.hypot(x, y) if even else x
        return spline(np.clip(place, min(axis[0], 0.0), axis[-1]))

    return sample


def read_field(path: Path, variable: str | None, shape: str) -> FileField:
    """The field in a file, as a domain of this shape takes it."""
    check_file(path)
    return _read(path, variable, shape, path.stat().st_mtime_ns, path.stat().st_size)


@lru_cache(maxsize=2)
def _read(path: Path, variable: str | None, shape: str, *version: int) -> FileField:
    arrays = Arrays(path)
    values = arrays.load(_field_name(arrays, variable))
    x, y = (arrays.load(n) if n else None for n in (arrays.find("x", "r"), arrays.find("y")))
    if x is None and values.ndim == 2 and min(values.shape) in (2, 3):
        columns = values if len(values) <= 3 else values.T
        x, y, values = columns[0], columns[1] if len(columns) == 3 else None, columns[-1]
    if values.ndim not in (1, 2):
        size = " × ".join(map(str, values.shape)) or "one number"
        raise InputError(f"{path.name} holds {size}, not a vector or a matrix. Save one frame.")

    if values.ndim == 1 and y is not None and x is not None and x.size == y.size == values.size:
        field = _from_rows(path, x.ravel(), y.ravel(), values)
    elif values.ndim == 1 and x is not None and x.shape == values.shape:
        axis, values = increasing(path, x, values)
        if shape in ("plane", "sector") and axis[0] < 0:
            raise InputError(f'{path.name} holds a profile on the line. Set domain.shape = "line".')
        field = FileField(values, (axis,))
    elif values.ndim == 1 and shape in ("line", "radial") and y is None:
        field = FileField(values, None) if x is None else _mismatch(path, values, x)
    else:
        field = _from_matrix(path, _unflattened(path, values), x, y)
    if shape == "line" and field.values.ndim == 2:
        raise InputError(f'{path.name} holds a planar field. Set domain.shape = "plane".')
    if min(field.values.shape) < 6:
        raise InputError(f"{path.name} has too few values to be a field: it needs six each way.")
    return field


def _field_name(arrays: Arrays, variable: str | None) -> str:
    if variable is not None:
        if variable not in arrays.stored:
            raise InputError(
                f"{arrays.path.name} has no `{variable}`. {suggestion(variable, arrays.stored)}"
            )
        return variable
    candidates = [
        name
        for name, entry in arrays.stored.items()
        if name.lower() not in ("x", "y", "r") and math.prod(entry.shape) >= 16
    ]
    if name := arrays.find("u", "data") or (candidates[0] if len(candidates) == 1 else None):
        return name
    if not candidates:
        raise InputError(
            f"{arrays.path.name} holds no array of numbers large enough to be a field."
        )
    raise InputError(
        f"{arrays.path.name} holds several arrays, and none is called u. Set start.variable to "
        f"one of {', '.join(candidates)}."
    )


def _unflattened(path: Path, values: Array) -> Array:
    side = math.isqrt(values.size)
    if values.ndim == 1 and side * side != values.size:
        raise InputError(
            f"{path.name} holds {values.size} values, which is not a square number. If it is a "
            'profile, set domain.shape = "line" or "radial".'
        )
    # MATLAB's u(:) goes down the columns; NumPy's ravel goes along the rows.
    by_columns = path.suffix.lower() == ".mat"
    return (
        values
        if values.ndim == 2
        else values.reshape((side, side), order="F" if by_columns else "C")
    )


def _from_rows(path: Path, x: Array, y: Array, values: Array) -> FileField:
    (across, column), (up, row) = (np.unique(axis, return_inverse=True) for axis in (x, y))
    if len(np.unique(row * len(across) + column)) != len(values) or len(across) * len(up) != len(
        values
    ):
        raise InputError(
            f"The rows x, y, u of {path.name} do not fill a rectangular grid once each."
        )
    matrix = np.empty((len(up), len(across)))
    matrix[row, column] = values
    return FileField(matrix, (up, across))


def _from_matrix(path: Path, values: Array, x: Array | None, y: Array | None) -> FileField:
    if x is None:
        if values.shape[0] != values.shape[1]:
            raise InputError(
                f"{path.name} holds {values.shape[0]} × {values.shape[1]} values and no "
                "coordinates. The domain is square: save x and y too, or a square matrix."
            )
        return FileField(values, None)
    y = x if y is None else y
    if x.shape == y.shape == values.shape:
        return _from_rows(path, x.ravel(), y.ravel(), values.ravel())
    if values.shape != (y.size, x.size):
        values = values.T
    if values.shape != (y.size, x.size) or x.ndim != 1 or y.ndim != 1:
        return _mismatch(path, values, x)
    y, values = increasing(path, y, values)
    x, transposed = increasing(path, x, values.T)
    return FileField(transposed.T, (y, x))


def _mismatch(path: Path, values: Array, x: Array) -> FileField:
    raise InputError(
        f"In {path.name} the field has shape {values.shape}, which does not fit "
        f"x, of shape {x.shape}."
    )
