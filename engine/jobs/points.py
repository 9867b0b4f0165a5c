"""Each kind of job as an iterator of points. Nothing here writes a file."""

import math

from ..continuation.stepping import Ending
from ..point import Point
from ..problem import Problem
from ..solvers.timestep import simulate
from ..study import Study
from .curves import branch_points, tracked_points
from .starting import starting_field
from .steady import Points, Tick, decay_message, steady_points


def points_of(study: Study, problem: Problem, tick: Tick) -> Points:
    return _JOBS[study.job](study, problem, tick)


def _simulated_points(study: Study, problem: Problem, tick: Tick) -> Points:
    keys, first = study.simulation, problem.device.put(starting_field(study, problem.domain))
    count = math.ceil(keys.time / keys.save_every - 1e-9)
    times = [round(index * keys.save_every, 10) for index in range(count)] + [keys.time]
    tick("Simulating.")
    for now, u in simulate(problem, first, study.parameters, times, keys.step, tick):
        kind = {0.0: "start", keys.time: "end"}.get(now, "")
        yield Point(u, {**study.parameters, "t": now}, now, kind), now / keys.time
    decay = decay_message(study, problem, first, u)
    return Ending(f"Simulated to t = {keys.time:g}.{f' {decay}' if decay else ''}")


_JOBS = {
    "simulation": _simulated_points,
    "steady": steady_points,
    "continuation": branch_points,
    "tracking": tracked_points,
}
