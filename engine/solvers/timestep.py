"""The classical fourth-order Runge-Kutta method."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from ..device import Array
from ..domains.strips import Strips
from ..errors import ComputationError
from ..model.formula import Parameters, formula
from ..problem import Problem

_STAGE = formula("u + length*(drive - last)")
# The usual weights on the four slopes, with the first three recovered from their stages. That
# saves half the passes over memory.
_RESULT = formula("(a + 2*b + last - u)/3 + length*(drive - last)")
# When each stage's slope is taken, and how far it is followed, in steps.
_TABLEAU = ((0, 1 / 2), (1 / 2, 1 / 2), (1 / 2, 1), (1, 1 / 6))


def runge_kutta_step(
    problem: Problem, u: Array, parameters: Parameters, time: float, step: float
) -> Array:
    if u.dtype == np.float64 and (strips := problem.strips(parameters)):
        return _step_by_strips(problem, strips, u, parameters, time, step)
    return plain_step(problem, u, parameters, time, step)


def _step_by_strips(
    problem: Problem, strips: Strips, u: Array, parameters: Parameters, time: float, step: float
) -> Array:
    """The same step. Each strip goes from one convolution to the next while it is in the cache."""
    for part in strips.parts:
        strips.put(part, problem.firing_within(part, u, parameters))
    last, stage, total = u, np.empty_like(u), np.empty_like(u)
    for index, (start, length) in enumerate(_TABLEAU):
        now = {**parameters, "t": time + start * step}
        source = problem.input(now) if problem.has_input(now) else None
        strips.convolve()
        for part in strips.parts:
            change = strips.take(part)
            if source is not None:
                change += source[part]
            change -= last[part]
            change *= length * step
            if index == 3:
                total[part] /= 3
                total[part] += change
                continue
            # The total gathers a + 2b + c − u, as in _RESULT.
            np.add(u[part], change, out=stage[part])
            if index == 0:
                total[part] = change
            else:
                total[part] += 2 * stage[part] if index == 1 else stage[part]
            strips.put(part, problem.firing_within(part, stage, parameters))
        last = stage
    return total


def plain_step(
    problem: Problem, u: Array, parameters: Parameters, time: float, step: float
) -> Array:
    stages, values = [u], dict[str, Any](u=u)
    for start, length in _TABLEAU:
        drive = problem.drive(stages[-1], {**parameters, "t": time + start * step})
        values |= {"last": stages[-1], "drive": drive, "length": length * step}
        if start < 1:
            stages.append(_STAGE(values, problem.device))
    return _RESULT({**values, "a": stages[1], "b": stages[2]}, problem.device)


def simulate(
    problem: Problem,
    u: Array,
    parameters: Parameters,
    times: Iterable[float],
    step: float,
    tick: Callable[[], None] = lambda: None,
    now: float = 0.0,
) -> Iterator[tuple[float, Array]]:
    """The state at each of `times`, from `now`. Steps shorten so as to land on each exactly."""
    for time in times:
        count = math.ceil((time - now) / step - 1e-9)
        for index in range(count):
            tick()
            length = (time - now) / count
            u = runge_kutta_step(problem, u, parameters, now + index * length, length)
        now = time
        if not problem.device.largest(u) < 1e30:
            raise ComputationError(
                f"The simulation overflowed or became undefined (NaN) before t = {time:g}. Try a "
                f"simulation.step smaller than {step:g}, and check that the firing rate is bounded."
            )
        yield time, u
