"""The points that a run already has, from which its job goes on."""

from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from ...store import Reader
from ..continuation.trail import Bookmark, Reported, Trail
from ..device import Array, Device
from ..point import Point
from ..study import Study


class Past:
    """With no reader it is empty. Each direction of each curve has a bookmark."""

    def __init__(self, study: Study, device: Device, reader: Reader | None = None) -> None:
        self._study, self._device, self._reader = study, device, reader
        self._table = reader.table() if reader else {}
        self.count = len(self._table.get("point", ()))
        self._bookmarks = dict(reader.attributes().get("bookmarks", {})) if reader else {}
        self._tips = {
            (curve, sign): self.point(number)
            for curve in np.unique(self._table.get("curve", [0])).astype(int).tolist()
            for sign in (1, -1)
            for number in self.along(curve, sign)[-1:]
        }
        self._left: set[tuple[int, int]] = set()

    def point(self, number: int, offset: float = 0.0) -> Reported:
        """Its position is its distance from the start, less the offset."""
        row = {name: column[number] for name, column in self._table.items()}
        varied = {name: float(row[name]) for name in self._study.varied}
        position = abs(float(row[self._study.axis])) - offset
        parameters = {**self._study.parameters, **varied}
        return Reported(str(row["kind"]), position, parameters, partial(self._field, number))

    def _field(self, number: int) -> Array:
        assert self._reader is not None
        return self._device.put(self._reader.values(number))

    def on_curve(self, curve: int) -> list[int]:
        """A curve's points in order of discovery, so its start comes first."""
        return np.flatnonzero(self._table.get("curve", np.zeros(self.count)) == curve).tolist()

    def along(self, curve: int, sign: int) -> list[int]:
        axis = self._study.axis
        return [n for n in self.on_curve(curve)[1:] if _sign(self._table[axis][n]) == sign]

    def trail(self, curve: int, sign: int, gap: float = 0.0) -> Trail:
        """After a gap, a direction's first point is its own start and no part of its trail."""
        points = [self.point(number, gap) for number in self.along(curve, sign)[bool(gap) :]]
        return Trail(points, self.bookmark(curve, sign))

    def bookmark(self, curve: int, sign: int) -> Bookmark:
        return Bookmark(**self._bookmarks.get(_name(curve, sign), {}))

    def tips(self, but: tuple[int, int]) -> list[tuple[int, Reported, Bookmark]]:
        """The curve, latest point and bookmark of every other direction that has begun."""
        return [(way[0], tip, self.bookmark(*way)) for way, tip in self._tips.items() if way != but]

    def note(self, curve: int, sign: int, point: Point, bookmark: Bookmark) -> Mapping[str, Any]:
        """Take in a direction's new point, and give the attribute that records its bookmark."""
        u = point.u
        self._tips[curve, sign] = Reported(point.kind, point.position, point.parameters, lambda: u)
        self._bookmarks = {**self._bookmarks, _name(curve, sign): asdict(bookmark)}
        return {"bookmarks": self._bookmarks}

    def former_end(self, point: Point) -> tuple[int, str] | None:
        """The old end that a new point goes beyond, and the kind that it has from now on."""
        way = int(point.columns.get("curve", 0)), _sign(point.position)
        if way in self._left:
            return None
        self._left.add(way)
        for number in self.along(*way)[-1:]:
            if self._table["kind"][number] == "end":
                keys = self._study.continuation
                follows = self._study.job != "simulation"
                return number, "mark" * (
                    follows and self._table[keys.parameter][number] in keys.marks
                )
        return None


def _sign(position: float) -> int:
    return -1 if np.signbit(position) else 1


def _name(curve: int, sign: int) -> str:
    return f"{curve}{'+' if sign > 0 else '-'}"
