"""The named arrays in a file of any kind. Each is loaded only when asked for."""

import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
import scipy.io

from ..device import Array
from ..errors import InputError
from .columns import read_columns
from .limits import TEXT_ENDINGS, check_file, check_shape

_MATLAB_NUMBERS = ("double", "single", "logical", "int", "uint")


@dataclass(frozen=True)
class Stored:
    shape: tuple[int, ...]
    load: Callable[[], Array]


class Arrays:
    """A file's numeric arrays. One that has no name in its file is called `data`."""

    def __init__(self, path: Path) -> None:
        check_file(path)
        self.path, ending = path, path.suffix.lower()
        with self._reading():
            if ending in TEXT_ENDINGS or (ending == ".mat" and _is_ascii(path)):
                self.stored = _text(path)
            elif ending in (".mat", ".nc") and _is_hdf5(path):
                self.stored = _hdf5(path, transposed=ending == ".mat")
            else:
                self.stored = {".mat": _mat, ".nc": _netcdf, ".npy": _npy, ".npz": _npz}[ending](
                    path
                )

    def find(self, *names: str) -> str | None:
        """The first of these names that the file has, in either case."""
        known = {name.lower(): name for name in sorted(self.stored)}
        return next((known[name] for name in names if name in known), None)

    def load(self, name: str) -> Array:
        check_shape(self.path, self.stored[name].shape)
        with self._reading():
            values = np.asarray(self.stored[name].load())
        if values.dtype.kind == "c" and np.abs(values.imag).max() <= 1e-10 * np.abs(values).max():
            values = values.real
        if values.dtype.kind not in "fiub":
            raise InputError(f"`{name}` in {self.path.name} is not an array of real numbers.")
        if not np.isfinite(values).all():
            raise InputError(f"`{name}` in {self.path.name} contains NaN or infinity.")
        return np.squeeze(values).astype(float)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # Each library has its own ways to refuse a damaged file.
            raise InputError(
                f"{self.path.name} cannot be read as a {self.path.suffix} file: {error}"
            ) from error


def _text(path: Path) -> dict[str, Stored]:
    return {
        # Three columns are x, y and u: one value of the field a row.
        name: Stored(array.shape[:1] if array.shape[1:] == (3,) else array.shape, array.copy)
        for name, array in read_columns(path).items()
    }


def _is_ascii(path: Path) -> bool:
    """MATLAB's `save -ascii` keeps whatever ending it is given."""
    with path.open("rb") as file:
        return not file.read(128).translate(None, b"0123456789.eE+- \t\r\n")


def _x_comes_first(dimensions: Sequence[str]) -> bool:
    return [name for name in map(str.lower, dimensions) if name in ("x", "y")] == ["x", "y"]


def _is_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(520)
    return b"\x89HDF" in (start[:4], start[512:516])


def _hdf5(path: Path, *, transposed: bool) -> dict[str, Stored]:
    """MATLAB's v7.3, which holds arrays with their axes reversed, and netCDF-4."""
    import h5py

    def load(name: str) -> Array:
        with h5py.File(path, "r") as file:
            data = file[name]
            values, dimensions = data[()], [d[0].name.lstrip("/") for d in data.dims if len(d)]
            if "_FillValue" in data.attrs:
                values = np.where(values == data.attrs["_FillValue"], np.nan, values)
            values = values * data.attrs.get("scale_factor", 1) + data.attrs.get("add_offset", 0)
            return values.T if transposed or _x_comes_first(dimensions) else values

    with h5py.File(path, "r") as file:
        # Links, external storage and virtual data sets could reach into other files.
        own = (n for n in file if isinstance(file.get(n, getlink=True), h5py.HardLink))
        return {
            name: Stored(data.shape, partial(load, name))
            for name, data in ((name, file[name]) for name in own)
            if isinstance(data, h5py.Dataset)
            and not (data.external or data.is_virtual)
            and data.attrs.get("MATLAB_class") not in (b"char", b"cell")
            and "not a netCDF variable" not in str(data.attrs.get("NAME"))
        }


def _mat(path: Path) -> dict[str, Stored]:
    def load(name: str) -> Array:
        return scipy.io.loadmat(path, variable_names=[name])[name]

    listed = scipy.io.whosmat(path)
    return {
        n: Stored(s, partial(load, n)) for n, s, kind in listed if kind.startswith(_MATLAB_NUMBERS)
    }


def _netcdf(path: Path) -> dict[str, Stored]:
    def load(name: str) -> Array:
        with scipy.io.netcdf_file(path, mmap=False, maskandscale=True) as file:
            variable = file.variables[name]
            values = np.ma.filled(variable[:].astype(float), np.nan)
            return values.T if _x_comes_first(variable.dimensions) else values

    with scipy.io.netcdf_file(path, mmap=True) as file:
        shapes = {name: file.variables[name].shape for name in file.variables}
    return {name: Stored(shape, partial(load, name)) for name, shape in shapes.items()}


def _npy_shape(file: IO[bytes]) -> tuple[int, ...] | None:
    """The shape from the header alone, or None if the array is not of plain numbers."""
    old = np.lib.format.read_magic(file) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, _, dtype = read(file)
    return shape if dtype.kind in "fiubc" else None


def _npy(path: Path) -> dict[str, Stored]:
    with path.open("rb") as file:
        if (shape := _npy_shape(file)) is None:
            raise InputError(f"{path.name} holds Python objects or text, not plain numbers.")
    return {"data": Stored(shape, partial(np.load, path, allow_pickle=False))}


def _npz(path: Path) -> dict[str, Stored]:
    def load(name: str) -> Array:
        with np.load(path, allow_pickle=False) as file:
            return file[name]

    with zipfile.ZipFile(path) as archive:
        members = [name for name in archive.namelist() if name.endswith(".npy")]
        shapes = {name.removesuffix(".npy"): _npy_shape(archive.open(name)) for name in members}
    return {n: Stored(shape, partial(load, n)) for n, shape in shapes.items() if shape is not None}
