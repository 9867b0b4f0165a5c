"""Letting a state without symmetry come to rest on the grid.

On the true line or plane every translate of a steady state is steady. A grid allows only those
that its aliasing errors pin, a fraction of a spacing apart. Phase conditions hold a state in
between by a small force, which would stand in its residual; this moves it to where that is zero.
"""

from collections.abc import Sequence

import numpy as np

from ..device import Array
from ..model.formula import Parameters
from ..problem import Problem
from .newton import Constraint, borders_of, correct, solve_linear

# The longest move, as a change in u beside its maximum: about a fifth of a typical spacing.
_STRIDE = 0.015


def come_to_rest(
    problem: Problem,
    u: Array,
    parameters: Parameters,
    phases: Sequence[Array],
    constraint: Constraint | None = None,
) -> tuple[Array, Parameters]:
    """The nearest state that needs no holding, or the given one if none is found."""
    largest, given = problem.device.largest, (u, parameters)
    for _ in range(40 if phases else 0):
        held = correct(problem, u, parameters, constraint=constraint, phases=phases)
        if not held.converged:
            break
        u, parameters = held.u, held.parameters
        if largest(problem.residual(u, parameters)) <= max(problem.domain.tolerance, 1e-9):
            return u, parameters
        # Newton's method on the force as a function of the position, with a trust region.
        borders = borders_of(problem, u, parameters, phases, constraint)
        jacobian, rest = problem.jacobian(u, parameters), problem.device.xp.zeros_like(u)
        responses = [
            solve_linear(problem, jacobian, borders, rest, unit, 1e-8)
            for unit in np.eye(len(phases), len(borders)).tolist()
        ]
        stiffness = np.array([extra[: len(phases)] for _, extra in responses]).T
        amounts = np.linalg.lstsq(stiffness, -held.pinning)[0]
        move = sum(
            (float(a) * change for a, (change, _) in zip(amounts, responses, strict=True)), rest
        )
        u = u + move * min(1.0, _STRIDE * largest(u) / max(largest(move), 1e-300))
    return given
