"""The line and the plane, as periodic cells on which convolution is a product of transforms."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ...store import Grid
from ..device import Array, Device
from ..model.formula import Parameters
from ..model.kernels import Kernel
from .base import Domain, Modes, Operator
from .cell import Cell
from .cosines import Cosines
from .groups import Orbits, group
from .strips import Strips
from .waves import Waves

# Beyond this many radians across half the cell, times the bytes of a number, an FFT is
# quicker than cosine sums.
_MOST_COSINES = 7200


class Periodic(Domain):
    """One unknown for each orbit of the cell's nodes under a symmetry group."""

    def __init__(self, cell: Cell, symmetry: str, device: Device, *, dealias: bool = False) -> None:
        self._band = cell.nyquist
        if dealias:
            # The 3/2 rule: keep the same waves, but evaluate S(u) on a finer grid.
            cell = Cell(cell.dimension, cell.hexagonal, cell.half_width, cell.points * 3 // 2)
        self.cell, self.group, self.device = cell, group(symmetry), device
        self.dimension, self.half_width = cell.dimension, cell.half_width
        orbits = Orbits(cell.moves(self.group, cell.indices))
        self._orbit = orbits.index.reshape(cell.shape)
        self.x, self.y = cell.places(cell.indices[:, orbits.members[0]])
        self.weights = orbits.sizes * cell.node_weight
        self._spread, self._gather = device.put(self._orbit), device.put(orbits.members[0])
        self.allows_drift = symmetry == "none"
        self._mirrored = symmetry in ("D2", "D4", "D6") and cell.points % 2 == 0
        self._cosines: dict[tuple[float, Any], Cosines | None] = {}

        # The waves that a real transform holds: the columns up to half way.
        columns = cell.points // 2 + 1
        self._waves = cell.signed_waves(cell.indices[:, cell.indices[0] < columns])
        self._wavenumbers = np.hypot(*cell.reciprocal @ self._waves).reshape(-1, columns)
        shortest = np.abs(self._wavenumbers / self._band - 0.95) < 0.05
        self._shortest = device.put(np.flatnonzero(shortest))

    def unfold(self, u: Array) -> Array:
        """A field's values at all the nodes."""
        return u.reshape(self.cell.shape) if self.allows_drift else u.take(self._spread)

    def fold(self, values: Array) -> Array:
        """The unknowns of a symmetric field given at all the nodes."""
        return values.ravel() if self.allows_drift else values.take(self._gather)

    def average(self, values: Array) -> Array:
        """The unknowns of the symmetric part of any field given at all the nodes."""
        sums = self.device.xp.bincount(self._spread.ravel(), values.ravel())
        return sums * self.device.put(self.cell.node_weight / self.weights)

    def grid(self) -> Grid:
        centre = np.array(self.cell.shape[::-1])[:, None] // 2
        places = self.cell.spacing * self.cell.basis @ (self.cell.indices - centre)
        x, y = places.reshape(2, *self.cell.shape)
        return Grid(x, y, np.fft.fftshift(self._orbit).astype(np.int32), self.weights)

    def convolution(
        self, kernel: Kernel, parameters: Parameters, *, by: str | None = None
    ) -> Operator:
        # The kernel's transform is sampled, not the kernel: the method is then spectral.
        def symbol(k: Array) -> Array:
            return kernel.transform(k, parameters, self.dimension, by=by)

        @cache
        def operator(dtype: np.dtype) -> Operator:
            band = self._band
            if dtype == np.float32:
                # Single precision is for iterations, which lose nothing by a Jacobian that is
                # right to 1e-5. The band is rounded up, so that its tables can be kept.
                k = np.linspace(0, band, 257)
                sizes = np.abs(symbol(k))
                last = np.flatnonzero(sizes >= 2e-5 * sizes.max())[-1]
                band *= min(1.0, (last // 16 + 1) / 16)
            return self._by_transform(symbol, band, dtype)

        return lambda v: operator(v.dtype)(v)

    def cosines(self, band: float, dtype: Any) -> Cosines | None:
        """Sums over the waves below a wavenumber, if they apply and are quicker than an FFT."""
        if self._mirrored and band * self.half_width * np.dtype(dtype).itemsize < _MOST_COSINES:
            return Cosines(self.cell, self._orbit.ravel(), band, self.device, dtype)
        return None

    def _by_transform(self, symbol: Callable[[Array], Array], band: float, dtype: Any) -> Operator:
        """Convolution with the waves below a wavenumber."""

        def sampled(k: Array, factor: Array | int = 1) -> Array:
            return self.device.put(np.where(k < band, factor * symbol(k), 0.0), dtype)

        if (band, dtype) not in self._cosines:
            self._cosines[band, dtype] = self.cosines(band, dtype)
        if cosines := self._cosines[band, dtype]:
            symbols = list(map(sampled, cosines.wavenumbers, cosines.multiplicities))
            return partial(cosines.convolve, symbols)

        fft = self.device.fft
        columns = int(np.flatnonzero((self._wavenumbers < band).any(axis=0))[-1]) + 1
        values = sampled(self._wavenumbers[:, :columns])

        def convolve(v: Array) -> Array:
            spectrum = fft.rfft(self.unfold(v))
            held = fft.fft(spectrum[:, :columns], axis=0, overwrite_x=True)
            held *= values
            held = fft.ifft(held, axis=0, overwrite_x=True)
            if not self.device.xp.may_share_memory(held, spectrum):
                spectrum[:, :columns] = held
            spectrum[:, columns:] = 0
            return self.fold(fft.irfft(spectrum, n=self.cell.points, overwrite_x=True))

        return convolve

    def strips(self, kernel: Kernel, parameters: Parameters) -> Strips | None:
        if not (self.allows_drift and self.dimension == 2 and self.device.xp is np):
            return None
        k = self._wavenumbers
        return Strips(np.where(k < self._band, kernel.transform(k, parameters, 2), 0.0))

    def modes(self, cutoff: float, orders: int) -> Modes:
        return Waves(self, min(cutoff, self._band))

    def on_grid(self, u: Array, x: Array, y: Array) -> Array:
        spectrum = self.device.to_host(self.device.fft.rfft2(self.unfold(u), norm="forward"))
        # Every column but the first and the Nyquist one stands for its conjugate too.
        spectrum[:, 1 : (self.cell.points + 1) // 2] *= 2
        values = self.cell.fourier_sum(self._waves, spectrum.ravel(), x, y)
        return self.without_copies(values, self.device.to_host(u), x, y)

    def without_copies(self, values: Array, u: Array, x: Array, y: Array) -> Array:
        if (beyond := self.cell.nearer_a_copy(x, y)).any() and (
            far := self.far_field(u)
        ) is not None:
            # A localised state stands for one on the whole plane, which has no copies.
            values[beyond] = far
        return values

    def count_regions(self, inside: Array) -> int:
        neighbours = ndimage.generate_binary_structure(2, 1)
        neighbours[0, 2] = neighbours[2, 0] = self.cell.hexagonal
        labels, count = ndimage.label(inside[self._orbit], neighbours)
        # Join the regions that touch across the cell's sides.
        seams = [(labels[0], labels[-1]), (labels[:, 0], labels[:, -1])]
        if self.cell.hexagonal:
            seams += [(near, np.roll(far, -1)) for near, far in seams]
        near, far = np.concatenate(seams, axis=1)
        joined = (near > 0) & (far > 0)
        links = coo_array((np.ones(joined.sum()), (near[joined], far[joined])), (count + 1,) * 2)
        return int(connected_components(links, directed=False)[0]) - 1

    def tail(self, u: Array) -> float:
        sizes = self.device.xp.abs(
            self.device.fft.rfft2(self.unfold(u.astype(self.krylov_dtype)))
        ).ravel()
        return float(sizes[self._shortest].max()) / max(float(sizes.max()), 1e-300)


class Line(Periodic):
    # Folds and branch points on the line lie within 1e-6 of each other, and solves are cheap.
    tolerance = 1e-12
    eigenvalue_accuracy = 1e-9


class Plane(Periodic):
    tolerance = 5e-9
    krylov_dtype = np.float32
