"""Special points within one step where eigenvalues cross the imaginary axis."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..solvers.spectrum import Place, Spectrum
from .arc import Arc, Event
from .curve import Curve, Node, StepError

# An eigenvalue left this many times the domain's accuracy from zero has jumped, not crossed. A
# grid's slight anisotropy unfolds a true branch point by less.
_JUMP = 150

Pool = Callable[[Spectrum, int], list[tuple[complex, Place]]]


@dataclass(frozen=True)
class _Ranking:
    """Some of a family's eigenvalues along a step, by falling real part, less the fold's own."""

    arc: Arc
    family: int
    pools: tuple[Pool, ...]
    folding: bool

    def at(self, node: Node) -> list[tuple[complex, Place]]:
        spectrum = self.arc.spectrum(node)
        own = _own_eigenvalue(self.arc, node) if self.folding and self.family == 0 else None
        found = [pair for pool in self.pools for pair in pool(spectrum, self.family)]
        return sorted((pair for pair in found if pair[1] != own), key=lambda pair: -pair[0].real)

    def test(self, rank: int) -> Callable[[Node], float]:
        def real_part(node: Node) -> float:
            ranked = self.at(node)[rank:]
            # One that was too low to be found lies below the cutoff.
            return ranked[0][0].real if ranked else max(self.arc.spectrum(node).cutoff, -1.0)

        return real_part


def _own_eigenvalue(arc: Arc, node: Node) -> Place:
    """The symmetric eigenvalue whose eigenvector is most like the tangent."""
    spectrum, problem = arc.spectrum(node), arc.curve.problem
    slope = problem.firing(node.at.u, arc.curve.parameters(node.at.p), "u")
    overlaps = spectrum.families[0].vectors @ spectrum.modes.analyse(slope * node.tangent.u)
    return 0, int(np.abs(problem.device.to_host(overlaps)).argmax())


def bifurcations(arc: Arc, fold: Event | None, *, force: bool, slack: float = 0.0) -> list[Event]:
    """The points at which an eigenvalue crosses the imaginary axis, other than at the fold.

    With `force`, a shorter step would not help, and the best estimates are accepted. Eigenvalues
    within `slack` of zero together are known to be split by the grid alone.
    """
    first, last = arc.curve.spectrum(arc.first), arc.curve.spectrum(arc.last, arc.first)
    if first.uniform and last.uniform:
        return _loss_of_uniform_stability(arc, fold)
    if fold:
        before, after = (_own_eigenvalue(arc, node) for node in (arc.first, arc.last))
        if first.real_part(before) * last.real_part(after) > 0 and not force:
            raise StepError("the fold's eigenvalue cannot be told from its neighbours")
        fold.critical.add(_own_eigenvalue(arc, fold.node))

    events: list[Event] = []
    for family in range(max(len(first.families), len(last.families))):
        if first.neutral_count(family) != last.neutral_count(family):
            continue  # The model gains a symmetry at one end, which is itself the special point.
        # A faintly pinned motion lies so near zero that it would mask the others' crossings.
        apart = len(first.pinned(family)) == len(last.pinned(family)) > 0
        both = (Spectrum.own, Spectrum.pinned)
        for pools in [both[:1], both[1:]] if apart else [both]:
            _add_crossings(events, _Ranking(arc, family, pools, fold is not None), force, slack)
    return events


def _add_crossings(events: list[Event], ranking: _Ranking, force: bool, slack: float) -> None:
    arc, accuracy = ranking.arc, ranking.arc.curve.problem.domain.eigenvalue_accuracy
    ends = arc.first, arc.last
    counts = sorted(sum(value.real > 0 for value, _ in ranking.at(node)) for node in ends)
    for rank in range(*counts):
        test = ranking.test(rank)
        tolerance = min(accuracy, 1e-2 * max(abs(test(node)) for node in ends))
        # Eigenvalues that cross together, as a symmetry makes them, are one point.
        event = next((e for e in events if abs(test(e.node)) <= max(tolerance, slack)), None)
        if event is None:
            place, node, left = arc.zero_of(test, tolerance)
            if left > max(_JUMP * accuracy, 1e-5) and not force:
                raise StepError("an eigenvalue jumps across zero")
            event = next((e for e in events if e.node is node), None)
        if event is None:
            events.append(event := Event(place, node, "branch"))
        for value, where in ranking.at(event.node)[rank : rank + 1]:
            event.critical.add(where)
            event.kind = "hopf" if abs(value.imag) > 1e-4 else event.kind


def _loss_of_uniform_stability(arc: Arc, fold: Event | None) -> list[Event]:
    """A uniform state's spectrum is a continuum, and only its edge crossing zero is an event."""

    def leading(node: Node) -> float:
        return arc.curve.spectrum(node).listing(1)[0].real

    if fold:
        fold.critical = vanishing(arc.curve, fold.node)
    if (leading(arc.first) > 0) == (leading(arc.last) > 0):
        return []
    if fold and abs(leading(fold.node)) < 1e-5:
        return []
    place, node, _ = arc.zero_of(leading, 1e-12)
    return [Event(place, node, "branch", vanishing(arc.curve, node))]


def vanishing(curve: Curve, node: Node) -> set[Place]:
    """The eigenvalues that are zero, to the domain's accuracy, at a known bifurcation."""
    spectrum = curve.spectrum(node)
    sizes = {
        (family, position): abs(value.real)
        for family, pairs in enumerate(spectrum.families)
        for position, value in enumerate(pairs.values)
    }
    nearest = min(min(sizes.values(), default=0.0), 3e-3)
    accuracy = 0.0 if spectrum.uniform else curve.problem.domain.eigenvalue_accuracy
    return {place for place, size in sizes.items() if size <= nearest + 50 * accuracy}
