"""Writing a run.

zarr replaces each file atomically. A point's data go first and the count of points last, and
readers stop at the count, so they never see half a point.
"""

import shutil
import uuid
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

import numpy as np
import zarr
from filelock import Timeout
from zarr.codecs import BloscCodec

from .control import CONTROL, writer_lock
from .format import EIGENVALUE_PARTS, FORMAT, KINDS, Grid, Record, StoreError

# Arrays grow by this many points at a time, since resizing costs as much as writing.
_GROWTH = 64
_RANKS = 32
# A reader holds the lock for an instant when it asks whether the writer is alive.
_LOCK_PATIENCE = 1.0


def create(
    path: Path, study: Mapping[str, Any], columns: Sequence[str], version: str, *, background: bool
) -> None:
    """Make an empty, queued run. It appears whole or not at all, and replaces nothing.

    A worker takes only `background` runs: any other is about to be started by its maker.
    """
    if path.exists() and not (path.is_dir() and not any(path.iterdir())):
        raise StoreError(f"{path} already exists, and is never overwritten. Choose another name.")
    draft = path.absolute().with_name(f".{uuid.uuid4().hex}.partial")
    attributes = {
        "format": FORMAT,
        "version": version,
        "created": datetime.now(UTC).isoformat(),
        "study": dict(study),
        "columns": ["kind", *columns],
        "kinds": list(KINDS),
        "symmetries": [],
        "background": background,
        "status": "queued",
        "message": "Waiting for the worker.",
        "points": 0,
        "progress": 0.0,
        "closed": False,
        "seconds": 0.0,
        "device": "",
        "warnings": [],
    }
    try:
        zarr.create_group(draft, attributes=attributes).create_group(CONTROL)
        if path.exists():
            path.rmdir()
        draft.rename(path)
    except OSError as error:
        shutil.rmtree(draft, ignore_errors=True)
        raise StoreError(f"Cannot create {path}: {error.strerror}.") from error


class Writer:
    """The one writer of a run, as a context manager."""

    def __init__(self, path: Path) -> None:
        self._lock = writer_lock(path)
        try:
            self._lock.acquire(timeout=_LOCK_PATIENCE)
        except Timeout:
            raise StoreError(f"Another process is writing {path}.") from None
        self._group = zarr.open_group(path, mode="r+", use_consolidated=False)
        self.attributes: dict[str, Any] = dict(self._group.attrs)
        self._arrays: dict[str, zarr.Array] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._lock.release()

    def update(self, **attributes: Any) -> None:
        self._group.update_attributes(attributes)
        self.attributes.update(attributes)

    def lay_out(self, grid: Grid) -> None:
        """Store the grid and make the arrays that will hold the points."""
        nodes = self._group.create_group("grid")
        for name in ("x", "y", "orbit"):
            data = np.atleast_2d(getattr(grid, name))
            nodes.create_array(name, data=data, chunks=data.shape, dimension_names=("j", "i"))
        nodes.create_array("weight", data=grid.weight, dimension_names=("unknown",))
        columns, unknowns = self.attributes["columns"], len(grid.weight)
        self._add("table", (_GROWTH, len(columns)), ("column",), columns=columns)
        self._add("u", (1, unknowns), ("unknown",))
        parts = list(EIGENVALUE_PARTS)
        self._add("eigenvalues", (16, _RANKS, len(parts)), ("rank", "part"), parts=parts)

    def append(self, record: Record, **attributes: Any) -> None:
        """Commit one point, together with any changes to the run's attributes."""
        point = self.attributes["points"]
        if point == self._arrays["table"].shape[0]:
            self._resize(point + _GROWTH)
        row = {**record.row, "kind": KINDS.index(record.kind)}
        self._arrays["table"][point] = np.array(
            [row.get(column, np.nan) for column in self.attributes["columns"]]
        )
        self._arrays["u"][point] = record.u
        labels = [value.symmetry for value in record.eigenvalues]
        symmetries = list(dict.fromkeys([*self.attributes["symmetries"], *labels]))
        if labels:
            spectra = self._arrays["eigenvalues"]
            if len(labels) > spectra.shape[1]:
                spectra.resize((spectra.shape[0], len(labels), spectra.shape[2]))
            spectra[point, : len(labels)] = np.array(
                [[*value[:3], symmetries.index(value.symmetry)] for value in record.eigenvalues]
            )
        self.update(**attributes, symmetries=symmetries, points=point + 1)

    def finish(self, **attributes: Any) -> None:
        """Drop the spare rows and record how the run ended."""
        self._resize(self.attributes["points"])
        self.update(**attributes)

    def _add(
        self, name: str, chunks: tuple[int, ...], dimensions: tuple[str, ...], **attributes: Any
    ) -> None:
        self._arrays[name] = self._group.create_array(
            name,
            shape=(0, *chunks[1:]),
            chunks=chunks,
            dtype="float64",
            fill_value=np.nan,
            compressors=BloscCodec(cname="lz4", shuffle="shuffle"),
            dimension_names=("point", *dimensions),
            attributes=attributes,
            config={"write_empty_chunks": True},
        )

    def _resize(self, points: int) -> None:
        for array in self._arrays.values():
            array.resize((points, *array.shape[1:]))
