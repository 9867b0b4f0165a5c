"""What every domain offers. The solvers know a domain through these two classes only."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...store import Grid
from ..device import Array, Device
from ..model.formula import Parameters
from ..model.kernels import Kernel
from .strips import Strips

Operator = Callable[[Array], Array]
BlockOperator = Callable[[Sequence[Array]], list[Array]]


@dataclass(frozen=True)
class Family:
    """The perturbations of one symmetry type. Each eigenvalue counts `multiplicity` times."""

    label: str
    multiplicity: int
    wavenumbers: Array


@dataclass(frozen=True)
class Motion:
    """The change of a field under a small translation or rotation, as coefficients of a family.

    `axis` is 0 or 1 for a translation along x or y, and 2 for rotation. `scale` is the norm that
    it would have if the field had no symmetry to cancel it.
    """

    family: int
    vector: Array
    scale: float
    axis: int = 0

    @property
    def rotation(self) -> bool:
        return self.axis == 2


class Modes(ABC):
    """An orthonormal basis of perturbations in which convolution is diagonal.

    It is split into families that the Jacobian does not couple. The first has the full symmetry.
    """

    device: Device
    families: Sequence[Family]

    @abstractmethod
    def multiplier(self, field: Array) -> BlockOperator:
        """Multiplication by a field, acting on a block of row vectors from each family."""

    def symmetric_multiplier(self, field: Array) -> Operator:
        """`multiplier`, for a block of the first family alone."""
        multiply = self.multiplier(field)
        nothing = [self.device.xp.zeros((0, len(f.wavenumbers))) for f in self.families[1:]]
        return lambda block: multiply([block, *nothing])[0]

    def multiply_one(self, field: Array, family: int, coefficients: Array) -> Array:
        """The product of a field and a single perturbation."""
        return self.multiplier(field)(self.alone(family, coefficients))[family][0]

    def alone(self, family: int, coefficients: Array) -> list[Array]:
        """Blocks that hold just one perturbation."""
        blocks = [self.device.xp.zeros((0, len(f.wavenumbers))) for f in self.families]
        blocks[family] = coefficients[None]
        return blocks

    @abstractmethod
    def analyse(self, u: Array) -> Array:
        """A field's coefficients in the first family."""

    @abstractmethod
    def synthesise(self, coefficients: Array) -> Array:
        """The field with these coefficients in the first family."""

    @abstractmethod
    def density(self, family: int, coefficients: Array) -> Array:
        """The symmetric part of a perturbation's square, as a field."""

    @abstractmethod
    def motions(self, u: Array) -> list[Motion]:
        """Translations, then rotation: always the same list, each vector linear in u."""

    @abstractmethod
    def on_grid(
        self, family: int, coefficients: Array, x: Array, y: Array, partner: bool = False
    ) -> Array:
        """A perturbation on the Cartesian grid with these axes, as host values [y, x].

        In a double family it is even in y, and its `partner` is odd.
        """


class Domain(ABC):
    """A discretised space. A field is a vector with one unknown for each symmetry orbit."""

    dimension: int
    device: Device
    half_width: float
    # Each unknown's place and quadrature weight, on the host.
    x: Array
    y: Array
    weights: Array

    # The residual that Newton's method reaches, and the error of an eigenvalue near zero.
    tolerance: float = 1e-10
    eigenvalue_accuracy: float = 2e-5
    # The precision inside Krylov iterations. Results are always double.
    krylov_dtype: Any = np.float64
    # Whether a state can slide or turn, so that Newton's method needs phase conditions.
    allows_drift: bool = False
    # Set where stability is judged against only some perturbations, to say which.
    stability_caveat: str | None = None

    @abstractmethod
    def grid(self) -> Grid:
        """The nodes, for the store."""

    @abstractmethod
    def convolution(
        self, kernel: Kernel, parameters: Parameters, *, by: str | None = None
    ) -> Operator:
        """v ↦ w ∗ v, or the same with w differentiated by a parameter."""

    def strips(self, kernel: Kernel, parameters: Parameters) -> Strips | None:
        """The convolution in a form that is quicker for time stepping, if there is one."""
        return None

    def approximate_inverse(
        self, kernel: Kernel, parameters: Parameters, slope: Array, shift: float
    ) -> Operator | None:
        """(J − shift)⁻¹, on a domain that can factorise its Jacobian."""
        return None

    @abstractmethod
    def modes(self, cutoff: float, orders: int) -> Modes:
        """The modes up to a wavenumber and, on a radial domain, up to an angular order."""

    def angular_orders(self, active: Array, wavenumber: float, count: int) -> int:
        """The `orders` needed by `count` waves, up to a wavenumber, that reach `active` places."""
        return 0

    @abstractmethod
    def on_grid(self, u: Array, x: Array, y: Array) -> Array:
        """A field on the Cartesian grid with these axes, as host values [y, x]."""

    def without_copies(self, values: Array, u: Array, x: Array, y: Array) -> Array:
        """Values [y, x], with the far field in place of any periodic copy if u is localised."""
        return values

    @abstractmethod
    def count_regions(self, inside: Array) -> int:
        """The number of connected regions of a set, given by a host mask."""

    @abstractmethod
    def tail(self, u: Array) -> float:
        """The size of a field's shortest waves, relative to its largest wave."""

    def extremes(self, u: Array) -> tuple[float, float]:
        """The least and greatest values of a host field."""
        return float(u.min()), float(u.max())

    def far_field(self, u: Array) -> float | None:
        """The value on which a host field sits, or None if it is not localised."""
        rim = u[self.rim()]
        return float(np.median(rim)) if np.ptp(rim) < 0.05 * np.ptp(u) else None

    def rim(self) -> Array:
        """A host mask of the unknowns at the boundary, or nearest the periodic copies."""
        return np.hypot(self.x, self.y) >= (0.8, 0.92)[self.dimension - 1] * self.half_width
