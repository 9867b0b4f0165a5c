"""The model, domain and starting shape that a study describes."""

from collections.abc import Callable

import numpy as np

from ..device import CPU, Array, Device
from ..domains.base import Domain
from ..domains.cell import Cell
from ..domains.groups import images
from ..domains.periodic import Line, Plane
from ..domains.radial import Radial
from ..domains.sector import RadialSector, Sector
from ..model.analysis import critical_wavenumber
from ..model.equation import Model, in_space
from ..model.formula import formula
from ..model.kernels import KERNELS
from ..model.patterns import PATTERNS, spots_at
from ..model.rates import RATES
from .schema import Study

Shape = Callable[[Array, Array], Array]


def model_of(study: Study) -> Model:
    dimension = 1 if study.domain.shape == "line" else 2
    return Model(KERNELS[study.model.kernel], RATES[study.model.rate], dimension)


def domain_of(study: Study, device: Device = CPU) -> Domain:
    keys = study.domain
    if keys.shape == "radial":
        return Radial(keys.half_width, keys.points, device)
    if keys.shape == "sector":
        if keys.angles is None:
            return RadialSector(keys.half_width, keys.points)
        return Sector(keys.half_width, keys.points, keys.angles)
    kind = Line if keys.shape == "line" else Plane
    cell = Cell(model_of(study).dimension, keys.cell == "hexagonal", keys.half_width, keys.points)
    return kind(cell, keys.symmetry, device, dealias=keys.dealias)


def shape_of(study: Study) -> Shape | None:
    """The start as a function of host arrays x and y, or None if it is a stored point."""
    start, symmetry = study.start, study.domain.symmetry
    if start.spots is not None:
        places = np.array(start.spots, dtype=float).reshape(-1, 2)
        mirrored = places if symmetry in (None, "radial") else images(symmetry, places)
        return lambda x, y: spots_at(mirrored.tolist(), x, y)
    text, values = start.formula, dict(study.parameters)
    if start.pattern is not None:
        pattern = PATTERNS[start.pattern]
        if pattern.formula is None:
            return lambda x, y: spots_at(pattern.spots, x, y)
        text, values["k"] = pattern.formula, critical_wavenumber(model_of(study), values)
        if width := study.domain.half_width:
            values["k"] = max(1, round(values["k"] * width / np.pi)) * np.pi / width
    if text is None:
        return None
    expression = formula(text)
    return lambda x, y: in_space(expression, x, y, values)
