"""From a study's start to a steady state, and the job that stops there."""

import math
import time
from collections.abc import Callable, Generator
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from ..continuation.arc import Event
from ..continuation.branch import point_at
from ..continuation.curve import Curve, Node, Vector
from ..continuation.stepping import Ending
from ..device import Array
from ..errors import ComputationError
from ..model.equation import in_space
from ..model.formula import formula
from ..point import Point
from ..problem import Problem
from ..results import Run
from ..solvers.critical import Critical, locate
from ..solvers.drift import phase_directions
from ..solvers.newton import find_steady
from ..solvers.timestep import simulate
from ..study import Study
from ..study.inheritance import crossing
from .starting import starting_field

# Each point comes with the fraction of the job that is done. The result is why the job ended.
Points: TypeAlias = Generator[tuple[Point, float], None, Ending]
# Called often, with what is being done if that is news. It may raise, to stop the job.
Tick: TypeAlias = Callable[..., None]


def steady_points(study: Study, problem: Problem, tick: Tick) -> Points:
    keys, domain = study.continuation, problem.domain
    if study.refine.run and study.start.run and stored_kind(study) in ("fold", "branch"):
        # At the old parameter value, the state of a fold may not exist on the new grid.
        state = stored_critical(study, problem, keys.parameter, tick)
        spectrum, kind = state.spectrum if keys.eigenvalues else None, stored_kind(study)
        yield Point(state.u, state.parameters, 0.0, kind, spectrum, frozenset([state.place])), 1.0
        return Ending("The bifurcation was located again.")

    u, residuals = steady_start(study, problem, tick)
    returned, notes = "", dict[str, Any]()
    if study.start.perturb is not None:
        tick("Returning from the perturbation.")
        push = in_space(formula(study.start.perturb), domain.x, domain.y, study.parameters)
        before, began = u, time.perf_counter()
        u, residuals = _solve(study, problem, before + problem.device.put(push), before, tick)
        seconds, distance = time.perf_counter() - began, problem.device.largest(u - before)
        notes["perturbation"] = {"seconds": seconds, "distance": distance}
        returned = f" It ended {distance:.1e} from the unperturbed state."
    curve = Curve(problem, study.parameters, keys.parameter, keys.range, keys.eigenvalues, tick)
    at = Vector(u, study.parameters[keys.parameter])
    point = point_at(
        curve, Event(0.0, Node(at, Vector(u * 0, 1.0), curve.phases(at)), "start"), 0.0
    )
    yield replace(point, notes={"newton": residuals, **notes}), 1.0
    count = len(residuals) - 1
    return Ending(f"Newton's method converged in {count} iteration{'s' * (count != 1)}.{returned}")


def steady_start(study: Study, problem: Problem, tick: Tick) -> tuple[Array, list[float]]:
    """The steady state that the start settles towards, and Newton's residuals on the way."""
    u = first = problem.device.put(starting_field(study, problem.domain))
    tick("Letting the start settle.")
    times = np.linspace(0, study.start.settle, math.ceil(study.start.settle / 5) + 1)[1:]
    # Newton's method mends single precision, unless rounding has set off a loss of symmetry.
    u = (
        u
        if problem.domain.allows_drift or not len(times)
        else u.astype(problem.domain.krylov_dtype)
    )
    for _, later in simulate(problem, u, study.parameters, times, study.simulation.step, tick):
        u = later.astype(float)
    tick("Finding a steady state.")
    return _solve(study, problem, u, first, tick)


def stored_kind(study: Study) -> str:
    assert study.start.run is not None and study.start.point is not None
    return Run(study.start.run).row(study.start.point)["kind"]


def stored_critical(study: Study, problem: Problem, name: str, tick: Tick) -> Critical:
    """The stored fold or branch point that the study starts from, located on its own grid."""
    assert study.start.run is not None and study.start.point is not None
    tick("Locating the bifurcation.")
    label = None
    if stored_kind(study) != "fold":
        label = crossing(Run(study.start.run).reader.eigenvalues(study.start.point)).symmetry
    u = problem.device.put(starting_field(study, problem.domain))
    return critical_near(problem, Point(u, study.parameters, 0.0), name, label, study)


def critical_near(
    problem: Problem, near: Point, name: str, label: str | None, study: Study
) -> Critical:
    """Where an eigenvalue of a family, by default the symmetric one, is zero."""
    u, parameters = near.u, near.parameters
    families = problem.modes(problem.firing(u, parameters, "u"), parameters, 20).families
    if label not in (None, *(family.label for family in families)):
        raise ComputationError(
            f"This domain has no perturbations of type {label}. Keep the stored run's shape "
            "and symmetry."
        )
    phases, count = phase_directions(problem, u, parameters), study.continuation.eigenvalues
    state = locate(problem, u, parameters, [name], label or families[0].label, count, phases=phases)
    if state is None:
        raise ComputationError(
            "The bifurcation could not be located from this start. Keep the model and parameters "
            "of the stored point, and a grid at least as fine."
        )
    return state


def decay_message(study: Study, problem: Problem, first: Array, last: Array) -> str | None:
    """What to say if a start has died away."""
    size, spread = problem.device.largest(last), float(last.max() - last.min())
    flat = spread < 1e-4 * float(first.max() - first.min())
    resting = flat and size < problem.model.threshold(study.parameters)
    if not (resting or size < 1e-4 * problem.device.largest(first)):
        return None
    where = "zero" if size < 1e-3 * problem.device.largest(first) else "the rest state"
    name = study.continuation.parameter
    remedy = "a larger mu or a smaller theta" if study.model.rate else "a lower threshold"
    return (
        f"The start decayed to {where} at {name} = {study.parameters[name]:g}: it is too weak to "
        f"sustain itself. Try {remedy}, or a start with more or stronger spots."
    )


def _solve(
    study: Study, problem: Problem, guess: Array, first: Array, tick: Tick
) -> tuple[Array, list[float]]:
    outcome = find_steady(problem, guess, study.parameters, tick)
    if message := decay_message(study, problem, first, outcome.u):
        raise ComputationError(message)
    if not math.isfinite(outcome.residuals[-1]):
        raise ComputationError(
            "The right-hand side overflows or is undefined (NaN) at the start. Check that the "
            "firing rate is defined for every value that u takes, negative ones included."
        )
    if not outcome.converged:
        raise ComputationError(
            f"No steady state was found near the start: the residual is still "
            f"{outcome.residuals[-1]:.2g}. The pattern may be spreading, as it does beyond the "
            "pinning region. Simulate it to see, then change the parameters or start.settle."
        )
    return outcome.u, outcome.residuals
