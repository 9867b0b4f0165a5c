"""Following a fold or a symmetry-breaking point in two parameters."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ..device import Array
from ..errors import ComputationError
from ..model.formula import Parameters
from ..point import Point
from ..problem import Problem
from ..solvers.critical import Condition, Critical, gradient, locate, solve_extended
from ..solvers.newton import borders_of, solve_linear
from ..solvers.pinning import come_to_rest
from .arc import Arc, Event
from .curve import Curve, Metric, Node, StepError, Vector
from .stepping import Limits, Stepper


@dataclass
class CriticalNode(Node):
    state: Critical | None = None


class Locus(Curve):
    """The critical states as the second parameter varies.

    The first parameter rides along as a last entry of the field, scaled so that the limits on a
    step's change in u suit it too. Steps, marks and ends then work as on any other curve.
    """

    def __init__(
        self,
        problem: Problem,
        origin: Critical,
        names: tuple[str, str],
        bounds: tuple[float, float],
        eigenvalues: int,
        tick: Callable[[], None],
    ) -> None:
        super().__init__(problem, origin.parameters, names[1], bounds, eigenvalues, tick)
        self.names, self.like = names, origin
        self._typical = max(abs(origin.parameters[names[0]]), 0.1)
        self._scale = 3 * super().amplitude(origin.u) / self._typical

    def join(self, u: Array, first: float, second: float) -> Vector:
        last = self.problem.device.put([first * self._scale])
        return Vector(self.problem.device.xp.concatenate([u, last]), second)

    def vector(self, u: Array, parameters: Parameters) -> Vector:
        return self.join(u, *(parameters[name] for name in self.names))

    def first_of(self, vector: Vector) -> float:
        return float(vector.u[-1]) / self._scale

    def amplitude(self, u: Array) -> float:
        return super().amplitude(u[:-1])

    def phases(self, at: Vector) -> list[Array]:
        self._parameters = {**self._parameters, self.names[0]: self.first_of(at)}
        return super().phases(Vector(at.u[:-1], at.p))

    def metric(self, at: Vector) -> Metric:
        metric, device = super().metric(at), self.problem.device
        typical = 0.1 * max(self._typical, abs(self.first_of(at))) * self._scale
        last = device.put([(metric.field_scale / typical) ** 2])
        return replace(metric, weights=device.xp.concatenate([metric.weights, last]))

    def _normal(self, metric: Metric, direction: Vector) -> Condition:
        plane = metric.normal_to(direction, self.name)
        return plane.row[:-1], (float(plane.row[-1]) * self._scale, plane.corner)

    def node(
        self,
        guess: Vector,
        heading: Vector,
        metric: Metric,
        phases: Sequence[Array],
        *,
        across: Vector | None,
        patient: bool = False,
    ) -> Node:
        self._tick()
        state = locate(
            self.problem,
            guess.u[:-1],
            {**self.parameters(guess.p), self.names[0]: self.first_of(guess)},
            self.names if across else self.names[:1],
            self.like,
            self.eigenvalues,
            phases=phases,
            conditions=[self._normal(metric, across)] if across else [],
        )
        if state is None:
            raise StepError("Newton's method does not converge")
        return self.node_of(state, heading, metric, phases)

    def node_of(
        self, state: Critical, heading: Vector, metric: Metric, phases: Sequence[Array]
    ) -> Node:
        rest, normal = self.problem.device.xp.zeros_like(state.u), self._normal(metric, heading)
        change, extra = solve_extended(
            self.problem, state, self.names, phases, [normal], rest, [0, 1], 1e-7
        )
        at = self.vector(state.u, state.parameters)
        tangent = metric.unit(self.join(change, *extra[-2:].tolist()))
        return CriticalNode(at, tangent, phases, state.spectrum, state=state)

    def node_at(self, at: Vector, heading: Vector) -> Node:
        # So far from the last state that it knows, the eigenvalue is told by its family alone.
        label, phases = self.like.spectrum.modes.families[self.like.place[0]].label, self.phases(at)
        parameters, free = self.parameters(at.p), self.names[:1]
        state = locate(
            self.problem, at.u[:-1], parameters, free, label, self.eigenvalues, phases=phases
        )
        if state is None:
            raise ComputationError("The bifurcation could not be located again at a stored point.")
        return self.node_of(state, heading, self.metric(at), phases)

    def origin(self) -> Node:
        """The node at the state that the locus was made with, heading up the second parameter."""
        state = self.like
        at = self.vector(state.u, state.parameters)
        return self.node_of(state, Vector(at.u * 0, 1.0), self.metric(at), self.phases(at))


def state_of(node: Node) -> Critical:
    assert isinstance(node, CriticalNode) and node.state is not None
    return node.state


class Track(Stepper):
    """`folding` says that the point is a fold. `within` bounds the first parameter."""

    curve: Locus

    def __init__(
        self,
        locus: Locus,
        start: Node,
        limits: Limits,
        *,
        folding: bool,
        within: tuple[float, float],
    ) -> None:
        super().__init__(locus, start, limits)
        self._folding, self._within = folding, within

    def attempt(self, metric: Metric) -> Arc:
        self.curve.like = state_of(self.node)
        return super().attempt(metric)

    def has_room(self, parameters: Parameters) -> bool:
        first = parameters[self.curve.names[0]]
        return super().has_room(parameters) and self._within[0] <= first <= self._within[1]

    def special_points(self, arc: Arc) -> list[Event]:
        events, locus = [], self.curve
        if self._folding:
            reference = self._null_vector(state_of(arc.first))

            def curvature(node: Node) -> float:
                mode = self._null_vector(state_of(node))
                aligned = math.copysign(1, locus.problem.inner(mode, reference))
                return aligned * self._curvature(state_of(node), mode)

            if curvature(arc.first) * curvature(arc.last) < 0:
                place, node, _ = arc.zero_of(curvature, locus.problem.domain.eigenvalue_accuracy)
                events.append(Event(place, node, "cusp"))
        if not self._within[0] <= locus.first_of(arc.last.at) <= self._within[1]:
            ending = f"leaves the range of {locus.names[0]}"
            events.append(Event(arc.length, arc.last, "end", ending=ending, by_rule=True))
        before, after = (locus.problem.device.largest(state_of(n).u) for n in (arc.first, arc.last))
        if after < locus.least_amplitude <= before and not state_of(arc.last).spectrum.uniform:
            events.append(Event(arc.length, arc.last, "end", ending="fades into u = 0"))
        return events

    def report(self, event: Event, position: float, near: Node | None = None) -> Point:
        state, locus = state_of(event.node), self.curve
        # At a fixed parameter a fold is singular, so any slide must keep the null vector's share.
        plane = None
        if event.node.phases:
            mode = Vector(self._null_vector(state), 0.0)
            plane = Metric(locus.problem.weights, 1.0, 1.0).normal_to(mode, locus.names[0])
        u, parameters = come_to_rest(
            locus.problem, state.u, state.parameters, event.node.phases, plane
        )
        spectrum = state.spectrum if locus.eigenvalues else None
        side = {"side": 0.0 if event.kind == "cusp" else self._side(state, event.node.phases)}
        return Point(u, parameters, position, event.kind, spectrum, frozenset([state.place]), side)

    def _null_vector(self, state: Critical) -> Array:
        return state.spectrum.modes.synthesise(state.vector)

    def _curvature(self, state: Critical, mode: Array) -> float:
        """∫ S″ φ³, the fold's quadratic coefficient, relative to its size. It is zero at a cusp."""
        problem = self.curve.problem
        terms = problem.firing(state.u, state.parameters, "u", "u") * mode * mode * mode
        return float(problem.weights @ terms) / float(problem.weights @ abs(terms))

    def _side(self, state: Critical, phases: Sequence[Array]) -> float:
        """+1 if the states of a fold exist above this value of the first parameter, −1 if below.

        For a branch point, it is the side on which the crossing eigenvalue is negative.
        """
        problem, first, u = self.curve.problem, self.curve.names[0], state.u
        pull = problem.by_parameter(u, state.parameters, first)
        jacobian = problem.jacobian(u, state.parameters)
        if self._folding:
            mode = self._null_vector(state)
            return -math.copysign(
                1, self._curvature(state, mode) * problem.inner(jacobian.slope * mode, pull)
            )
        borders = borders_of(problem, u, state.parameters, phases, None)
        change = solve_linear(problem, jacobian, borders, -pull, [0.0] * len(borders), 1e-3)[0]
        row, (direct,) = gradient(problem, state, [first])
        return -math.copysign(1, direct + float(row @ change))
