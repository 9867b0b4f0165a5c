"""Reading a run, also while it is being written."""

from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray

from .attributes import read_attributes
from .control import is_abandoned, labels_of
from .format import EIGENVALUE_PARTS, Eigenvalue, StoreError


class Reader:
    """A run on disk. Every call reads afresh, and sees committed points only."""

    def __init__(self, path: Path) -> None:
        self.path = path
        read_attributes(self.path)

    def attributes(self) -> dict[str, Any]:
        attributes = read_attributes(self.path)
        if attributes["status"] == "running" and is_abandoned(self.path):
            # The writer may have finished between the two looks.
            attributes = read_attributes(self.path)
            if attributes["status"] == "running":
                attributes["status"] = "failed"
                attributes["message"] = "The process computing this run died. Its points are kept."
        labels = labels_of(self.path)
        if "title" in labels:
            attributes["study"]["title"] = labels["title"]
        return attributes | {"notes": labels.get("notes", "")}

    def table(self, first: int = 0, stop: int | None = None) -> dict[str, NDArray[Any]]:
        """The columns of the points from `first` to before `stop`, in order of discovery."""
        attributes = read_attributes(self.path)
        stop = attributes["points"] if stop is None else min(stop, attributes["points"])
        points, rows = np.arange(first, stop), np.empty((0, len(attributes["columns"])))
        if len(points):
            rows = self._read("table", slice(first, stop))
        if len(rows) != len(points):
            raise StoreError(f"{self.path} is damaged: its table lacks some of its points.")
        columns = dict(zip(attributes["columns"], rows.T, strict=True))
        columns["kind"] = np.array(attributes["kinds"])[columns["kind"].astype(int)]
        return {"point": points, **columns}

    def values(self, point: int) -> NDArray[Any]:
        """The solution, one value an orbit."""
        self._require(point)
        return self._read("u", point)

    def eigenvalues(self, point: int) -> list[Eigenvalue]:
        labels = self._require(point)["symmetries"]
        return [
            Eigenvalue(real, imag, bool(neutral), labels[int(label)])
            for real, imag, neutral, label in self._read("eigenvalues", point).tolist()
            if not np.isnan(real)
        ]

    def spectra(self, first: int = 0) -> NDArray[Any]:
        """The eigenvalues of the points from `first` on, as stored: [point, rank, part]."""
        count = read_attributes(self.path)["points"]
        if first >= count:
            return np.empty((0, 0, len(EIGENVALUE_PARTS)))
        return self._read("eigenvalues", slice(first, count))

    def _require(self, point: int) -> dict[str, Any]:
        attributes = read_attributes(self.path)
        count = attributes["points"]
        if not 0 <= point < count:
            held = f"its points are 0 to {count - 1}" if count else "it has no points"
            raise StoreError(f"{self.path} has no point {point}: {held}.")
        return attributes

    def _read(self, name: str, where: int | slice) -> NDArray[Any]:
        try:
            array = zarr.open_array(self.path / name, mode="r", zarr_format=3)
            data = np.asarray(array[where])
        except (OSError, ValueError, RuntimeError, IndexError) as error:
            raise StoreError(f"{self.path} is damaged: cannot read `{name}` ({error}).") from error
        # zarr fills in a missing chunk silently; a committed row or field never starts with NaN.
        if name != "eigenvalues" and np.isnan(data[..., 0]).any():
            raise StoreError(f"{self.path} is damaged: part of `{name}` is missing.")
        return data
