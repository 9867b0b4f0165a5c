"""A computed state, and the measures of it that go into a run's table."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..store import Record
from .device import Array
from .model.formula import Parameters
from .problem import Problem
from .solvers.spectrum import Place, Spectrum

MEASURES = ("l2", "max", "min", "spots", "unstable", "leading", "residual", "tail", "edge")


@dataclass(frozen=True)
class Point:
    """`position` is arclength or time. `critical` eigenvalues lie on the imaginary axis."""

    u: Array
    parameters: Parameters
    position: float
    kind: str = ""
    spectrum: Spectrum | None = None
    critical: frozenset[Place] = frozenset()
    # Further entries of its row.
    columns: Mapping[str, float] = field(default_factory=dict)
    residual: float | None = None
    # What the run as a whole records of how this point was found.
    notes: Mapping[str, Any] = field(default_factory=dict)


def measure(problem: Problem, point: Point, axis: str, eigenvalues: int) -> Record:
    """A point as the store takes it. `axis` names the column that holds its position."""
    domain, parameters = problem.domain, point.parameters
    u = problem.device.to_host(point.u)
    least, greatest = domain.extremes(u)
    rim = u[domain.rim()]
    # The rim's own mean is no disturbance: a state may sit on a uniform background.
    ripple = np.abs(rim - np.median(rim)).max() if domain.dimension == 2 else np.ptp(rim)
    varies = greatest - least > 1e-9
    row = {
        **parameters,
        **point.columns,
        axis: point.position,
        "l2": math.sqrt(float(domain.weights @ u**2)),
        "max": greatest,
        "min": least,
        "spots": domain.count_regions(u > problem.model.threshold(parameters)),
        "residual": point.residual or problem.device.largest(problem.residual(point.u, parameters)),
        "tail": domain.tail(problem.firing(point.u, parameters)) if varies else 0.0,
        "edge": float(ripple) / (greatest - least) if varies else 0.0,
    }
    listing = point.spectrum.listing(eigenvalues) if point.spectrum else []
    if point.spectrum:
        row["unstable"] = point.spectrum.unstable(point.critical)
        row["leading"] = next(value.real for value in listing if not value.neutral)
    return Record(point.kind, row, u, listing)
