"""Each kind of job as an iterator of points. Nothing here writes a file."""

import math

from ..continuation.stepping import Ending
from ..point import Point
from ..problem import Problem
from ..solvers.timestep import simulate
from ..study import Study
from .curves import branch_points, tracked_points
from .past import Past
from .starting import starting_field
from .steady import Points, Tick, decay_message, steady_points


def points_of(study: Study, problem: Problem, tick: Tick, past: Past | None = None) -> Points:
    """The job's points, less those that it has found in the past."""
    return _JOBS[study.job](study, problem, tick, past or Past(study, problem.device))


def _steady_points(study: Study, problem: Problem, tick: Tick, past: Past) -> Points:
    if past.count:
        return Ending("The steady state was found.")
    return (yield from steady_points(study, problem, tick))


def _simulated_points(study: Study, problem: Problem, tick: Tick, past: Past) -> Points:
    keys = study.simulation
    count = math.ceil(keys.time / keys.save_every - 1e-9)
    times = [round(index * keys.save_every, 10) for index in range(count)] + [keys.time]
    if past.count:
        latest = past.point(past.count - 1)
        first, u, began = past.point(0).field(), latest.field(), latest.position
        times = [time for time in times if time > began]
    else:
        first = u = problem.device.put(starting_field(study, problem.domain))
        began = 0.0
    tick("Simulating.")
    frames = simulate(problem, u, study.parameters, times, keys.step, tick, began)
    for now, u in frames:
        kind = {0.0: "start", keys.time: "end"}.get(now, "")
        yield Point(u, {**study.parameters, "t": now}, now, kind), now / keys.time
    decay = decay_message(study, problem, first, u)
    return Ending(f"Simulated to t = {keys.time:g}.{f' {decay}' if decay else ''}")


_JOBS = {
    "simulation": _simulated_points,
    "steady": _steady_points,
    "continuation": branch_points,
    "tracking": tracked_points,
}
