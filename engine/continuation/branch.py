"""Following a branch of steady states in one parameter."""

from ..device import Array
from ..point import Point
from ..solvers.drift import angularity
from ..solvers.pinning import come_to_rest
from . import geometry, stability, turning
from .arc import Arc, Event
from .curve import Curve, Metric, Node, StepError, Vector
from .stepping import SHORT_STEP, Limits, Stepper

_VAULTS = (0.1, 0.16, 0.25, 0.4)
_STILL = "no longer moves in the parameter, as when the parts of a state drift apart,"


def point_at(curve: Curve, event: Event, position: float, near: Node | None = None) -> Point:
    node, spectrum = event.node, curve.spectrum(event.node, near) if curve.eigenvalues else None
    free = event.kind in ("", "fold", "branch", "hopf") and not event.ending
    u, parameters = come_to_rest(
        curve.problem,
        node.at.u,
        curve.parameters(node.at.p),
        node.phases,
        curve.metric(node.at).normal_to(node.tangent, curve.name) if free else None,
    )
    return Point(
        u,
        parameters,
        position,
        event.kind,
        spectrum,
        frozenset(event.critical),
        residual=node.residual,
    )


class Branch(Stepper):
    def __init__(self, curve: Curve, start: Node, limits: Limits) -> None:
        super().__init__(curve, start, limits)
        # A grid is not quite isotropic, and so joins a radial branch to those that bifurcate from
        # it by sharp bends. These are vaulted with a long step, never crept round.
        round_state = self._is_radial(start.at.u, start, 1e-3)
        self._radial = round_state and self._is_radial(start.tangent.u, start, 0.05)
        self._vaults = list(_VAULTS)
        self._vaulting = False

    def report(self, event: Event, position: float, near: Node | None = None) -> Point:
        return point_at(self.curve, event, position, near)

    def attempt(self, metric: Metric) -> Arc:
        arc = None
        if self.previous:
            self._vaults, self._vaulting = list(_VAULTS), False
        if approach := self.previous and turning.approach_of(self.previous, metric):
            self.step = min(self.step, max(approach.longest_step(metric), self.step / 8))
            arc = turning.leap(approach, metric)
        arc = arc or super().attempt(metric)
        # The tangent shows a bend long before the state does.
        if self._radial and not self._is_radial(arc.last.tangent.u, arc.last, 0.02):
            raise StepError("the radial state loses its symmetry to the grid")
        return arc

    def retreat(self, reason: StepError) -> None:
        super().retreat(reason)
        if self._radial and self._vaults and (self._vaulting or self.step < 5 * SHORT_STEP):
            self.step, self._vaulting = self._vaults.pop(0), True
        else:
            self._vaulting = False

    def longest_step(self, metric: Metric, heading: Vector) -> float:
        return self.step if self._vaulting else super().longest_step(metric, heading)

    def special_points(self, arc: Arc) -> list[Event]:
        if geometry.stands_still(arc):
            return [Event(arc.length, arc.last, "end", ending=_STILL)]
        turn = geometry.through_rest(arc) or turning.turning_point(arc)
        if turn and turn.ending:
            # Eigenvalues that vanish at the tip touch zero there, and do not cross it.
            approach = arc.before(turn.place)
            inner = zip(approach.places[1:], approach.nodes[1:], strict=True)
            events = [Event(place, node, "") for place, node in inner]
            events += stability.bifurcations(approach, None, force=True) if events else []
        else:
            force, slack = self._radial or self.step < SHORT_STEP, 0.01 * self._radial
            events = stability.bifurcations(arc, turn, force=force, slack=slack)
        for event in filter(None, [turn, geometry.near_turing_point(arc)]):
            events.append(event)
            if event.ending:
                self.curve.spectrum(event.node, arc.nearest(event.place))
                event.critical = stability.vanishing(self.curve, event.node)
        return events

    def _is_radial(self, field: Array, node: Node, tolerance: float) -> bool:
        size = angularity(self.curve.problem, field, node.at.u, self.curve.parameters(node.at.p))
        return size is not None and size < tolerance
