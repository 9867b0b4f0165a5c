"""The first steps from a branch point onto the branch that bifurcates there."""

import numpy as np
from scipy.optimize import newton
from scipy.special import j0

from ..device import Array
from ..errors import ComputationError
from ..model.analysis import critical_wavenumber
from .curve import Curve, Node, StepError, Vector
from .turning import are_mirror_images


def leave_along(curve: Curve, origin: Vector, mode: Array, *, exact: bool) -> list[Node]:
    """A node on each side of a branch point with this null vector; one if they mirror each other.

    Unless the point is `exact` on this grid, the first step must clear the grid's error.
    """
    metric = curve.metric(origin)
    direction = Vector(mode * (curve.amplitude(origin.u) / curve.problem.device.largest(mode)), 0.0)
    nodes = []
    for heading in (direction, direction * -1):
        for size in (0.004, 0.001, 0.015) if exact else (0.015, 0.03, 0.007):
            guess = origin + heading * size
            try:
                node = curve.node(
                    guess, heading, metric, curve.phases(origin), across=heading, patient=True
                )
            except StepError:
                continue
            if metric.norm(node.at - origin) < 0.5:
                nodes.append(node)
                break
    if not nodes:
        raise ComputationError(
            "No bifurcating branch was found here. If start.run was computed on a coarse grid, "
            "compute it again on a finer one; and leave [domain] out, so that it suits the branch."
        )
    if len(nodes) == 2 and are_mirror_images(curve, nodes[0].at, nodes[1].at):
        del nodes[1]
    return nodes


def leave_rest(curve: Curve, origin: Vector, onto: str) -> list[Node]:
    """From the Turing point of u = 0 onto the periodic branch, or onto a localised one."""
    problem, domain = curve.problem, curve.problem.domain
    critical = critical_wavenumber(problem.model, curve.parameters(origin.p))
    if onto == "periodic":
        return leave_along(
            curve, origin, problem.device.put(np.cos(critical * domain.x)), exact=False
        )

    # Start where the envelope, which widens without limit towards the Turing point, just fits.
    decay, r = 7 / domain.half_width, np.hypot(domain.x, domain.y)

    def mismatch(value: float) -> float:
        """Zero when k = k_c + i·decay solves S′(0) ŵ(k) = 1, to second order in the decay."""
        parameters = curve.parameters(value)
        below, at, above = problem.model.transform(
            critical + decay * np.array([-0.1, 0, 0.1]), parameters
        )
        return float(
            problem.model.slope(0.0, parameters) * (at - 50 * (below - 2 * at + above)) - 1
        )

    value = float(newton(mismatch, origin.p, disp=False))
    if domain.dimension == 1:
        shape = (-1 if onto == "even" else 1) * np.cos(critical * r) / np.cosh(decay * r)
    else:
        shape = j0(critical * r) * np.exp(-decay * r)
    profile = problem.device.put(shape)
    for amplitude in curve.least_amplitude * np.geomspace(0.3, 60, 28):
        guess = Vector(profile * float(amplitude), value)
        metric = curve.metric(guess)
        try:
            node = curve.node(guess, guess - origin, metric, curve.phases(guess), across=None)
        except StepError:
            continue
        if metric.norm(node.at - guess) < 0.4 * metric.norm(Vector(guess.u, 0.0)):
            return [node]
    raise ComputationError(
        "No localised branch was found leaving u = 0. There is none if the periodic branch is "
        "supercritical; otherwise try a larger domain.half_width."
    )
