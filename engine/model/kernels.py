"""Connectivity kernels, given by their Fourier transforms. A new kernel is an entry of KERNELS."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..device import Array
from .formula import Parameters, formula


@dataclass(frozen=True)
class Rational:
    """ŵ = numerator(k²) / (offset + (k² − centre)^order): the kernels equivalent to a PDE."""

    numerator: np.polynomial.Polynomial
    offset: float
    centre: float
    order: int


@dataclass(frozen=True)
class Kernel:
    """ŵ(k) on the line and in the plane, and w(r) where it has a closed form."""

    line: str
    plane: str
    defaults: Parameters
    positive: tuple[str, ...] = ()
    real_space: str | None = None
    rational: Callable[[Parameters], Rational] | None = None

    def transform(
        self, k: Array, parameters: Parameters, dimension: int, *, by: str | None = None
    ) -> Array:
        """ŵ(k), or its derivative by a parameter."""
        expression = formula(self.line if dimension == 1 else self.plane)
        if by is not None:
            expression = expression.derivative(by)
        return expression({**parameters, "k": k}) + np.zeros_like(k)


def _pde4(p: Parameters) -> Rational:
    return Rational(np.polynomial.Polynomial([p["A"]]), p["B"], p["M"], 2)


def _pde8(p: Parameters) -> Rational:
    numerator = -p["A"] * np.polynomial.Polynomial.fromroots([p["C"], p["D"]])
    return Rational(numerator, p["B"], p["M"], 4)


_PDE4 = "A/(B + (k^2 - M)^2)"
_PDE8 = "-A*(k^2 - C)*(k^2 - D)/(B + (k^2 - M)^4)"

KERNELS: dict[str, Kernel] = {
    "oscillatory": Kernel(
        line="4*b*(b^2 + 1)/((k^2 + b^2 - 1)^2 + 4*b^2)",
        # 2π(1 + b²) Im[((b − i)² + k²)^(−3/2)], in polar form.
        plane="2*pi*(1 + b^2)*sin(1.5*atan2(2*b, k^2 + b^2 - 1))/((k^2 + b^2 - 1)^2 + 4*b^2)^0.75",
        real_space="exp(-b*r)*(b*sin(r) + cos(r))",
        defaults={"b": 0.4},
        positive=("b",),
    ),
    "pde4": Kernel(
        line=_PDE4,
        plane=_PDE4,
        defaults={"A": 1.225, "B": 0.1398, "M": 1.2183},
        positive=("B",),
        rational=_pde4,
    ),
    "pde8": Kernel(
        line=_PDE8,
        plane=_PDE8,
        defaults={"A": 0.8510, "B": 0.6626, "M": 0.6653, "C": 0.3, "D": 10.0},
        positive=("B",),
        rational=_pde8,
    ),
}
