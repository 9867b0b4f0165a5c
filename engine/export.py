"""One solution as a file for other programs. Each format holds u[y, x] with its axes."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import scipy.io

from .errors import InputError
from .results import Run

if TYPE_CHECKING:
    import xarray as xr


def export_solution(run: Run, point: int, out: str | os.PathLike[str]) -> None:
    """Write a point as .npz, .mat, .nc or .csv, by the file's ending."""
    path = Path(out)
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"Cannot export to `{path.name}`: end its name in {', '.join(_WRITERS)}.")
    field = run.field(point)
    field.attrs |= {"study": run.study.to_toml(), "version": run.info()["version"]}
    try:
        _WRITERS[path.suffix.lower()](field, path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def _variables(field: "xr.DataArray") -> dict:
    return {**field.attrs, **{axis: field[axis].values for axis in field.dims}, "u": field.values}


def _npz(field: "xr.DataArray", path: Path) -> None:
    with path.open("wb") as file:
        np.savez_compressed(file, **_variables(field))


def _mat(field: "xr.DataArray", path: Path) -> None:
    # Loading variables named max and min would hide MATLAB's functions.
    variables = {f"u_{k}" if k in ("max", "min") else k: v for k, v in _variables(field).items()}
    with path.open("wb") as file:
        scipy.io.savemat(file, variables, do_compression=True, oned_as="column")


def _netcdf(field: "xr.DataArray", path: Path) -> None:
    path.write_bytes(field.to_dataset().to_netcdf(engine="scipy"))


def _csv(field: "xr.DataArray", path: Path) -> None:
    names = sorted(map(str, field.dims))
    columns = [*np.meshgrid(*(field[name].values for name in names)), field.values]
    rows = np.column_stack([column.ravel() for column in columns])
    np.savetxt(path, rows, fmt="%.17g", delimiter=",", header=",".join([*names, "u"]), comments="")


_WRITERS: dict[str, Callable[["xr.DataArray", Path], None]] = {
    ".npz": _npz,
    ".mat": _mat,
    ".nc": _netcdf,
    ".csv": _csv,
}
SOLUTION_FORMATS = tuple(ending.removeprefix(".") for ending in _WRITERS)
