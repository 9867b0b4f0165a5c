"""The eigenfunction of a stored eigenvalue, found again from the stored state."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..store import Eigenvalue
from .device import Array
from .domains.base import Domain
from .errors import ComputationError, InputError
from .model.formula import Parameters
from .problem import Problem
from .solvers.spectrum import Spectrum, find_spectrum

# Five times the error of a stored eigenvalue that is far from zero.
_AGREEMENT = 5e-4


def ranked(stored: Sequence[Eigenvalue], rank: int) -> tuple[Eigenvalue, int, bool]:
    """The eigenvalue of a rank, its position among its own sort, and whether it is a partner.

    A double eigenvalue is listed twice, and the second entry stands for the partner.
    """
    if not stored:
        raise InputError(
            "This point has no eigenvalues. Compute it as a steady state, with stability on."
        )
    if not 1 <= rank <= len(stored):
        raise InputError(f"There is no eigenvalue {rank}: this point's are 1 to {len(stored)}.")
    value = stored[rank - 1]
    earlier = sum(other[2:] == value[2:] for other in stored[: rank - 1])
    double = value.symmetry.startswith(("E", "m=")) and value.symmetry != "m=0"
    position, partner = divmod(earlier, 1 + double)
    return value, position, bool(partner)


@dataclass(frozen=True)
class Eigenfunction:
    """`parts` are the coefficients of its real part and, if it has one, its imaginary part."""

    eigenvalue: Eigenvalue
    domain: Domain
    spectrum: Spectrum
    family: int
    parts: Sequence[Array]
    partner: bool
    scale: complex = 1.0

    def on_grid(self, x: Array, y: Array) -> Array:
        real, *imag = (self._part(part, x, y) for part in self.parts)
        return (real + 1j * imag[0]) * self.scale if imag else real * self.scale.real

    def _part(self, part: Array, x: Array, y: Array) -> Array:
        modes = self.spectrum.modes
        values = modes.on_grid(self.family, part, x, y, self.partner)
        size = np.sqrt(modes.density(self.family, part))
        return self.domain.without_copies(values, size - np.median(size[self.domain.rim()]), x, y)

    def normalised(self, x: Array, y: Array) -> "Eigenfunction":
        """Scaled so that its largest size on a grid is 1, and is real and positive.

        Of the peaks that a symmetry makes equal, the one furthest right, then up, is taken.
        """
        values = self.on_grid(x, y).T.ravel()
        sizes = np.abs(values)
        peak = values[np.flatnonzero(sizes >= (1 - 1e-3) * sizes.max())[-1]]
        return replace(self, scale=self.scale * abs(peak) / peak / sizes.max())


def family_spectrum(
    problem: Problem, u: Array, parameters: Parameters, stored: Sequence[Eigenvalue], label: str
) -> Spectrum:
    """All the stored eigenvalues of one family at once, so that close ones get distinct vectors."""
    order = int(label.removeprefix("m=")) if label.startswith("m=") else 0
    modes = problem.modes(problem.firing(u, parameters, "u"), parameters, 2 * order)
    count = sum(value.symmetry == label for value in stored)
    only = [family.label for family in modes.families].index(label)
    return find_spectrum(problem, u, parameters, count, only=only)


def eigenfunction_of(
    domain: Domain, spectrum: Spectrum, stored: Sequence[Eigenvalue], rank: int
) -> Eigenfunction:
    """The eigenfunction with a stored eigenvalue's label, position and value, or else an error."""
    value, position, partner = ranked(stored, rank)
    family = [family.label for family in spectrum.modes.families].index(value.symmetry)
    found = _eigenpairs(spectrum, family, neutral=value.neutral)[position:]
    # What the grid makes of a neutral eigenvalue is only its error.
    if not found or not (value.neutral or abs(found[0][0] - complex(*value[:2])) < _AGREEMENT):
        raise ComputationError(
            f"Eigenvalue {rank} ({value.real:.4g}, {value.symmetry}) was not found again, so its "
            "eigenfunction is unknown. Compute this point as a steady state, and look there."
        )
    return Eigenfunction(value, domain, spectrum, family, found[0][1], partner)


def _eigenpairs(
    spectrum: Spectrum, family: int, *, neutral: bool
) -> list[tuple[complex, list[Array]]]:
    """A family's neutral eigenpairs, or its others, in the order in which they are stored."""
    pairs, drift = spectrum.families[family], spectrum.drifts.get(family)
    found = []
    for index, value in enumerate(() if neutral else pairs.values):
        # A conjugate pair is held as two rows: the first's real part, the second's imaginary part.
        sign = int(np.sign(value.imag))
        real, *imag = pairs.vectors[index - (sign < 0) :][: 1 + abs(sign)]
        found.append((complex(value), [real, *(-sign * part for part in imag)]))
    if drift:
        for row in np.flatnonzero(drift.neutral == neutral):
            found.append((complex(drift.eigenvalues[row]), [drift.mixtures[row] @ drift.vectors]))
    return sorted(found, key=lambda pair: (-pair[0].real, -pair[0].imag))
