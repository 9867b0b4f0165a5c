"""A branch as a curve in (u, p): its metric, tangents, predictors and corrector."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from ..device import Array
from ..model.analysis import wavelength
from ..model.formula import Parameters
from ..problem import Problem
from ..solvers.drift import phase_directions
from ..solvers.newton import Constraint, borders_of, correct, solve_linear
from ..solvers.spectrum import Spectrum, find_spectrum


class StepError(Exception):
    """A step cannot be trusted, and is to be tried again shorter."""


@dataclass(frozen=True)
class Vector:
    """A field and a value of the parameter, or a change in both."""

    u: Array
    p: float

    def __add__(self, other: "Vector") -> "Vector":
        return Vector(self.u + other.u, self.p + other.p)

    def __sub__(self, other: "Vector") -> "Vector":
        return Vector(self.u - other.u, self.p - other.p)

    def __mul__(self, factor: float) -> "Vector":
        return Vector(self.u * float(factor), self.p * float(factor))


@dataclass(frozen=True)
class Metric:
    """Length in units of a typical change in ‖u‖ and a typical change in the parameter."""

    weights: Array
    field_scale: float
    parameter_scale: float

    def dot(self, a: Vector, b: Vector) -> float:
        fields = float((self.weights * a.u) @ b.u) / self.field_scale**2
        return fields + a.p * b.p / self.parameter_scale**2

    def norm(self, a: Vector) -> float:
        return math.sqrt(self.dot(a, a))

    def unit(self, a: Vector) -> Vector:
        return a * (1 / self.norm(a))

    def angle(self, a: Vector, b: Vector) -> float:
        return math.acos(max(-1.0, min(1.0, self.dot(self.unit(a), self.unit(b)))))

    def normal_to(self, direction: Vector, name: str) -> Constraint:
        row = self.weights * direction.u / self.field_scale**2
        return Constraint(name, row, direction.p / self.parameter_scale**2)


@dataclass
class Node:
    """A steady state on the branch. The tangent has any length, and points the way of travel."""

    at: Vector
    tangent: Vector
    phases: Sequence[Array] = field(default=(), repr=False)
    spectrum: Spectrum | None = field(default=None, repr=False)
    # The residual's maximum norm, if the corrector has found it.
    residual: float | None = None


class Curve:
    """The steady states of a problem as the parameter `name` varies within `bounds`."""

    def __init__(
        self,
        problem: Problem,
        parameters: Parameters,
        name: str,
        bounds: tuple[float, float],
        eigenvalues: int,
        tick: Callable[[], None] = lambda: None,
    ) -> None:
        self.problem, self.name, self.bounds, self.eigenvalues = problem, name, bounds, eigenvalues
        self._parameters, self._tick = parameters, tick
        length = wavelength(problem.model, parameters) / 2
        self._volume = length ** (problem.domain.dimension / 2)
        self.least_amplitude = 0.02 * (abs(problem.model.threshold(parameters)) or 1.0)

    def parameters(self, value: float) -> Parameters:
        return {**self._parameters, self.name: value}

    def amplitude(self, u: Array) -> float:
        return max(self.problem.device.largest(u), self.least_amplitude)

    def metric(self, at: Vector) -> Metric:
        """Relative to the state, so that steps suit small states and large ones alike."""
        width = self.bounds[1] - self.bounds[0]
        typical = min(2 * width, max(abs(at.p), 0.2 * min(width, 2.0)))
        return Metric(self.problem.weights, self.amplitude(at.u) * self._volume, 0.1 * typical)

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
        """Correct a guess in the plane normal to `across`, or else at its own parameter value."""
        self._tick()
        outcome = correct(
            self.problem,
            guess.u,
            self.parameters(guess.p),
            constraint=metric.normal_to(across, self.name) if across else None,
            phases=phases,
            patient=patient,
        )
        if not outcome.converged:
            raise StepError("Newton's method does not converge")
        at = Vector(outcome.u, outcome.parameters[self.name])
        residual = None if phases else outcome.residuals[-1]
        return Node(at, self.tangent(at, heading, metric, phases), phases, residual=residual)

    def tangent(self, at: Vector, near: Vector, metric: Metric, phases: Sequence[Array]) -> Vector:
        """The unit tangent on the side of `near`, found as a correction to it."""
        problem, parameters, near = self.problem, self.parameters(at.p), metric.unit(near)
        borders = borders_of(problem, at.u, parameters, phases, metric.normal_to(near, self.name))
        jacobian, norm = problem.jacobian(at.u, parameters), problem.device.xp.linalg.norm
        pull = borders[-1].column * near.p
        defect = jacobian(near.u.astype(problem.domain.krylov_dtype)) + pull
        # A fold's place is in error by the square of its tangent's error.
        target = 0.5 * problem.domain.eigenvalue_accuracy * float(norm(near.u) + norm(pull))
        rtol = min(0.5, max(target, 1e-300) / max(float(norm(defect)), 1e-300))
        sides = [-float(border.row @ near.u) for border in borders[:-1]] + [0.0]
        change, extra = solve_linear(problem, jacobian, borders, -defect, sides, rtol)
        return metric.unit(near + Vector(change, float(extra[-1])))

    def first_node(self, at: Vector, heading: Vector | None = None) -> Node:
        """The node at a steady state. With no heading, its tangent raises the parameter."""
        metric, phases = self.metric(at), self.phases(at)
        tangent = heading or Vector(self.problem.device.xp.zeros_like(at.u), 1.0)
        # Near a fold the first solve is all but singular, and gives only a rough direction.
        for _ in range(3):
            tangent = self.tangent(at, tangent, metric, phases)
        return Node(at, tangent, phases)

    def vector(self, u: Array, parameters: Parameters) -> Vector:
        """A reported state as a place on the curve."""
        return Vector(u, parameters[self.name])

    def node_at(self, at: Vector, heading: Vector) -> Node:
        """The node at a reported state, with its tangent on the side of `heading`."""
        return self.first_node(at, heading)

    def part_along(self, phase: Array, change: Vector) -> Vector:
        """A change's projection on a phase direction. A subclass's field may have more entries."""
        inner, part = self.problem.inner, self.problem.device.xp.zeros_like(change.u)
        part[: len(phase)] = phase * (inner(phase, change.u[: len(phase)]) / inner(phase, phase))
        return Vector(part, 0.0)

    def phases(self, at: Vector) -> list[Array]:
        return phase_directions(self.problem, at.u, self.parameters(at.p))

    def spectrum(self, node: Node, near: Node | None = None, *, close: bool = False) -> Spectrum:
        """A node's spectrum, computed once.

        Even with stability off the symmetric eigenvalues are watched: a change in their signs is
        the only trace of a step that has jumped the narrow gap to another branch.
        """
        if node.spectrum is None:
            self._tick()
            node.spectrum = find_spectrum(
                self.problem,
                node.at.u,
                self.parameters(node.at.p),
                self.eigenvalues,
                near.spectrum if near else None,
                close=close,
            )
        return node.spectrum
