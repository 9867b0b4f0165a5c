"""Carrying a stored branch point and its null vector over to the bifurcating branch's domain."""

from functools import partial

import numpy as np

from ..continuation.curve import Curve, Node, Vector
from ..continuation.switching import leave_along, leave_rest
from ..errors import ComputationError
from ..problem import Problem
from ..results import Run
from ..solvers.critical import critical_at
from ..solvers.newton import correct
from ..study import Study
from ..study.building import model_of
from ..study.inheritance import crossing, subgroup
from .starting import interpolant, stored_field


def switched_start(study: Study, curve: Curve) -> tuple[Node, list[Node]]:
    """The branch point on the new domain, and the first node on each side of it."""
    assert study.start.run is not None and study.start.point is not None
    parent, point = Run(study.start.run), study.start.point
    problem, value = curve.problem, study.parameters[curve.name]
    values = parent.reader.values(point)
    if np.abs(values).max() < 1e-9:
        if study.domain.shape == "plane":
            raise ComputationError(
                "Branches leave u = 0 on the line and on the radial domain. For a planar pattern, "
                "start from the pattern and continue it towards zero."
            )
        origin = Vector(problem.device.xp.zeros_like(problem.weights), value)
        sides = leave_rest(curve, origin, study.start.onto or "odd")
        return Node(origin, sides[0].tangent), sides

    critical = crossing(parent.reader.eigenvalues(point))
    turn = subgroup(parent.study.domain.symmetry, critical.symmetry)[1]
    source = Problem(model_of(parent.study), parent.domain)
    there = parent.parameters(point)
    state = critical_at(
        source, values, there, parent.study.continuation.eigenvalues, critical.symmetry
    )
    sample = partial(state.spectrum.modes.on_grid, state.place[0], state.vector)
    mode = interpolant(sample, parent, problem.domain, turn)(problem.domain.x, problem.domain.y)
    # A definite sign, so that the same study always takes the same side first.
    mode *= np.sign(mode[np.abs(mode * (problem.domain.y < 1e-9)).argmax()]) or 1

    origin = Vector(
        problem.device.put(stored_field(parent, point, study, problem.domain, turn)), value
    )
    old, new = parent.study.domain, study.domain
    exact = not turn and all(
        getattr(old, key) == getattr(new, key) for key in ("shape", "cell", "half_width", "points")
    )
    sides = leave_along(curve, origin, problem.device.put(mode), exact=exact)
    phases = curve.phases(origin)
    polished = correct(problem, origin.u, curve.parameters(value), phases=phases, patient=True)
    at, metric = Vector(polished.u, value), curve.metric(origin)
    if polished.converged and metric.norm(at - origin) < metric.norm(sides[0].at - origin):
        return Node(at, sides[0].tangent, phases), sides
    # On this grid the branch point lies a little aside, so the run starts just after it.
    return sides[0], sides
