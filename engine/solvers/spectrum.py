"""The stability of a steady state against all perturbations that its domain can hold."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ...store import Eigenvalue
from ..device import Array
from ..domains.base import Modes
from ..model.analysis import critical_wavenumber
from ..model.formula import Parameters
from ..problem import Problem
from .drift import Drift, find_drifts
from .eigen import Eigenpairs, Subspace, cutoff_of, leading_eigenpairs

# An eigenvalue, by the position of its family and its own position within it. Negative
# positions are those of the family's drifts.
Place = tuple[int, int]
_MOST_TIES = 48


@dataclass(frozen=True)
class Spectrum:
    """Each family's leading eigenvalues λ of the Jacobian, the drifts apart.

    All whose real part reaches `cutoff` are here, and the cutoff is below zero.
    """

    modes: Modes
    families: list[Eigenpairs]
    drifts: dict[int, Drift]
    cutoff: float
    uniform: bool = False

    def real_part(self, place: Place) -> float:
        """An eigenvalue's real part, or the cutoff if it lies too low to have been found."""
        family, position = place
        if family < len(self.families) and position < len(self.families[family].values):
            return float(self.families[family].values[position].real)
        return max(self.cutoff, -1.0)

    def own(self, family: int) -> list[tuple[complex, Place]]:
        """A family's eigenvalues, apart from its drifts."""
        values = self.families[family].values if family < len(self.families) else ()
        return [(complex(value), (family, position)) for position, value in enumerate(values)]

    def pinned(self, family: int) -> list[tuple[complex, Place]]:
        """The eigenvalues of a family's drifts that a faint input or medium holds or repels."""
        drift = self.drifts.get(family)
        values = drift.eigenvalues[~drift.neutral] if drift else ()
        return [(complex(value), (family, -1 - index)) for index, value in enumerate(values)]

    def neutral_count(self, family: int) -> int:
        return int(self.drifts[family].neutral.sum()) if family in self.drifts else 0

    def listing(self, count: int) -> list[Eigenvalue]:
        """At least `count` eigenvalues, more if more are unstable; a double one twice."""
        entries = []
        for index, (family, pairs) in enumerate(
            zip(self.modes.families, self.families, strict=True)
        ):
            values = [(value, False) for value in pairs.values if value.real >= self.cutoff]
            if drift := self.drifts.get(index):
                values += zip(drift.eigenvalues, drift.neutral, strict=True)
            entries += [
                Eigenvalue(float(value.real), float(value.imag), bool(neutral), family.label)
                for value, neutral in values
                for _ in range(family.multiplicity)
            ]
        entries.sort(key=lambda entry: (-entry.real, -entry.imag))
        stable = (i for i, entry in enumerate(entries) if entry.real < -1e-3 and not entry.neutral)
        last = min(max(count - 1, next(stable, len(entries))), len(entries) - 1)
        # Those that tie with the last come too, but not the hundreds that S′ = 0 leaves at −1.
        tied = entries[: last + _MOST_TIES]
        return [entry for entry in tied if entry.real >= entries[last].real]

    def unstable(self, critical: Collection[Place] = ()) -> int:
        """The count with positive real part. `critical` ones are on the axis, and left out."""
        return sum(
            self.modes.families[family].multiplicity
            for family in range(len(self.families))
            for value, place in self.own(family) + self.pinned(family)
            if value.real > 0 and place not in critical
        )


def find_spectrum(
    problem: Problem,
    u: Array,
    parameters: Parameters,
    count: int,
    near: Spectrum | None = None,
    *,
    close: bool = False,
    only: int | None = None,
) -> Spectrum:
    """The leading eigenvalues at u. A spectrum from `near` by on the branch saves most work.

    If that is `close`, and was itself searched in full, no new eigenvalue can have risen into view.
    A count of 0 asks only for the unstable eigenvalues that keep the state's symmetry.
    Given `only` one family, it counts within that, and finds accurate eigenvectors.
    """
    device, domain = problem.device, problem.domain
    slope = problem.jacobian(u, parameters).slope
    modes = problem.modes(slope, parameters, count)
    least, greatest = float(slope.min()), float(slope.max())
    if greatest - least <= 1e-10 * abs(greatest):
        return _uniform_spectrum(problem, modes, greatest, parameters, count, only)

    multiply = modes.multiplier(slope)
    symbols = problem.symbols(modes, parameters)
    drifts = (
        find_drifts(problem, modes, multiply, u, parameters) if count or domain.allows_drift else {}
    )
    if not count:
        symmetric = modes.symmetric_multiplier(slope)
        symbols, multiply = symbols[:1], lambda blocks: [symmetric(blocks[0])]
    counted = (i for i in drifts if only in (None, i))
    wanted = count - sum(len(drifts[i].vectors) * modes.families[i].multiplicity for i in counted)
    definite = least >= 0
    floor = 10 * greatest * max(float(np.finfo(domain.krylov_dtype).eps), 1e-12)
    spaces = [
        Subspace(
            symbol, family.multiplicity, drifts.get(i), device, floor=floor if definite else None
        )
        for i, (family, symbol) in enumerate(zip(modes.families, symbols, strict=False))
    ]

    warm = near is not None and near.modes is modes and not near.uniform
    starts = [pairs.vectors for pairs in near.families] if near and warm else []
    probing = not (warm and close)
    if probing:
        random, fresh = np.random.default_rng(0), 1 if warm else 2 + count // len(symbols)
        rows = [fresh] * len(symbols)
        if only is not None:
            rows = [
                (2 + count // f.multiplicity) * (i == only) for i, f in enumerate(modes.families)
            ]
        probes = [
            s * device.put(random.standard_normal((n, len(s))))
            for n, s in zip(rows, symbols, strict=True)
        ]
        # One product concentrates the random rows where the state is sensitive, and keeps them
        # clear of the coordinates that a mirror ties together.
        probes = [s * product for s, product in zip(symbols, multiply(probes), strict=True)]
        starts = (
            list(map(device.xp.concatenate, zip(starts, probes, strict=True))) if warm else probes
        )
    found, cutoff = leading_eigenpairs(
        spaces,
        multiply,
        starts,
        wanted,
        accuracy=domain.eigenvalue_accuracy,
        definite=definite,
        probing=probing,
        sharp=only is not None,
    )
    return Spectrum(modes, [Eigenpairs(f.values - 1, f.vectors) for f in found], drifts, cutoff - 1)


def _uniform_spectrum(
    problem: Problem,
    modes: Modes,
    slope: float,
    parameters: Parameters,
    count: int,
    only: int | None,
) -> Spectrum:
    """λ = S′ ŵ(k) − 1. The wave nearest the critical one stands in for it, whatever the grid."""
    values = [slope * problem.model.transform(f.wavenumbers, parameters) for f in modes.families]
    if slope > 0:
        critical = critical_wavenumber(problem.model, parameters)
        top, nearest = max(v.max(initial=-np.inf) for v in values), values
        peak = slope * float(problem.model.transform(critical, parameters))
        values = [np.where(v >= top - 1e-12, peak, v) for v in nearest]
    values = [v if only in (None, index) else v[:0] for index, v in enumerate(values)]
    cutoff = cutoff_of(values, [family.multiplicity for family in modes.families], count)
    pairs = []
    for family in values:
        leading = np.argsort(-family, kind="stable")[: (family >= cutoff).sum() + 1]
        waves = leading[:, None] == np.arange(len(family))
        pairs.append(Eigenpairs(family[leading] - 1, problem.device.put(waves, float)))
    return Spectrum(modes, pairs, {}, cutoff - 1, uniform=True)
