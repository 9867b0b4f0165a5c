"""Pseudo-arclength continuation, as an iterator of points."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace

from ..errors import ComputationError
from ..point import Point
from ..solvers.drift import angularity
from ..solvers.pinning import come_to_rest
from . import geometry, stability, turning
from .arc import Arc, Event
from .curve import Curve, Metric, Node, StepError, Vector

# The tangent's turn in a step, in radians: the aim, and the most that is accepted. A larger turn
# lets the corrector land on a neighbouring segment of the snake.
_TURN, _MOST_TURN = 0.2, 0.35
# The most that a step changes u, beside its maximum, and the parameter, beside its range.
_FIELD_STEP, _RANGE_STEP = 0.12, 1 / 30
_FIRST_STEP, _SHORT_STEP, _LEAST_STEP = 0.05, 2e-3, 1e-6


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


def report(curve: Curve, event: Event, position: float, near: Node | None = None) -> Point:
    node, spectrum = event.node, curve.spectrum(event.node, near)
    free = event.kind in ("", "fold", "branch", "hopf") and not event.ending
    u, parameters = come_to_rest(
        curve.problem,
        node.at.u,
        curve.parameters(node.at.p),
        node.phases,
        curve.metric(node.at).normal_to(node.tangent, curve.name) if free else None,
    )
    return Point(u, parameters, position, event.kind, spectrum, frozenset(event.critical))


def follow(curve: Curve, start: Node, limits: Limits) -> Generator[Point, None, Ending]:
    """The points after `start`, the way its tangent points, with their distance from it."""
    bound = curve.bounds[start.tangent.p > 0]
    if start.at.p == bound and start.tangent.p:
        return Ending(f"starts at the end of the range, {curve.name} = {bound:g}")
    node, step, distance, folds, count = start, _FIRST_STEP, 0.0, 0, 0
    previous: Arc | None = None
    # A grid is not quite isotropic, and so joins a radial branch to those that bifurcate from it
    # by sharp bends. These are stepped over, never crept round.
    radial, vaulted = _is_radial(curve, start, 2e-3), False
    while True:
        metric = curve.metric(node.at)
        approach = turning.approach_of(previous, metric) if previous else None
        step = min(step, _longest_step(curve, metric, node))
        if approach:
            step = min(step, max(approach.longest_step(metric), step / 8))
        try:
            arc = turning.leap(approach, metric) if approach else None
            arc = arc or _advance(curve, metric, node, step, previous)
            if radial and not _is_radial(curve, arc.last, 5e-3):
                raise StepError("the radial state loses its symmetry to the grid")
            events = _events(arc, start, limits, force=radial or step < _SHORT_STEP)
        except StepError as reason:
            step, previous = step / 2, None
            if radial and step < 5 * _SHORT_STEP and not vaulted:
                step, vaulted = 4 * _FIRST_STEP, True
            if step < _LEAST_STEP:
                raise ComputationError(
                    f"The branch cannot be followed past {curve.name} = {node.at.p:.6g}: even for "
                    f"the shortest step, {reason}. Try a finer grid (domain.points) or a larger "
                    "domain (domain.half_width)."
                ) from None
            continue
        for event in events:
            count, folds = count + 1, folds + (event.kind == "fold")
            ending = event.ending and f"{event.ending} at {curve.name} = {event.node.at.p:.6g}"
            if event.kind == "fold" and folds == limits.folds:
                ending = f"stops at fold {folds}, as asked"
            if count >= limits.points and not ending:
                event.kind, ending = event.kind or "end", f"stops at the limit of {count} points"
            yield report(curve, event, distance + event.place, arc.nearest(event.place))
            if ending:
                return Ending(ending, closed=event.node is start)
        turn = metric.angle(arc.first.tangent, arc.last.tangent)
        step *= min(1.6, max(0.6, _TURN / max(turn, 1e-9)))
        distance, vaulted = distance + arc.length, False
        node, previous = replace(arc.last, phases=curve.phases(arc.last.at)), arc


def _is_radial(curve: Curve, node: Node, tolerance: float) -> bool:
    size = angularity(curve.problem, node.at.u, curve.parameters(node.at.p))
    return size is not None and size < tolerance


def _longest_step(curve: Curve, metric: Metric, node: Node) -> float:
    heading = metric.unit(node.tangent)
    field = curve.problem.device.largest(heading.u) / (_FIELD_STEP * curve.amplitude(node.at.u))
    parameter = abs(heading.p) / (_RANGE_STEP * (curve.bounds[1] - curve.bounds[0]))
    return 1 / max(field, parameter, abs(heading.p) / metric.parameter_scale)


def _advance(curve: Curve, metric: Metric, node: Node, step: float, previous: Arc | None) -> Arc:
    """Predict and correct one step, and refuse it unless it is plainly on the same branch."""
    heading = metric.unit(node.tangent)
    guess, ahead = node.at + heading * step, heading
    if previous:
        # The last step's cubic, carried on, saves about one Newton iteration in three.
        onwards = step * previous.metric.dot(previous.chord, heading)
        whole = Arc(curve, previous.metric, previous.first, previous.last)
        curved = whole.interpolate(whole.length + onwards)
        if metric.norm(curved[0] - guess) < _MOST_TURN / 2 * step:
            guess, ahead = curved
    # The model may be undefined outside the range, so a step that would leave it lands on its end.
    inside = min(max(guess.p, curve.bounds[0]), curve.bounds[1])
    lands = inside != guess.p and inside != node.at.p
    if lands:
        shortened = node.at + (guess - node.at) * ((inside - node.at.p) / (guess.p - node.at.p))
        guess = Vector(shortened.u, inside)
    last = curve.node(guess, ahead, metric, node.phases, across=None if lands else heading)
    chord = last.at - node.at
    turn = metric.angle(heading, last.tangent)
    # On a smooth arc the chord lies half way between the tangents.
    skew = metric.angle(chord, heading + last.tangent) if metric.norm(chord) > 1e-9 else 0.0
    if turn > _MOST_TURN or skew > _MOST_TURN / 5 or metric.norm(chord) > 1.5 * step:
        raise StepError("the branch turns too sharply")
    return Arc(curve, metric, node, last)


def _events(arc: Arc, start: Node, limits: Limits, *, force: bool) -> list[Event]:
    """All that there is to report of a step, in order, up to its end or the branch's."""
    turn = geometry.through_rest(arc) or turning.turning_point(arc)
    if turn and turn.ending:
        # Eigenvalues that vanish at the tip touch zero there, and do not cross it.
        end, approach = turn.place, arc.before(turn.place)
        events = [
            Event(*pair, "") for pair in zip(approach.places[1:], approach.nodes[1:], strict=True)
        ]
        events += stability.bifurcations(approach, None, force=True) if events else []
    else:
        end, events = arc.length, stability.bifurcations(arc, turn, force=force)
    endings = [turn, geometry.through_start(arc, start), geometry.near_turing_point(arc)]
    events += [event for event in endings if event]
    for event in events:
        if event.ending and event.kind == "branch":
            arc.curve.spectrum(event.node, arc.nearest(event.place))
            event.critical = stability.vanishing(arc.curve, event.node)
    for bound in arc.curve.bounds:
        for event in geometry.crossings(arc, bound, "end", end):
            events.append(replace(event, ending="reaches the end of the range"))
    for mark in set(limits.marks) - set(arc.curve.bounds):
        events += geometry.crossings(arc, mark, "mark", end)
    if end == arc.length and not any(event.node is arc.last for event in events):
        events.append(Event(arc.length, arc.last, ""))
    # A mark at the start's own value coincides with the closing point.
    closing = [event.place for event in events if event.node is start]
    events = [
        event
        for event in events
        if event.kind != "mark"
        or not any(abs(event.place - c) < 1e-4 * arc.length for c in closing)
    ]
    return sorted(events, key=lambda event: event.place)
