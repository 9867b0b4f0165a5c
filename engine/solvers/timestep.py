"""The classical fourth-order Runge-Kutta method."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ..device import Array
from ..errors import ComputationError
from ..model.formula import Parameters, formula
from ..problem import Problem

_STAGE = formula("u + length*(drive - last)")
# The usual weights on the four slopes, with the first three recovered from their stages. That
# saves half the passes over memory.
_RESULT = formula("(a + 2*b + last - u)/3 + length*(drive - last)")


def runge_kutta_step(
    problem: Problem, u: Array, parameters: Parameters, time: float, step: float
) -> Array:
    stages, values = [u], dict[str, Any](u=u)
    for start, length in ((0, 1 / 2), (1 / 2, 1 / 2), (1 / 2, 1), (1, 1 / 6)):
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
