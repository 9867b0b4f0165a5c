"""Pseudo-arclength continuation with adaptive steps, as an iterator of points."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace

from ..errors import ComputationError
from ..model.formula import Parameters
from ..point import Point
from . import geometry
from .arc import Arc, Event
from .curve import Curve, Metric, Node, StepError, Vector
from .trail import Bookmark, Retracing, Trail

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
        # How to go on after the latest point.
        self.bookmark = Bookmark(step=_FIRST_STEP)
        # Where other directions stopped, that point's kind, and the ending of a meeting there.
        self.other_tips: Sequence[tuple[Vector, str, str]] = ()

    @abstractmethod
    def special_points(self, arc: Arc) -> list[Event]:
        """What lies on a step, apart from marks, the range's ends and the return to the start."""

    @abstractmethod
    def report(self, event: Event, position: float, near: Node | None = None) -> Point: ...

    def points(self, trail: Trail | None = None) -> Generator[Point, None, Ending]:
        """The points after the start, or after a trail, with their distance from the start."""
        curve, trail = self.curve, trail or Trail()
        if ending := self._ended_already(trail):
            return ending
        distance, folds, count = self._pick_up(trail), trail.folds, len(trail.points)
        retracing = Retracing(curve, trail, self.limits.marks)
        while True:
            try:
                arc = self.attempt(curve.metric(self.node.at))
                events = self._events(arc)
            except StepError as reason:
                self.retreat(reason)
                continue
            events, distance = retracing.unreported(arc, events, distance)
            while events:
                event = events.pop(0)
                count, folds = count + 1, folds + (event.kind == "fold")
                self._mark(arc, event, count, folds)
                yield self.report(event, distance + event.place, arc.nearest(event.place))
                if self.bookmark.ending:
                    return Ending(self.bookmark.ending, self.bookmark.closed)
                arc.forget_before(event.place)
            turn = arc.metric.angle(arc.first.tangent, arc.last.tangent)
            self.step *= min(1.6, max(0.6, _TURN / max(turn, 1e-9)))
            distance += arc.length
            self.node = replace(arc.last, phases=curve.phases(arc.last.at))
            self.previous = Arc(curve, arc.metric, arc.first, arc.last)

    def _mark(self, arc: Arc, event: Event, count: int, folds: int) -> None:
        """Move the bookmark on to an event, and apply the stopping rules to it."""
        ending = event.ending and f"{event.ending} at {self.curve.name} = {event.node.at.p:.6g}"
        if event.kind == "fold" and folds == self.limits.folds:
            ending = f"stops at fold {folds}, as asked"
        if count >= self.limits.points and not ending:
            event.kind, ending = event.kind or "end", f"stops at the limit of {count} points"
        self.bookmark = replace(
            self.bookmark,
            ending=ending or "",
            final=bool(event.ending) and not event.by_rule,
            closed=event.ending == geometry.CLOSES,
        )
        if event.node is arc.last:
            rate = arc.metric.unit(arc.last.tangent).p / arc.metric.parameter_scale
            anchors = self.bookmark.anchors[-1], count
            self.bookmark = replace(self.bookmark, anchors=anchors, step=self.step, rate=rate)

    def has_room(self, parameters: Parameters) -> bool:
        """Whether the study's ranges let the curve go on from a state."""
        return parameters[self.curve.name] not in self.curve.bounds

    def _ended_already(self, trail: Trail) -> Ending | None:
        curve, limits, start, mark = self.curve, self.limits, self.start, trail.bookmark
        if not trail.points:
            if start.tangent.p and start.at.p == curve.bounds[start.tangent.p > 0]:
                return Ending(f"starts at the end of the range, {curve.name} = {start.at.p:g}")
            return None
        spent = 0 < limits.folds <= trail.folds or len(trail.points) >= limits.points
        if mark.final or spent or not self.has_room(trail.points[-1].parameters):
            return Ending(mark.ending or "has passed its stopping rule already")
        return None

    def _pick_up(self, trail: Trail) -> float:
        """Stand where a trail's last whole step ended, and give the distance to there."""
        curve, mark = self.curve, trail.bookmark
        if not mark.anchors[-1]:
            return 0.0
        before, last = (trail.points[n - 1].on(curve) if n else self.start.at for n in mark.anchors)
        node, metric = curve.node_at(last, last - before), curve.metric(last)
        # The chord gives the way, unless a state has slid further along the grid than it stepped.
        if abs(mark.rate) > 1e-3 and node.tangent.p * mark.rate < 0:
            node.tangent = node.tangent * -1
        else:
            first = curve.node_at(before, last - before) if mark.anchors[0] else self.start
            self.previous = Arc(curve, metric, first, node)
        self.node, self.step, self.bookmark = node, mark.step, mark
        return trail.points[mark.anchors[-1] - 1].position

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
            curved = previous.interpolate(previous.length + onwards)
            if metric.norm(curved[0] - guess) < _MOST_TURN / 2 * step:
                guess, ahead = curved
        for phase in node.phases:
            # Extrapolation would magnify any slip, step after step.
            guess -= curve.part_along(phase, guess - node.at)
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
                events.append(replace(event, ending="reaches the end of the range", by_rule=True))
        closing = geometry.through_start(arc, self.start)
        events += filter(None, [closing])
        for mark in set(self.limits.marks) - set(self.curve.bounds):
            # A mark at the start's own value would double the closing point.
            if not (closing and mark == self.start.at.p):
                events += geometry.crossings(arc, mark, "mark", end)
        if end == arc.length and not any(event.node is arc.last for event in events):
            events.append(Event(arc.length, arc.last, ""))
        for tip in self.other_tips:
            events = geometry.ended_at(arc, *tip, events)
        return sorted(events, key=lambda event: event.place)
