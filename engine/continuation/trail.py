"""What was reported of a direction before it was interrupted, and how to go on past it.

A special point is no place to start from: its tangent may be singular, and the sign of its critical
eigenvalue is noise. So the branch is picked up at the end of its last whole step, and what it then
meets for a second time is left out.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..device import Array
from ..model.formula import Parameters
from .arc import Arc, Event
from .curve import Curve, Vector

# A special point found again may lie this far beyond the last one reported.
_SLACK = 0.02


@dataclass(frozen=True)
class Reported:
    kind: str
    position: float
    parameters: Parameters
    field: Callable[[], Array]

    def on(self, curve: Curve) -> Vector:
        return curve.vector(self.field(), self.parameters)


@dataclass(frozen=True)
class Bookmark:
    """Stored with each point. docs/store.md describes the fields."""

    anchors: Sequence[int] = (0,)
    step: float = 0.0
    rate: float = 0.0
    ending: str = ""
    final: bool = False
    closed: bool = False


@dataclass(frozen=True)
class Trail:
    points: Sequence[Reported] = ()
    bookmark: Bookmark = Bookmark()

    @property
    def folds(self) -> int:
        return sum(point.kind == "fold" for point in self.points)


class Retracing:
    """Passes over the points that were reported after the last whole step."""

    def __init__(self, curve: Curve, trail: Trail, marks: Sequence[float]) -> None:
        self._curve, self._marks = curve, marks
        self._ahead = list(trail.points[trail.bookmark.anchors[-1] :])
        self._tip = self._ahead[-1].position if self._ahead else -1.0
        self._known = Counter(self._key(p.kind, p.parameters[curve.name]) for p in self._ahead)

    def _key(self, kind: str, value: float) -> tuple[str, float]:
        return ("mark", value) if kind in ("mark", "end") and value in self._marks else (kind, 0.0)

    def unreported(
        self, arc: Arc, events: Sequence[Event], distance: float
    ) -> tuple[list[Event], float]:
        """The new events of a step, and its distance, adjusted to agree with the old points."""
        while self._ahead and (place := arc.place_of(self._ahead[0].on(self._curve))) <= arc.length:
            distance = self._ahead.pop(0).position - place
        new = []
        for event in events:
            beyond = -1.0 if self._ahead else distance + event.place - self._tip
            key = self._key(event.kind, event.node.at.p)
            if event.ending:
                new.append(event)
            elif event.kind and self._known[key] and beyond < _SLACK:
                self._known[key] -= 1
            elif event.kind or beyond > 1e-3 * arc.length:
                new.append(event)
        return new, distance
