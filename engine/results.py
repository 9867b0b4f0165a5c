"""A stored run as its users see it: a table, fields and spectra as xarray objects."""

import csv
import io
import math
import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..store import Reader
from .device import Array
from .domains.base import Domain
from .quality import point_warnings
from .study import Study
from .study.building import domain_of
from .study.values import check_values

if TYPE_CHECKING:
    import xarray as xr

_INFO = ("status", "message", "points", "closed", "seconds", "device", "warnings", "study")
_COUNTS = ("point", "spots", "unstable", "curve", "side")


class Run:
    """A run on disk, finished or not. Each call reads what has been committed by then."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.reader = Reader(self.path)

    def __repr__(self) -> str:
        info = self.info()
        return f"<Run {self.study.title!r}: {info['status']}, {info['points']} points, {self.path}>"

    @cached_property
    def study(self) -> Study:
        return check_values(self.reader.attributes()["study"])

    @cached_property
    def domain(self) -> Domain:
        return domain_of(self.study)

    def info(self, point: int | None = None) -> dict[str, Any]:
        """The run's status and study or, of one point, its row, warnings and eigenvalues."""
        if point is None:
            attributes = self.reader.attributes()
            names = (*_INFO, "newton", "perturbation", "moved", "notes", "format", "version")
            return {name: attributes[name] for name in names if name in attributes}
        eigenvalues = [value._asdict() for value in self.reader.eigenvalues(int(point))]
        row = self.row(int(point))
        return {**row, "warnings": point_warnings(self.study, row), "eigenvalues": eigenvalues}

    def columns(self) -> dict[str, Array]:
        """The table as plain arrays, its rows sorted by arclength or time."""
        table, axis = self.reader.table(), self.study.axis
        curves = table.get("curve", 0 * table["point"])
        order = np.lexsort((table["point"] * np.sign(table[axis]), table[axis], curves))
        names = dict.fromkeys(["point", axis, *table])
        return {name: table[name][order] for name in names}

    def row(self, point: int) -> dict[str, Any]:
        """A point's row as Python values, with None where it is empty."""
        return {name: plain(name, column[0]) for name, column in self.reader.table(point).items()}

    def table(self) -> "xr.Dataset":
        """One variable for each column, along `point`, sorted by arclength or time."""
        import xarray as xr

        columns = self.columns()
        points = columns.pop("point")
        columns["spots"] = columns["spots"].astype(int)
        variables = {name: ("point", column) for name, column in columns.items()}
        return xr.Dataset(variables, {"point": points}, {"title": self.study.title})

    def csv(self) -> str:
        """The table as text, one row a point."""
        columns, text = self.columns(), io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(map(plain, columns, row) for row in zip(*columns.values(), strict=True))
        return text.getvalue()

    def axes(self, points: int | None = None, half_width: float | None = None) -> dict[str, Array]:
        """Cartesian axes, left end included and right end not: by default the whole domain's."""
        keys = self.study.domain
        own = keys.points if keys.shape in ("line", "plane") else min(2 * keys.points, 640)
        width = half_width or keys.half_width
        x = np.linspace(-width, width, points or own, endpoint=False)
        return {"x": x} if keys.shape == "line" else {"y": x, "x": x}

    def sample(self, point: int, axes: dict[str, Array]) -> Array:
        """A solution on Cartesian axes, as [y, x] or [x]."""
        u = self.reader.values(int(point))
        values = self.domain.on_grid(u, axes["x"], axes.get("y", np.zeros(1)))
        return values if "y" in axes else values[0]

    def field(
        self, point: int, *, points: int | None = None, half_width: float | None = None
    ) -> "xr.DataArray":
        """A solution on a Cartesian grid, interpolated as accurately as it was computed."""
        import xarray as xr

        axes = self.axes(points, half_width)
        values = self.sample(point, axes)
        row = {name: value for name, value in self.row(int(point)).items() if value is not None}
        return xr.DataArray(values, axes, list(axes), "u", row)

    def eigenvalues(self, point: int) -> "xr.Dataset":
        """A point's leading eigenvalues along `rank`: real, imag, neutral and symmetry."""
        import xarray as xr

        values = self.reader.eigenvalues(int(point))
        kinds = {"real": float, "imag": float, "neutral": bool, "symmetry": str}
        return xr.Dataset(
            {n: ("rank", np.array([getattr(v, n) for v in values], t)) for n, t in kinds.items()}
        )

    def spectra(self) -> Array:
        """Real parts as [point, rank], in order of discovery: no neutral modes, NaN for none."""
        stored = self.reader._read("eigenvalues", slice(self.reader.attributes()["points"]))
        real = np.where(stored[..., 2] == 0, stored[..., 0], np.nan)
        falling = -np.sort(-real, axis=1)
        return falling[:, : np.isfinite(real).sum(axis=1).max(initial=0)]


def plain(name: str, value: Any) -> str | int | float | None:
    """An entry of the table as JSON and CSV show it."""
    if name == "kind":
        return str(value)
    if math.isnan(value):
        return None
    return int(value) if name in _COUNTS else float(value)
