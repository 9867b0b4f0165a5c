"""Special points that the curve alone reveals: marks, and its return to rest or to its start."""

from scipy.optimize import newton

from ..model.analysis import critical_wavenumber
from .arc import Arc, Event
from .curve import Curve, Node, Vector

CLOSES, JOINS = "closes on itself", "joins the other curve"
_AT_REST = "returns to u = 0"


def crossings(arc: Arc, value: float, kind: str, end: float) -> list[Event]:
    """The points before σ = `end` at which the parameter has a given value."""
    events: list[Event] = []
    for root in arc.parameter().solve(value, extrapolate=False):
        at_first = arc.first.at.p == value and root < 1e-6 * arc.length
        at_last = arc.last.at.p == value and root > (1 - 1e-6) * arc.length
        if root <= end and not at_first and not at_last:
            place, node = arc.solve(float(root), value)
            if not any(abs(place - event.place) < 1e-6 * arc.length for event in events):
                events.append(Event(place, node, kind))
    if arc.last.at.p == value and end == arc.length:
        events.append(Event(arc.length, arc.last, kind))
    return events


def _passing(arc: Arc, at: Vector) -> float | None:
    """The place at which a step passes through a state, if it does."""
    place = arc.place_of(at)
    if not 0 < place <= (1 + 1e-9) * arc.length:
        return None
    near = arc.metric.norm(arc.interpolate(place)[0] - at) <= 0.02 * arc.length
    return min(place, arc.length) if near else None


def through_start(arc: Arc, start: Node) -> Event | None:
    """Where the branch comes back to its start, heading the same way."""
    place = None if arc.first is start else _passing(arc, start.at)
    if place is None or arc.metric.dot(arc.interpolate(place)[1], start.tangent) < 0:
        return None
    return Event(place, start, "end", ending=CLOSES)


def ended_at(arc: Arc, tip: Vector, kind: str, ending: str, events: list[Event]) -> list[Event]:
    """A step's events, with an end where it meets another direction's last point."""
    place = _passing(arc, tip)
    if place is None:
        return events
    same = [e for e in events if e.kind == kind and abs(e.place - place) < 0.02 * arc.length]
    if same:
        # That point is stored already, and must not count twice.
        meeting = min(same, key=lambda event: abs(event.place - place))
    else:
        meeting = Event(*arc.solve(place), "")
    closing = Event(meeting.place, meeting.node, "end", meeting.critical, ending)
    return [closing, *(event for event in events if event is not meeting)]


def stands_still(arc: Arc) -> bool:
    """Whether the parameter changes by no more than its error, so that any turn would be noise."""
    rates = [arc.metric.unit(node.tangent).p for node in (arc.first, arc.last)]
    noise = max(3 * arc.curve.problem.domain.eigenvalue_accuracy, 1e-7)
    return arc.length > 0.02 and max(map(abs, rates)) < noise * arc.metric.parameter_scale


def through_rest(arc: Arc) -> Event | None:
    """Where the branch passes through u = 0 within a step."""
    curve, problem = arc.curve, arc.curve.problem
    if problem.inner(arc.first.at.u, arc.last.at.u) >= 0 or not _rest_is_steady(curve, arc.first):
        return None
    change = arc.last.at.u - arc.first.at.u
    place = -arc.length * problem.inner(arc.first.at.u, change) / problem.inner(change, change)
    at, heading = arc.interpolate(place)
    if problem.device.largest(at.u) > 0.1 * problem.device.largest(change):
        return None
    rest = problem.device.xp.zeros_like(change)

    # The tangent is a null vector of the rest state there, which fixes p to fourth order.
    def growth(value: float) -> float:
        return problem.inner(heading.u, problem.jacobian(rest, curve.parameters(value))(heading.u))

    value = newton(growth, at.p, disp=False)
    return Event(place, Node(Vector(rest, float(value)), heading), "branch", ending=_AT_REST)


def near_turing_point(arc: Arc) -> Event | None:
    """The Turing point, once a localised state has all but faded into it.

    Such a state widens without limit as it fades, so on any finite domain the last stretch would
    be an artefact of the boundary. The end is known exactly: S′(0) max ŵ = 1.
    """
    curve, problem, last = arc.curve, arc.curve.problem, arc.last.at

    def growth(value: float) -> float:
        model, parameters = problem.model, curve.parameters(value)
        peak = model.transform(critical_wavenumber(model, parameters), parameters)
        return float(model.slope(0.0, parameters) * peak - 1)

    if problem.model.medium is not None:
        return None
    size = problem.device.largest(last.u)
    faded = 0.3 * abs(problem.model.threshold(curve.parameters(last.p)))
    if not size < min(faded, problem.device.largest(arc.first.at.u)):
        return None
    edge, distance = (
        abs(problem.device.to_host(last.u)[problem.domain.rim()]).max() / size,
        abs(growth(last.p)),
    )
    arrived = distance < 0.005 or (distance < 0.05 and edge > 0.01)
    if not (arrived and edge < 0.5 and _rest_is_steady(curve, arc.last)):
        return None
    end = Vector(problem.device.xp.zeros_like(last.u), float(newton(growth, last.p, disp=False)))
    if not curve.bounds[0] <= end.p <= curve.bounds[1]:
        return None
    place = arc.length + arc.metric.norm(end - last)
    return Event(place, Node(end, end - last), "branch", ending=_AT_REST)


def _rest_is_steady(curve: Curve, node: Node) -> bool:
    rest = curve.problem.device.xp.zeros_like(node.at.u)
    residual = curve.problem.residual(rest, curve.parameters(node.at.p))
    return curve.problem.device.largest(residual) < 1e-12
