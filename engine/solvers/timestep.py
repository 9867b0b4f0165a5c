"""The classical fourth-order Runge-Kutta method."""

import math
from collections.abc import Callable, Iterable, Iterator

from ..device import Array
from ..errors import ComputationError
from ..model.formula import Parameters
from ..problem import Problem


def runge_kutta_step(
    problem: Problem, u: Array, parameters: Parameters, time: float, step: float
) -> Array:
    slope = problem.residual(u, {**parameters, "t": time})
    result = u + step / 6 * slope
    for fraction, weight in ((0.5, 1 / 3), (0.5, 1 / 3), (1.0, 1 / 6)):
        slope *= fraction * step
        slope += u
        slope = problem.residual(slope, {**parameters, "t": time + fraction * step})
        result += weight * step * slope
    return result


def simulate(
    problem: Problem,
    u: Array,
    parameters: Parameters,
    times: Iterable[float],
    step: float,
    tick: Callable[[], None] = lambda: None,
) -> Iterator[tuple[float, Array]]:
    """The state at each of `times`, from time 0. Steps shorten so as to land on each exactly."""
    now = 0.0
    for time in times:
        count = math.ceil((time - now) / step - 1e-9)
        for index in range(count):
            tick()
            length = (time - now) / count
            u = runge_kutta_step(problem, u, parameters, now + index * length, length)
        now = time
        if not problem.device.largest(u) < 1e100:
            raise ComputationError(
                f"The simulation overflowed or became undefined (NaN) before t = {time:g}. Try a "
                f"simulation.step smaller than {step:g}, and check that the firing rate is bounded."
            )
        yield time, u
