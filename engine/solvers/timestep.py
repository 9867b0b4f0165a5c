"""The classical fourth-order Runge-Kutta method."""

import math
from collections.abc import Callable, Iterable, Iterator

from ..device import Array
from ..errors import ComputationError
from ..model.formula import Parameters, formula
from ..problem import Problem

_ADVANCE = formula("u + length*slope")


def runge_kutta_step(
    problem: Problem, u: Array, parameters: Parameters, time: float, step: float
) -> Array:
    stage, total, device = u, u, problem.device
    for start, weight, onwards in (
        (0, 1 / 6, 0.5),
        (0.5, 1 / 3, 0.5),
        (0.5, 1 / 3, 1),
        (1, 1 / 6, 0),
    ):
        slope = problem.residual(stage, {**parameters, "t": time + start * step})
        total = _ADVANCE({"u": total, "slope": slope, "length": weight * step}, device)
        if onwards:
            stage = _ADVANCE({"u": u, "slope": slope, "length": onwards * step}, device)
    return total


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
        if not problem.device.largest(u) < 1e30:
            raise ComputationError(
                f"The simulation overflowed or became undefined (NaN) before t = {time:g}. Try a "
                f"simulation.step smaller than {step:g}, and check that the firing rate is bounded."
            )
        yield time, u
