"""The model u_t = −u + w ∗ S(u) + g, apart from any grid and any values of its parameters."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..device import CPU, Array, Device
from .formula import Formula, Parameters, formula
from .kernels import Kernel
from .rates import Rate

GAUSSIAN_INPUT = "G0*exp(-(alpha*x^2 + beta*y^2)/sigma^2)"
INPUT_DEFAULTS = {"G0": 0.0, "sigma": math.sqrt(10), "alpha": 1.0, "beta": 1.0}
COORDINATES = ("x", "y", "r")


def in_space(
    expression: Formula, x: Array, y: Array, parameters: Parameters, device: Device = CPU
) -> Array:
    """A formula in x, y and r at the given places."""
    values = {**parameters, "x": x, "y": y, "r": device.xp.hypot(x, y)}
    return expression(values, device) + device.xp.zeros_like(values["r"])


@dataclass(frozen=True)
class Model:
    kernel: Kernel
    rate: Rate
    dimension: int

    @property
    def firing_rate(self) -> Formula:
        return formula(self.rate.formula)

    @property
    def input(self) -> Formula:
        return formula(GAUSSIAN_INPUT)

    @property
    def defaults(self) -> dict[str, float]:
        """Every parameter that the model uses, with its default value."""
        return {**self.rate.defaults, **self.kernel.defaults, **INPUT_DEFAULTS}

    @property
    def positive(self) -> tuple[str, ...]:
        """The parameters that make sense only above zero."""
        return (*self.rate.positive, *self.kernel.positive, "sigma")

    def transform(self, k: Any, parameters: Parameters) -> Array:
        return self.kernel.transform(np.asarray(k, dtype=float), parameters, self.dimension)

    def threshold(self, parameters: Parameters) -> float:
        return float(formula(self.rate.threshold)(parameters))

    def slope(self, u: Any, parameters: Parameters, device: Device = CPU) -> Any:
        """S′(u)."""
        return self.firing_rate.derivative("u")({**parameters, "u": u}, device)
