"""Where the parameter turns round: at a fold, or at the tip of a pitchfork.

The two look alike on a diagram. At a pitchfork the branch meets a more symmetric one, and going
on would retrace a mirror image of what came before, so the branch ends there.
"""

from dataclasses import dataclass

import numpy as np

from .arc import Arc, Event
from .curve import Curve, Metric, Node, StepError, Vector


def turning_point(arc: Arc) -> Event | None:
    """The fold or pitchfork within a step, if there is one."""
    turns = _turns(arc)
    if (arc.first.tangent.p > 0) == (arc.last.tangent.p > 0):
        if len(turns) > 1 and np.ptp(arc.parameter()(turns)) > 1e-7 * arc.metric.parameter_scale:
            raise StepError("two folds may lie within one step")
        return None
    ends = arc.first, arc.last
    if np.prod([_drive(arc.curve, node.at, node.tangent) for node in ends]) < 0:
        near, far = sorted(ends, key=lambda node: abs(node.at.p - arc.parameter()(turns[0])))
        level = near if near.at.p == far.at.p else None
        for place in arc.parameter().solve(near.at.p, extrapolate=False) if not level else ():
            if (place > turns[0]) == (far is arc.last):
                level = arc.solve(float(place), near.at.p)[1]
        if level and are_mirror_images(arc.curve, near.at, (far if level is near else level).at):
            return _pitchfork(arc)
    place = np.clip(_turns(arc)[0], 1e-4 * arc.length, (1 - 1e-4) * arc.length)
    arc.solve(float(place))

    def rate(node: Node) -> float:
        return arc.metric.unit(node.tangent).p / arc.metric.parameter_scale

    place, node, left = arc.zero_of(rate, arc.curve.problem.domain.eigenvalue_accuracy)
    if left > 1e-3:
        raise StepError("a fold cannot be located")
    return Event(place, node, "fold")


@dataclass(frozen=True)
class Approach:
    """A turning point that lies ahead. Near one the branch is a parabola in some variable t.

    The last step took t from −1 to 0, with velocities `before` and `now`. The turn is at `ahead`.
    """

    step: Arc
    before: Vector
    now: Vector
    ahead: float

    @property
    def remaining(self) -> float:
        """How much further the parameter goes."""
        return abs(self.now.p * self.ahead / 2)

    def longest_step(self, metric: Metric) -> float:
        """A step that stays short of the turn, unless it is short beside the turn's radius.

        The arms of a sharp pitchfork run almost along the branch that they meet, so a step beyond
        the tip would land on that branch with no sign of having jumped.
        """
        acceleration = self.now - self.before
        radius = metric.norm(self.now + acceleration * self.ahead) ** 2 / metric.norm(acceleration)
        return max(0.65 * self.remaining / abs(metric.unit(self.now).p), 0.25 * radius)


def approach_of(step: Arc, metric: Metric) -> Approach | None:
    a, b = step.first, step.last
    headings, chord = [metric.unit(a.tangent), metric.unit(b.tangent)], b.at - a.at
    gram = [[metric.dot(one, other) for other in headings] for one in headings]
    speeds = np.linalg.lstsq(gram, [2 * metric.dot(one, chord) for one in headings], 1e-9)[0]
    before, now = headings[0] * speeds[0], headings[1] * speeds[1]
    if speeds.min() <= 0 or not now.p or not 1.05 < before.p / now.p < 20:
        return None
    return Approach(step, before, now, now.p / (before.p - now.p))


def leap(approach: Approach, metric: Metric) -> Arc | None:
    """A step right across a pitchfork that lies just ahead, to the mirror image of the last node.

    The grid unfolds a pitchfork whose symmetry it lacks, such as that from a radial state. Short
    steps would follow the unfolded curve round onto the other branch.
    """
    curve, a, b = approach.step.curve, approach.step.first, approach.step.last
    before, now, ahead = approach.before, approach.now, approach.ahead
    if approach.remaining > 0.2 * metric.parameter_scale:
        return None
    drives = _drive(curve, a.at, before), _drive(curve, b.at, now)
    if abs(drives[1] + (drives[1] - drives[0]) * ahead) > 0.3 * abs(drives[1]):
        return None
    onwards = now + (now - before) * (2 * ahead)
    guess = Vector((b.at + (now + onwards) * ahead).u, b.at.p)
    try:
        mirror = curve.node(guess, onwards, metric, b.phases, across=None)
    except StepError:
        return None
    if metric.norm(mirror.at - guess) > 0.4 * metric.norm(guess - b.at):
        return None
    if b.tangent.p * mirror.tangent.p >= 0 or not are_mirror_images(curve, b.at, mirror.at):
        return None
    return Arc(curve, metric, b, mirror)


def _turns(arc: Arc) -> list[float]:
    return list(arc.parameter().derivative().roots(extrapolate=False))


def _drive(curve: Curve, at: Vector, velocity: Vector) -> float:
    """⟨ψ, ∂F/∂p⟩, where ψ = S′ u̇ is the left null vector at a turning point.

    It keeps its sign through a fold, and changes sign through a pitchfork.
    """
    problem, parameters = curve.problem, curve.parameters(at.p)
    left = problem.jacobian(at.u, parameters).slope * velocity.u
    return problem.inner(left, problem.by_parameter(at.u, parameters, curve.name))


def are_mirror_images(curve: Curve, a: Vector, b: Vector) -> bool:
    """Whether two states have the same ∫u² and ∫u⁴, beside how much these could have changed."""
    problem, change, middle = curve.problem, b.u - a.u, (a.u + b.u) / 2
    # The grid's error in the symmetry is about that of its shortest waves.
    tolerance = max(1e-3, problem.domain.tail(problem.firing(a.u, curve.parameters(a.p))))
    return all(
        problem.inner(change, weight) ** 2
        <= tolerance**2 * problem.inner(change, change) * problem.inner(weight, weight)
        for weight in (middle, middle * (a.u * a.u + b.u * b.u))
    )


def _pitchfork(arc: Arc) -> Event:
    """The corrector is singular at the tip, so that is interpolated from both sides."""
    place, sides = _turns(arc)[0], [0.0, arc.length]
    reach, moved = min(place, arc.length - place), np.inf
    for _ in range(5):
        value, reach = float(arc.parameter()(place)), reach / 2
        try:
            sides = [arc.solve(place - reach)[0], arc.solve(place + reach)[0]]
        except StepError:
            break
        place = min(_turns(arc), key=lambda turn: abs(turn - place))
        moved, before = abs(float(arc.parameter()(place)) - value), moved
        # The error falls sixteenfold each time, until the grid's unfolding takes over.
        accuracy = arc.curve.problem.domain.eigenvalue_accuracy * arc.metric.parameter_scale
        if moved < 16 * accuracy or moved > before / 4:
            break
    tip, heading = arc.interpolate(place)
    for start in (place, *sides):
        guess = Vector(arc.interpolate(start)[0].u, tip.p)
        try:
            node = arc.curve.node(
                guess, heading, arc.metric, arc.first.phases, across=None, patient=True
            )
        except StepError:
            continue
        if arc.metric.norm(node.at - tip) < arc.length:
            node.tangent = heading
            return Event(place, node, "branch", ending="meets a branch of higher symmetry")
    raise StepError("a pitchfork cannot be located")
