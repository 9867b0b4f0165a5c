"""Pseudo-arclength continuation with adaptive steps, as an iterator of points."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace

from ..errors import ComputationError
from ..point import Point
from . import geometry
from .arc import Arc, Event
from .curve import Curve, Metric, Node, StepError, Vector

# The tangent's turn in a step, in radians: the aim, and the most that is accepted. A larger turn
# lets the corrector land on a neighbouring segment of the snake.
_TURN, _MOST_TURN = 0.2, 0.35
# The most that a step changes u, beside its maximum, and the parameter, beside its range.
_FIELD_STEP, _RANGE_STEP = 0.12, 1 / 30
_FIRST_STEP, SHORT_STEP, _LEAST_STEP = 0.05, 2e-3, 1e-6


@dataclass(frozen=True)
class Limits:
    """When to stop, and where to put marks. With no folds given, folds do not stop the branch."""

    folds: int
    points: int
    marks: Sequence[float] = ()


@dataclass(frozen=True)
class Ending:
    """Why a direction ended, as the rest of a sentence about the branch."""

    reason: str
    closed: bool = False


class Stepper(ABC):
    """Follows a curve from `start`, along its tangent. A subclass knows what lies on it."""

    def __init__(self, curve: Curve, start: Node, limits: Limits) -> None:
        self.curve, self.start, self.limits = curve, start, limits
        self.node, self.step = start, _FIRST_STEP
        self.previous: Arc | None = None

    @abstractmethod
    def special_points(self, arc: Arc) -> list[Event]:
        """What lies on a step, apart from marks, the range's ends and the return to the start."""

    @abstractmethod
    def report(self, event: Event, position: float, near: Node | None = None) -> Point: ...

    def points(self) -> Generator[Point, None, Ending]:
        """The points after the start, with their distance from it."""
        curve, limits, start = self.curve, self.limits, self.start
        if start.tangent.p and start.at.p == curve.bounds[start.tangent.p > 0]:
            return Ending(f"starts at the end of the range, {curve.name} = {start.at.p:g}")
        distance, folds, count = 0.0, 0, 0
        while True:
            try:
                arc = self.attempt(curve.metric(self.node.at))
                events = self._events(arc)
            except StepError as reason:
                self.retreat(reason)
                continue
            for event in events:
                count, folds = count + 1, folds + (event.kind == "fold")
                ending = event.ending and f"{event.ending} at {curve.name} = {event.node.at.p:.6g}"
                if event.kind == "fold" and folds == limits.folds:
                    ending = f"stops at fold {folds}, as asked"
                if count >= limits.points and not ending:
                    event.kind, ending = (
                        event.kind or "end",
                        f"stops at the limit of {count} points",
                    )
                yield self.report(event, distance + event.place, arc.nearest(event.place))
                if ending:
                    return Ending(ending, closed=event.node is start)
            turn = arc.metric.angle(arc.first.tangent, arc.last.tangent)
            self.step *= min(1.6, max(0.6, _TURN / max(turn, 1e-9)))
            distance += arc.length
            self.node, self.previous = replace(arc.last, phases=curve.phases(arc.last.at)), arc

    def retreat(self, reason: StepError) -> None:
        self.step, self.previous = self.step / 2, None
        if self.step < _LEAST_STEP:
            raise ComputationError(
                f"The branch cannot be followed past {self.curve.name} = {self.node.at.p:.6g}: "
                f"even for the shortest step, {reason}. Try a finer grid (domain.points) or a "
                "larger domain (domain.half_width)."
            ) from None

    def attempt(self, metric: Metric) -> Arc:
        """Predict and correct one step, and refuse it unless it is plainly on the same branch."""
        curve, node, previous = self.curve, self.node, self.previous
        heading = metric.unit(node.tangent)
        self.step = step = min(self.step, self.longest_step(metric, heading))
        guess, ahead = node.at + heading * step, heading
        if previous:
            # The last step's cubic, carried on, is a closer guess than the tangent.
            onwards = step * previous.metric.dot(previous.chord, heading)
            whole = Arc(curve, previous.metric, previous.first, previous.last)
            curved = whole.interpolate(whole.length + onwards)
            if metric.norm(curved[0] - guess) < _MOST_TURN / 2 * step:
                guess, ahead = curved
        # The model may be undefined outside the range, so a step that would leave it lands on it.
        inside = min(max(guess.p, curve.bounds[0]), curve.bounds[1])
        lands = inside not in (guess.p, node.at.p)
        if lands:
            share = (inside - node.at.p) / (guess.p - node.at.p)
            guess = Vector((node.at + (guess - node.at) * share).u, inside)
        last = curve.node(guess, ahead, metric, node.phases, across=None if lands else heading)
        chord = last.at - node.at
        turn = metric.angle(heading, last.tangent)
        # On a smooth arc the chord lies half way between the tangents.
        skew = metric.angle(chord, heading + last.tangent) if metric.norm(chord) > 1e-9 else 0.0
        if not (turn < _MOST_TURN and skew < _MOST_TURN / 5 and metric.norm(chord) < 1.5 * step):
            raise StepError("the branch turns too sharply")
        return Arc(curve, metric, node, last)

    def longest_step(self, metric: Metric, heading: Vector) -> float:
        curve = self.curve
        field = curve.problem.device.largest(heading.u) / curve.amplitude(self.node.at.u)
        most = min(_RANGE_STEP * (curve.bounds[1] - curve.bounds[0]), metric.parameter_scale)
        return 1 / max(field / _FIELD_STEP, abs(heading.p) / most)

    def _events(self, arc: Arc) -> list[Event]:
        """All that there is to report of a step, in order, up to its end or the branch's."""
        events = self.special_points(arc)
        end = min([arc.length] + [event.place for event in events if event.ending])
        for bound in self.curve.bounds:
            for event in geometry.crossings(arc, bound, "end", end):
                events.append(replace(event, ending="reaches the end of the range"))
        closing = geometry.through_start(arc, self.start)
        events += filter(None, [closing])
        for mark in set(self.limits.marks) - set(self.curve.bounds):
            # A mark at the start's own value would double the closing point.
            if not (closing and mark == self.start.at.p):
                events += geometry.crossings(arc, mark, "mark", end)
        if end == arc.length and not any(event.node is arc.last for event in events):
            events.append(Event(arc.length, arc.last, ""))
        return sorted(events, key=lambda event: event.place)
