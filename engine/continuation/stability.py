"""Special points within one step where eigenvalues cross the imaginary axis."""

from functools import partial

import numpy as np

from ..solvers.spectrum import Place
from .arc import Arc, Event
from .curve import Curve, Node, StepError

# An eigenvalue left this far from zero has jumped, not crossed. A grid's slight anisotropy
# unfolds a true branch point by less.
_JUMP = 3e-3


def own_eigenvalue(arc: Arc, node: Node) -> int | None:
    """The position of the symmetric eigenvalue whose eigenvector is most like the tangent."""
    spectrum = arc.spectrum(node)
    if spectrum is None or spectrum.uniform:
        return None
    problem = arc.curve.problem
    slope = problem.jacobian(node.at.u, arc.curve.parameters(node.at.p)).slope
    overlaps = spectrum.families[0].vectors @ spectrum.modes.analyse(slope * node.tangent.u)
    return int(np.abs(problem.device.to_host(overlaps)).argmax())


def _eigenvalue(arc: Arc, folding: bool, family: int, rank: int, node: Node) -> float:
    spectrum = arc.spectrum(node)
    assert spectrum is not None
    return spectrum.real_part(_place(arc, folding, family, rank, node))


def _place(arc: Arc, folding: bool, family: int, rank: int, node: Node) -> Place:
    """The place of a family's eigenvalue of some rank, not counting the one that makes a fold."""
    own = own_eigenvalue(arc, node) if folding and family == 0 else None
    return family, rank + (own is not None and rank >= own)


def _growing(arc: Arc, folding: bool, family: int, node: Node) -> int:
    rank = 0
    while _eigenvalue(arc, folding, family, rank, node) > 0:
        rank += 1
    return rank


def bifurcations(arc: Arc, fold: Event | None, *, force: bool) -> list[Event]:
    """The points at which an eigenvalue crosses the imaginary axis, other than at the fold.

    With `force`, the step is as short as is useful, and the best estimates are accepted.
    """
    ends = [arc.curve.spectrum(arc.first), arc.curve.spectrum(arc.last, arc.first)]
    if ends[0] is None or ends[1] is None:
        return []
    folding, accuracy = fold is not None, arc.curve.problem.domain.eigenvalue_accuracy
    if fold and ends[0].uniform:
        fold.critical = vanishing(arc.curve, fold.node)
    elif fold:
        own = [own_eigenvalue(arc, node) or 0 for node in (arc.first, fold.node, arc.last)]
        if ends[0].real_part((0, own[0])) * ends[1].real_part((0, own[2])) > 0 and not force:
            raise StepError("the fold's eigenvalue cannot be told from its neighbours")
        fold.critical.add((0, own[1]))
    if ends[0].uniform and ends[1].uniform:
        return _loss_of_uniform_stability(arc, fold)

    events: list[Event] = []
    for family in range(max(len(ends[0].families), len(ends[1].families))):
        if ends[0].drift_count(family) != ends[1].drift_count(family):
            continue  # A weakly pinned motion has joined the family's list, or left it.
        counts = sorted(_growing(arc, folding, family, node) for node in (arc.first, arc.last))
        for rank in range(*counts):
            test = partial(_eigenvalue, arc, folding, family, rank)
            # Eigenvalues that cross together, as a symmetry makes them, are one point.
            event = next((e for e in events if abs(test(e.node)) <= accuracy), None)
            if event is None:
                place, node, left = arc.zero_of(test, accuracy)
                if left > _JUMP and not force:
                    raise StepError("an eigenvalue jumps across zero")
                events.append(event := Event(place, node, "branch"))
            where = _place(arc, folding, family, rank, event.node)
            event.critical.add(where)
            assert event.node.spectrum is not None
            if abs(event.node.spectrum.families[family].values[where[1]].imag) > 1e-4:
                event.kind = "hopf"
    return events


def _loss_of_uniform_stability(arc: Arc, fold: Event | None) -> list[Event]:
    """A uniform state's spectrum is a continuum, and only its edge crossing zero is an event."""

    def leading(node: Node) -> float:
        spectrum = arc.curve.spectrum(node)
        assert spectrum is not None
        return spectrum.listing(1)[0].real

    if (leading(arc.first) > 0) == (leading(arc.last) > 0):
        return []
    if fold and abs(leading(fold.node)) < _JUMP / 100:
        return []
    place, node, _ = arc.zero_of(leading, 1e-12)
    return [Event(place, node, "branch", vanishing(arc.curve, node))]


def vanishing(curve: Curve, node: Node) -> set[Place]:
    """The eigenvalues that are zero, to the domain's accuracy, at a known bifurcation."""
    spectrum = curve.spectrum(node)
    sizes = {
        (family, position): abs(value.real)
        for family, pairs in enumerate(spectrum.families if spectrum else ())
        for position, value in enumerate(pairs.values)
    }
    nearest = min(min(sizes.values(), default=0.0), _JUMP)
    accuracy = 0.0 if spectrum and spectrum.uniform else curve.problem.domain.eigenvalue_accuracy
    return {place for place, size in sizes.items() if size <= nearest + 50 * accuracy}
