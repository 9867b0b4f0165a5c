"""One step of a branch, on which further points can be placed wherever a test function is zero."""

import bisect
import copy
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.interpolate import CubicHermiteSpline, PchipInterpolator

from ..solvers.spectrum import Place, Spectrum
from .curve import Curve, Metric, Node, StepError, Vector


@dataclass
class Event:
    """A node to report. `critical` eigenvalues are zero there; an `ending` stops the branch."""

    place: float
    node: Node
    kind: str
    critical: set[Place] = field(default_factory=set)
    ending: str | None = None
    # Whether the ending is only a rule of the study, beyond which the branch goes on.
    by_rule: bool = False


class Arc:
    """The branch from one node to the next, in σ: the distance along the chord between them.

    Every node found on the way is kept, and sharpens the cubic interpolant for the next.
    """

    def __init__(self, curve: Curve, metric: Metric, first: Node, last: Node) -> None:
        self.curve, self.metric, self.first, self.last = curve, metric, first, last
        self.length = metric.norm(last.at - first.at)
        self.chord = metric.unit(last.at - first.at)
        self.places, self.nodes = [0.0, self.length], [first, last]

    def before(self, place: float) -> "Arc":
        """The part up to the last node that lies before σ."""
        part, count = copy.copy(self), bisect.bisect_left(self.places, place)
        part.places, part.nodes = self.places[:count], self.nodes[:count]
        part.length, part.last = part.places[-1], part.nodes[-1]
        return part

    def forget_before(self, place: float) -> None:
        """Let go of the inner nodes before σ, and of their eigenvectors."""
        count = min(bisect.bisect_left(self.places, place), len(self.places) - 1)
        del self.places[1:count], self.nodes[1:count]

    def place_of(self, at: Vector) -> float:
        return self.metric.dot(self.chord, at - self.first.at)

    def velocity(self, node: Node) -> Vector:
        """d(u, p)/dσ"""
        return node.tangent * (1 / self.metric.dot(self.chord, node.tangent))

    def interpolate(self, place: float) -> tuple[Vector, Vector]:
        """The state and velocity at σ, which may also lie a little beyond the end."""
        index = min(max(bisect.bisect(self.places, place), 1), len(self.places) - 1)
        a, b = self.nodes[index - 1 : index + 1]
        width = self.places[index] - self.places[index - 1]
        t = (place - self.places[index - 1]) / width
        chord, va, vb = (b.at - a.at) * (1 / width), self.velocity(a), self.velocity(b)
        square, cube = chord * 3 - va * 2 - vb, va + vb - chord * 2
        state = a.at + (va + (square + cube * t) * t) * (t * width)
        return state, va + (square * 2 + cube * (3 * t)) * t

    def parameter(self) -> CubicHermiteSpline:
        """p(σ), interpolated."""
        rates = [node.tangent.p / self.metric.dot(self.chord, node.tangent) for node in self.nodes]
        return CubicHermiteSpline(
            self.places, [n.at.p for n in self.nodes], rates, extrapolate=False
        )

    def solve(self, place: float, value: float | None = None) -> tuple[float, Node]:
        """The node at σ or, if a value is given, the one near σ where p has exactly that value."""
        guess, heading = self.interpolate(place)
        node = self.curve.node(
            guess if value is None else Vector(guess.u, value),
            heading,
            self.metric,
            self.first.phases,
            across=self.chord if value is None else None,
        )
        if self.metric.norm(node.at - guess) > 0.02 * self.length:
            raise StepError("the branch strays from its interpolant")
        if self.metric.angle(node.tangent, heading) > 0.1:
            # At a branch point the tangent is not unique; the interpolant's is that of our branch.
            node.tangent = heading
        place = self.place_of(node.at)
        index = bisect.bisect(self.places, place)
        if min(abs(place - known) for known in self.places) > 1e-7 * self.length:
            self.places.insert(index, place)
            self.nodes.insert(index, node)
        return place, node

    def nearest(self, place: float) -> Node:
        """The nearest node whose spectrum is known."""
        known = [pair for pair in zip(self.places, self.nodes, strict=True) if pair[1].spectrum]
        return min(known, key=lambda pair: abs(pair[0] - place))[1] if known else self.first

    def spectrum(self, node: Node) -> Spectrum:
        """The spectrum at a node of this step, started from the nearest that is known."""
        if node.spectrum is not None:
            return node.spectrum
        place = self.place_of(node.at)
        near = self.nearest(place)
        close = self.metric.norm(node.at - near.at) < 0.02
        return self.curve.spectrum(node, near, close=close)

    def zero_of(self, test: Callable[[Node], float], tolerance: float) -> tuple[float, Node, float]:
        """A zero of `test`, which changes sign over the step: its place, node and |test|."""
        values = {
            place: (test(node), node)
            for place, node in zip(list(self.places), list(self.nodes), strict=True)
        }
        for attempt in range(14):
            places = sorted(values)
            tests = np.array([values[place][0] for place in places])
            inner = [place for place in places if 0 < place < self.length]
            if any(abs(values[place][0]) <= tolerance for place in inner):
                break
            low = int(np.flatnonzero(np.diff(tests > 0))[0])
            left, right = places[low : low + 2]
            roots = PchipInterpolator(places, tests).roots(extrapolate=False)
            guess = next((root for root in roots if left <= root <= right), left)
            # Bisect now and then: sorted eigenvalues have corners, where interpolation stalls.
            guess = (left + right) / 2 if attempt % 4 == 3 else guess
            margin = 1e-5 * (right - left)
            try:
                place, node = self.solve(min(max(guess, left + margin), right - margin))
            except StepError:
                return self._beside(float(guess), test)
            values[place] = test(node), node
        inner = [place for place in values if 0 < place < self.length] or list(values)
        best = min(inner, key=lambda place: abs(values[place][0]))
        return best, values[best][1], abs(values[best][0])

    def _beside(self, place: float, test: Callable[[Node], float]) -> tuple[float, Node, float]:
        """The state at an interpolated zero, where the branch bends away from its interpolant.

        That is an imperfect bifurcation, and |test| there says how imperfect.
        """
        guess, heading = self.interpolate(place)
        node = self.curve.node(
            guess, heading, self.metric, self.first.phases, across=self.chord, patient=True
        )
        if self.metric.norm(node.at - guess) > max(0.3 * self.length, 0.05):
            raise StepError("the branch strays from its interpolant")
        node.tangent = heading
        return place, node, abs(test(node))
