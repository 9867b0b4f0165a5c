"""Each kind of job as an iterator of points. Nothing here writes a file."""

import math
import time
from collections.abc import Callable, Generator
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from ..continuation.arc import Event
from ..continuation.curve import Curve, Node, Vector
from ..continuation.stability import vanishing
from ..continuation.stepping import Ending, Limits, follow, report
from ..device import Array
from ..errors import ComputationError
from ..model.equation import in_space
from ..model.formula import formula
from ..point import Point
from ..problem import Problem
from ..solvers.newton import find_steady
from ..solvers.timestep import simulate
from ..study import Study
from .starting import starting_field
from .switch import switched_start

# Each point comes with the fraction of the job that is done. The result is why the job ended.
Points: TypeAlias = Generator[tuple[Point, float], None, Ending]
# Called often, with what is being done if that is news. It may raise, to stop the job.
Tick: TypeAlias = Callable[..., None]


def points_of(study: Study, problem: Problem, tick: Tick) -> Points:
    return {"simulation": _simulation, "steady": _steady, "continuation": _continuation}[study.job](
        study, problem, tick
    )


def _simulation(study: Study, problem: Problem, tick: Tick) -> Points:
    keys, first = study.simulation, problem.device.put(starting_field(study, problem.domain))
    count = math.ceil(keys.time / keys.save_every - 1e-9)
    times = [round(index * keys.save_every, 10) for index in range(count)] + [keys.time]
    tick("Simulating.")
    for now, u in simulate(problem, first, study.parameters, times, keys.step, tick):
        kind = {0.0: "start", keys.time: "end"}.get(now, "")
        yield Point(u, {**study.parameters, "t": now}, now, kind), now / keys.time
    reason = f"Simulated to t = {keys.time:g}."
    return Ending(f"{reason} {_decay_message(study)}" if _decayed(problem, first, u) else reason)


def _steady(study: Study, problem: Problem, tick: Tick) -> Points:
    curve, domain = _curve(study, problem, tick), problem.domain
    at, residuals = _steady_start(study, problem, tick)
    returned, notes = "", dict[str, Any]()
    if study.start.perturb is not None:
        tick("Returning from the perturbation.")
        push = in_space(formula(study.start.perturb), domain.x, domain.y, study.parameters)
        before, began = at.u, time.perf_counter()
        at, residuals = _solve(study, problem, before + problem.device.put(push), before, tick)
        seconds, distance = time.perf_counter() - began, problem.device.largest(at.u - before)
        notes["perturbation"] = {"seconds": seconds, "distance": distance}
        returned = f" It ended {distance:.1e} from the unperturbed state."
    node = Node(at, Vector(problem.device.xp.zeros_like(at.u), 1.0), curve.phases(at))
    yield (
        replace(
            report(curve, Event(0.0, node, "start"), 0.0), notes={"newton": residuals, **notes}
        ),
        1.0,
    )
    count = len(residuals) - 1
    return Ending(f"Newton's method converged in {count} iteration{'s' * (count != 1)}.{returned}")


def _continuation(study: Study, problem: Problem, tick: Tick) -> Points:
    keys, curve = study.continuation, _curve(study, problem, tick)
    if study.start.switch:
        tick("Leaving the branch point.")
        origin, sides = switched_start(study, curve)
        sides.sort(key=lambda node: -node.tangent.p)
        if len(sides) == 2 and keys.direction != "both":
            sides = [sides[keys.direction == "down"]]
        start, residuals = Event(0.0, origin, "start"), tuple[float, ...]()
        start.critical = vanishing(curve, origin)
        ways = list(zip((1, -1), sides, strict=False))
    else:
        at, residuals = _steady_start(study, problem, tick)
        origin = curve.first_node(at)
        start = Event(0.0, origin, "start")
        curve.spectrum(origin)
        signs = {"both": (1, -1), "up": (1,), "down": (-1,)}[keys.direction]
        ways = [(sign, replace(origin, tangent=origin.tangent * sign)) for sign in signs]
    yield replace(report(curve, start, 0.0), notes={"newton": residuals}), 0.0

    limits, sentences = Limits(keys.folds, keys.max_points, keys.marks), []
    for index, (sign, first) in enumerate(ways):
        way = "" if study.start.switch else " upwards" if sign > 0 else " downwards"
        tick(f"Following the branch{way}.")
        gap = curve.metric(origin.at).norm(first.at - origin.at)
        if gap:
            yield report(curve, Event(0.0, first, ""), sign * gap, origin), index / len(ways)
        points, folds, count = follow(curve, first, limits), 0, 0
        try:
            while True:
                point = next(points)
                folds, count = folds + (point.kind == "fold"), count + 1
                # The branch's length is unknown until it ends, so this only approaches 1.
                share = max(folds / keys.folds if keys.folds else 0.0, 1 - math.exp(-count / 150))
                yield (
                    replace(point, position=sign * (gap + point.position)),
                    (index + share) / len(ways),
                )
        except StopIteration as stop:
            ending: Ending = stop.value
        if ending.closed:
            return Ending(f"The branch {ending.reason}: it is an isola.", closed=True)
        sentences.append(
            f"{way.strip().capitalize()}{' the' if way else 'The'} branch {ending.reason}."
        )
    return Ending(" ".join(sentences))


def _curve(study: Study, problem: Problem, tick: Tick) -> Curve:
    keys = study.continuation
    return Curve(problem, study.parameters, keys.parameter, keys.range, keys.eigenvalues, tick)


def _steady_start(study: Study, problem: Problem, tick: Tick) -> tuple[Vector, tuple[float, ...]]:
    u = first = problem.device.put(starting_field(study, problem.domain))
    tick("Letting the start settle.")
    times = np.linspace(0, study.start.settle, math.ceil(study.start.settle / 5) + 1)[1:]
    for _, later in simulate(problem, first, study.parameters, times, study.simulation.step, tick):
        u = later
    tick("Finding a steady state.")
    return _solve(study, problem, u, first, tick)


def _solve(
    study: Study, problem: Problem, guess: Array, first: Array, tick: Tick
) -> tuple[Vector, tuple[float, ...]]:
    """The steady state near a guess that came from `first`, and Newton's residuals on the way."""
    parameters = study.parameters
    outcome = find_steady(problem, guess, parameters, tick)
    if _decayed(problem, first, outcome.u):
        raise ComputationError(_decay_message(study))
    if not outcome.converged:
        raise ComputationError(
            f"No steady state was found near the start: the residual is still "
            f"{outcome.residuals[-1]:.2g}. The pattern may be spreading, as it does beyond the "
            "pinning region. Simulate it to see, then change the parameters or start.settle."
        )
    return Vector(outcome.u, parameters[study.continuation.parameter]), tuple(outcome.residuals)


def _decayed(problem: Problem, first: Array, last: Array) -> bool:
    return problem.device.largest(last) < 1e-4 * problem.device.largest(first)


def _decay_message(study: Study) -> str:
    return (
        f"The start decayed to zero at mu = {study.parameters['mu']:g}: it is too weak to sustain "
        "itself. Try a larger mu or a smaller theta, or a start with more or stronger spots."
    )
