"""A steady state with a zero eigenvalue: Newton's method on F(u) = 0 together with λ(u) = 0.

With φ the eigenvector, S′φ is the left one, which gives the gradient of λ for a few products.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..device import Array
from ..model.formula import Parameters
from ..problem import Problem
from .krylov import Border
from .newton import borders_of, solve_linear, tolerance_at
from .spectrum import Place, Spectrum, find_spectrum

# One more equation on a correction: its row on δu, and its entry for each free parameter.
Condition = tuple[Array, Sequence[float]]


@dataclass(frozen=True)
class Critical:
    """A state, and the one of its eigenvalues that is being held at zero."""

    u: Array
    parameters: Parameters
    spectrum: Spectrum
    place: Place

    @property
    def label(self) -> str:
        return self.spectrum.modes.families[self.place[0]].label

    @property
    def vector(self) -> Array:
        return self.spectrum.families[self.place[0]].vectors[self.place[1]]

    @property
    def value(self) -> float:
        return self.spectrum.real_part(self.place)


def critical_at(
    problem: Problem, u: Array, parameters: Parameters, count: int, like: Critical | str
) -> Critical:
    """The eigenvalue most like another state's or, given a family's label, its nearest to zero."""
    near = like.spectrum if isinstance(like, Critical) else None
    spectrum = find_spectrum(problem, u, parameters, max(count, 8), near)
    labels = [family.label for family in spectrum.modes.families]
    family = labels.index(like if isinstance(like, str) else like.label)
    pairs = spectrum.families[family]
    unlike = np.abs(pairs.values)
    if (
        isinstance(like, Critical)
        and like.spectrum.modes is spectrum.modes
        and not spectrum.uniform
    ):
        unlike = -np.abs(problem.device.to_host(pairs.vectors @ like.vector))
    return Critical(u, parameters, spectrum, (family, int(unlike.argmin())))


def gradient(problem: Problem, state: Critical, names: Sequence[str]) -> Condition:
    """δλ = (⟨Mφ, δW Mφ⟩ + (1 + λ) ⟨φ, δM φ⟩) / ⟨φ, Mφ⟩, where M is multiplication by S′."""
    u, parameters, modes, family = state.u, state.parameters, state.spectrum.modes, state.place[0]
    weighted = modes.multiply_one(problem.firing(u, parameters, "u"), family, state.vector)
    norm = float(weighted @ state.vector)
    density = modes.density(family, state.vector) * ((1 + state.value) / norm)
    entries = []
    for name in names:
        entry = problem.inner(density, problem.firing(u, parameters, "u", name))
        if name in problem.model.kernel.names:
            k = modes.families[family].wavenumbers
            change = problem.model.kernel.transform(
                k, parameters, problem.domain.dimension, by=name
            )
            entry += float(problem.device.put(change) @ weighted**2) / norm
        entries.append(entry)
    return problem.weights * density * problem.firing(u, parameters, "u", "u"), entries


def solve_extended(
    problem: Problem,
    state: Critical,
    names: Sequence[str],
    phases: Sequence[Array],
    conditions: Sequence[Condition],
    rhs: Array,
    sides: Sequence[float],
    rtol: float,
) -> tuple[Array, Array]:
    """Solve with the Jacobian of (F, λ, conditions), for δu and the borders' unknowns."""
    borders = borders_of(problem, state.u, state.parameters, phases, None)
    for name, (row, entries) in zip(
        names, [gradient(problem, state, names), *conditions], strict=True
    ):
        borders.append(Border(problem.by_parameter(state.u, state.parameters, name), row, entries))
    jacobian = problem.jacobian(state.u, state.parameters)
    return solve_linear(problem, jacobian, borders, rhs, [0.0] * len(phases) + list(sides), rtol)


def locate(
    problem: Problem,
    u: Array,
    parameters: Parameters,
    names: Sequence[str],
    like: Critical | str,
    count: int,
    *,
    phases: Sequence[Array] = (),
    conditions: Sequence[Condition] = (),
) -> Critical | None:
    """The critical state near a guess, or None. A second free name needs a condition."""
    pinning, accuracy, first = np.zeros(len(phases)), problem.domain.eigenvalue_accuracy, None
    for _ in range(10):
        residual = problem.residual(u, parameters)
        for amount, phase in zip(pinning, phases, strict=True):
            residual += float(amount) * phase
        size = problem.device.largest(residual)
        first = first or max(size, 1e-2 * problem.device.largest(u))
        if not size <= 4 * first:
            return None
        like = state = critical_at(problem, u, parameters, count, like)
        off = state.value if abs(state.value) > accuracy else 0.0
        if size <= tolerance_at(problem, u) and not off:
            return state
        sides = [-off] + [0.0] * len(conditions)
        step, extra = solve_extended(
            problem, state, names, phases, conditions, -residual, sides, 1e-4
        )
        u, pinning = u + step, pinning + extra[: len(phases)]
        moves = zip(names, extra[len(phases) :].tolist(), strict=True)
        parameters = {**parameters, **{name: parameters[name] + move for name, move in moves}}
    return None
