"""The neutral modes: translations and rotation of a state, known by their shape.

They are built from the state's own derivatives and never picked out by a small eigenvalue,
because the eigenvalues that matter get smaller still near a fold.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..device import Array
from ..domains.base import BlockOperator, Modes, Motion
from ..model.formula import Parameters
from ..problem import Problem

# A motion this small beside its scale is absent: the state is invariant under it.
_ABSENT = 2e-3
# A push weaker than this, by the input or the medium, leaves the motion nearly an eigenfunction.
_WEAK = 1e-3
# Rotation is a neutral mode only of a state that is clear of its periodic copies.
_FREE_ROTATION = 0.05


@dataclass(frozen=True)
class Drift:
    """Rows ξ of one family that move the state freely, with S′ξ and their eigenvalues.

    Each row of `mixtures` combines the ξ into the eigenfunction of one eigenvalue.
    """

    vectors: Array
    weighted: Array
    eigenvalues: Array
    neutral: Array
    mixtures: Array


def find_drifts(
    problem: Problem, modes: Modes, multiply: BlockOperator, u: Array, parameters: Parameters
) -> dict[int, Drift]:
    """The drifts of each family that has any. `multiply` is by S′(u)."""
    xp, norm = problem.device.xp, problem.device.xp.linalg.norm
    if float(u.max() - u.min()) <= 1e-9:
        return {}
    motions = modes.motions(u)
    pushes = _pushes(problem, modes, motions, u, parameters)

    kept: list[list[tuple[Motion, Array]]] = [[] for _ in modes.families]
    for motion, push in sorted(zip(motions, pushes, strict=True), key=lambda m: bool(m[1].any())):
        vector = motion.vector
        for earlier, earlier_push in kept[motion.family]:
            overlap = earlier.vector @ vector
            vector, push = vector - overlap * earlier.vector, push - overlap * earlier_push
        size = float(norm(vector))
        if size > _ABSENT * motion.scale and float(norm(push)) < _WEAK * size:
            kept[motion.family].append((replace(motion, vector=vector / size), push / size))
    if not any(kept):
        return {}

    blocks = [
        xp.stack([motion.vector for motion, _ in rows]) if rows else xp.zeros((0, len(symbol)))
        for rows, symbol in zip(kept, problem.symbols(modes, parameters), strict=True)
    ]
    drifts = {}
    for family, weighted in enumerate(multiply(blocks)):
        defect = problem.symbols(modes, parameters)[family] * weighted - blocks[family]
        free = [
            row
            for row, (motion, _) in enumerate(kept[family])
            if not motion.rotation or float(norm(defect[row])) < _FREE_ROTATION
        ]
        if free:
            rows = problem.device.put(free)
            forces = xp.stack([kept[family][row][1] for row in free])
            drifts[family] = _drift(
                problem, blocks[family][rows], weighted[rows], defect[rows], forces
            )
    return drifts


def _pushes(
    problem: Problem, modes: Modes, motions: list[Motion], u: Array, parameters: Parameters
) -> list[Array]:
    """Differentiating F(u) = 0 along a motion ξ gives J ξ(u) = −push, with the push

    ξ(g) + w ∗ (ξ(medium) S(u)). It is exactly zero where the model has that invariance.
    """
    xp, model = problem.device.xp, problem.model
    free = problem.invariances(parameters)
    pushes = [xp.zeros_like(motion.vector) for motion in motions]
    broken = [index for index, motion in enumerate(motions) if not free[motion.axis]]
    if broken:
        of_input = modes.motions(problem.input(parameters))
        for index in broken:
            pushes[index] = of_input[index].vector
    if broken and (medium := problem.medium(parameters)) is not None:
        of_medium, symbols = modes.motions(medium), problem.symbols(modes, parameters)
        rate = model.firing_rate({**parameters, "u": u}, problem.device) + 0 * u
        for index in broken:
            family = motions[index].family
            product = modes.multiply_one(rate, family, of_medium[index].vector)
            pushes[index] = pushes[index] + symbols[family] * product
    return pushes


def _drift(problem: Problem, vectors: Array, weighted: Array, defect: Array, push: Array) -> Drift:
    to_host = problem.device.to_host
    neutral = to_host(abs(push).max(axis=1)) == 0
    gram = to_host(weighted @ vectors.T)
    # What the grid makes of a neutral eigenvalue: a measure of its pinning.
    eigenvalues = to_host((weighted * defect).sum(axis=1)) / gram.diagonal()
    mixtures = np.eye(len(neutral))
    if not neutral.all():
        # A weak input's effect can be far below the pinning, so it comes from the identity.
        pushed = np.ix_(~neutral, ~neutral)
        matrix = np.linalg.solve(gram, -to_host(weighted @ push.T))
        values, directions = np.linalg.eig(matrix[pushed])
        eigenvalues[~neutral] = values.real
        mixtures[~neutral] = (matrix[:, ~neutral] @ directions).real.T
    return Drift(vectors, weighted, eigenvalues, neutral, mixtures)


def phase_directions(problem: Problem, u: Array, parameters: Parameters) -> list[Array]:
    """The fields along which the state can drift without leaving the domain's symmetry."""
    if not problem.domain.allows_drift:
        return []
    slope = problem.jacobian(u, parameters).slope
    modes = problem.modes(slope, parameters)
    drift = find_drifts(problem, modes, modes.multiplier(slope), u, parameters).get(0)
    if drift is None:
        return []
    # A motion that is pinned firmly enough for Newton's method to feel needs no holding.
    loose = drift.neutral | (
        np.abs(drift.eigenvalues).max() < 50 * problem.domain.eigenvalue_accuracy
    )
    return [modes.synthesise(drift.vectors[int(row)]) for row in np.flatnonzero(loose)]


def angularity(problem: Problem, field: Array, u: Array, parameters: Parameters) -> float | None:
    """How far a field is from radial, from 0 to about 1, on the modes that suit the state u.

    None if the domain has no rotation, or the state is uniform.
    """
    if float(u.max() - u.min()) <= 1e-9:
        return None
    slope, xp = problem.firing(u, parameters, "u"), problem.device.xp
    modes = problem.modes(slope, parameters)
    turns = [motion for motion in modes.motions(field) if motion.rotation]
    if not turns:
        return None
    # Weighted by S′, so that faint ripples from the periodic copies do not count.
    weighted = modes.multiplier(slope / problem.device.largest(slope))(
        [m.vector[None] for m in turns]
    )
    return float(xp.linalg.norm(xp.concatenate(weighted, axis=1))) / max(turns[0].scale, 1e-300)
