"""Newton-Krylov methods: a strict corrector for close guesses, and a globalised one for any."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..device import Array
from ..model.formula import Parameters
from ..problem import Jacobian, Problem
from .drift import phase_directions
from .krylov import Border, solve_bordered

# The Jacobian is singular at a fold, so a factorisation is of J less this shift.
_FACTOR_SHIFT = 1e-2
# A pseudo-time step is ‖u‖ / (_CAUTION ‖F‖). Bolder ones can leave the flow's basin of attraction.
_CAUTION = 4.0


@dataclass(frozen=True)
class Constraint:
    """Frees the parameter `name`, and holds the correction to row · δu + corner · δp = 0."""

    name: str
    row: Array
    corner: float


@dataclass(frozen=True)
class Outcome:
    """Where the iteration ended, and the residual's maximum norm at each iterate."""

    converged: bool
    u: Array
    parameters: Parameters
    residuals: list[float]
    # The multiple of each phase direction that balances the residual.
    pinning: Array = field(default_factory=lambda: np.zeros(0))


def solve_linear(
    problem: Problem,
    jacobian: Jacobian,
    borders: Sequence[Border],
    rhs: Array,
    border_rhs: Sequence[float],
    rtol: float,
    shift: float = 0.0,
) -> tuple[Array, Array]:
    """Solve with the bordered J − shift."""
    return solve_bordered(
        (lambda v: jacobian(v) - shift * v) if shift else jacobian,
        borders,
        rhs,
        border_rhs,
        rtol=rtol,
        device=problem.device,
        dtype=problem.domain.krylov_dtype,
        inverse=jacobian.invert(shift + _FACTOR_SHIFT),
    )


def borders_of(
    problem: Problem,
    u: Array,
    parameters: Parameters,
    phases: Sequence[Array],
    constraint: Constraint | None,
) -> list[Border]:
    """A border for each phase direction, and a last one for the free parameter."""
    borders = [Border(phase, problem.weights * phase) for phase in phases]
    if constraint:
        column = problem.by_parameter(u, parameters, constraint.name)
        borders.append(Border(column, constraint.row, [constraint.corner]))
    return borders


def correct(
    problem: Problem,
    u: Array,
    parameters: Parameters,
    *,
    constraint: Constraint | None = None,
    phases: Sequence[Array] = (),
    patient: bool = False,
) -> Outcome:
    """Newton's method. Unless `patient`, it gives up as soon as an iteration fails to contract.

    Each phase direction ξ adds an unknown c to F + c ξ = 0, and holds ⟨ξ, u − guess⟩ = 0.
    """
    guess, pinning, residuals = u, np.zeros(len(phases)), list[float]()
    for _ in range(30 if patient else 8):
        residual = (
            problem.residual(u, parameters)
            if residuals
            else _first_residual(problem, u, parameters)
        )
        for amount, phase in zip(pinning, phases, strict=True):
            residual += float(amount) * phase
        size = problem.device.largest(residual)
        residuals.append(size)
        tolerance = tolerance_at(problem, u)
        if size <= tolerance:
            return Outcome(True, u, parameters, residuals, pinning)
        # A correction along a nearly neutral mode can raise a residual that is already tiny.
        slow = len(residuals) > 2 and size > max(0.5 * residuals[-2], 1e-3 * residuals[0], 1e-7)
        if not np.isfinite(size) or (not patient and (slow or size > 4 * residuals[0])):
            break
        borders = borders_of(problem, u, parameters, phases, constraint)
        rtol = min(1e-2, max(0.1 * size, 0.2 * tolerance / size, 2e-5))
        jacobian = problem.jacobian(u, parameters)
        # An inexact solve lets the state slip a little, and the next one takes that back.
        sides = [problem.inner(phase, guess - u) for phase in phases] + [0.0] * bool(constraint)
        step, extra = solve_linear(problem, jacobian, borders, -residual, sides, rtol)
        u, pinning = u + step, pinning + extra[: len(phases)]
        if constraint:
            parameters = {
                **parameters,
                constraint.name: parameters[constraint.name] + float(extra[-1]),
            }
    return Outcome(False, u, parameters, residuals, pinning)


def _first_residual(problem: Problem, u: Array, parameters: Parameters) -> Array:
    """A guess's residual, in the cheaper precision if that is far above its rounding."""
    if problem.domain.krylov_dtype != u.dtype:
        rough = problem.residual(u.astype(problem.domain.krylov_dtype), parameters)
        if problem.device.largest(rough) > 1e-4 * problem.device.largest(u):
            return rough.astype(u.dtype)
    return problem.residual(u, parameters)


def find_steady(
    problem: Problem, u: Array, parameters: Parameters, tick: Callable[[], None] = lambda: None
) -> Outcome:
    """A steady state near u, by pseudo-transient continuation. `tick` is called each iteration.

    An iteration is an implicit Euler step whose length grows as the residual falls: it follows
    the flow while far away, where Newton's method would wander off along a nearly neutral mode,
    and becomes Newton's method close by, where it finds unstable states too.
    """
    largest = problem.device.largest
    residual = problem.residual(u, parameters)
    residuals, caution = [largest(residual)], _CAUTION
    for _ in range(200):
        tick()
        scale = max(largest(u), residuals[0], 1e-300)
        if not residuals[-1] > tolerance_at(problem, u):
            break
        if residuals[-1] < 1e-4 * scale:
            end = correct(problem, u, parameters, phases=phase_directions(problem, u, parameters))
            if end.converged:
                return Outcome(True, end.u, parameters, residuals + end.residuals[1:], end.pinning)
        shift = caution * residuals[-1] / scale
        jacobian = problem.jacobian(u, parameters)
        step, _ = solve_linear(problem, jacobian, [], -residual, [], 1e-2, shift)
        trial = problem.residual(u + step, parameters)
        if largest(trial) < 2 * residuals[-1] and largest(step) < 0.5 * scale:
            u, residual, caution = u + step, trial, max(_CAUTION, caution / 2)
            residuals.append(largest(residual))
        else:
            caution *= 4
    return Outcome(residuals[-1] <= tolerance_at(problem, u), u, parameters, residuals)


def tolerance_at(problem: Problem, u: Array) -> float:
    """The domain's tolerance, tightened for a small state, but not below rounding error."""
    size = problem.device.largest(u)
    return max(problem.domain.tolerance * min(1.0, size), 1e-13 * max(1.0, size))
