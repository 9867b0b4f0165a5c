"""The jobs that follow curves: a branch in one parameter, or its bifurcations in two."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..continuation.arc import Event
from ..continuation.branch import Branch, point_at
from ..continuation.curve import Curve, Node, Vector
from ..continuation.geometry import CLOSES, JOINS
from ..continuation.stability import vanishing
from ..continuation.stepping import Ending, Limits, Stepper
from ..continuation.tracking import Locus, Track
from ..continuation.trail import Trail
from ..errors import ComputationError
from ..point import Point
from ..problem import Problem
from ..solvers.critical import Critical
from ..study import Study
from .past import Past
from .steady import Points, Tick, critical_near, steady_start, stored_critical, stored_kind
from .switch import switched_start

_WORDS = {1: "upwards", -1: "downwards"}


def branch_points(study: Study, problem: Problem, tick: Tick, past: Past) -> Points:
    keys = study.continuation
    curve = Curve(problem, study.parameters, keys.parameter, keys.range, keys.eigenvalues, tick)
    if study.start.switch:
        tick("Leaving the branch point.")
        origin, sides = switched_start(study, curve)
        sides.sort(key=lambda node: -node.tangent.p)
        if len(sides) == 2 and keys.direction != "both":
            sides = [sides[keys.direction == "down"]]
        if not _has_begun(curve, origin, past, 0):
            yield point_at(curve, Event(0.0, origin, "start", vanishing(curve, origin)), 0.0), 0.0
        ways = list(zip((1, -1), sides, strict=False))
    else:
        if past.count:
            origin = curve.first_node(past.point(0).on(curve))
        else:
            u, residuals = steady_start(study, problem, tick)
            origin = curve.first_node(Vector(u, study.parameters[keys.parameter]))
            start = point_at(curve, Event(0.0, origin, "start"), 0.0)
            yield replace(start, notes={"newton": residuals}), 0.0
        ways = _ways(study, _oriented(curve, origin, past, 0))
    limits = Limits(keys.folds, keys.max_points, keys.marks)
    steppers = [(sign, Branch(curve, first, limits)) for sign, first in ways]
    return (yield from _follow(origin, steppers, "branch", tick, past, 0))


def tracked_points(study: Study, problem: Problem, tick: Tick, past: Past) -> Points:
    keys, first = study.continuation, study.tracking.parameter
    assert first is not None
    if study.start.run:
        folding, states = (
            stored_kind(study) == "fold",
            [stored_critical(study, problem, first, tick)],
        )
    else:
        folding, states = True, list(_nearest_folds(study, problem, first, tick))
        # A wider tracking.range may bring a new fold, which must not take a stored curve's number.
        for stored in map(past.point, past.on_curve(0)[:1]):
            states.sort(key=lambda state: abs(state.parameters[first] - stored.parameters[first]))
    limits, within = (
        Limits(0, keys.max_points, keys.marks),
        study.tracking.range or (-np.inf, np.inf),
    )
    endings, passed = list[Ending](), list[tuple[float, float]]()
    for number, state in enumerate(states):
        if _on_curve(passed, state.parameters[first], state.parameters[keys.parameter]):
            break  # The first fold's curve came round a cusp to this one.
        locus = Locus(problem, state, (first, keys.parameter), keys.range, keys.eigenvalues, tick)
        origin = locus.origin()
        begun = _has_begun(locus, origin, past, number)
        ways = _ways(study, _oriented(locus, origin, past, number))
        tracks = [
            (s, Track(locus, node, limits, folding=folding, within=within)) for s, node in ways
        ]
        noun = f"{'fold' if folding else 'branch point'} at {first} = {state.parameters[first]:.5g}"
        points = _follow(origin, tracks, noun, tick, past, number)
        for old in map(past.point, past.on_curve(number)):
            passed.append((old.parameters[first], old.parameters[keys.parameter]))
        try:
            if begun:
                point, share = next(points)
            else:
                point, share = tracks[0][1].report(Event(0.0, origin, "start"), 0.0), 0.0
            while True:
                passed.append((point.parameters[first], point.parameters[keys.parameter]))
                yield (
                    replace(point, columns={**point.columns, "curve": number}),
                    (number + share) / len(states),
                )
                point, share = next(points)
        except StopIteration as stop:
            endings.append(stop.value)
    return Ending(" ".join(e.reason for e in endings), closed=all(e.closed for e in endings))


def _has_begun(curve: Curve, origin: Node, past: Past, number: int) -> bool:
    """Whether a curve's start is stored. Found anew from another run or a file, it must agree."""
    for stored in past.on_curve(number)[:1]:
        at, metric = past.point(stored).on(curve), curve.metric(origin.at)
        # A state without symmetry may have slid along the grid before it was stored.
        if metric.norm(at - origin.at) > (0.3 if origin.phases else 0.01):
            raise ComputationError(
                "The run or file that this run began from has changed, so it cannot be resumed. "
                "Put the original back."
            )
        return True
    return False


def _oriented(curve: Curve, origin: Node, past: Past, number: int) -> Node:
    """At a fold, rounding decides which way is up. It must stay the way that it was."""
    for sign in (1, -1):
        points = past.trail(number, sign).points
        for near in [point for point in points if not point.kind][:1] or points[-1:]:
            along = curve.metric(origin.at).dot(origin.tangent, near.on(curve) - origin.at)
            return origin if sign * along > 0 else replace(origin, tangent=origin.tangent * -1)
    return origin


def _ways(study: Study, origin: Node) -> list[tuple[int, Node]]:
    signs = {"both": (1, -1), "up": (1,), "down": (-1,)}[study.continuation.direction]
    return [(s, origin if s > 0 else replace(origin, tangent=origin.tangent * -1)) for s in signs]


def _follow(
    origin: Node,
    steppers: Sequence[tuple[int, Stepper]],
    noun: str,
    tick: Tick,
    past: Past,
    number: int,
) -> Points:
    """Each direction in turn, with signed arclength, until one closes the curve."""
    for bookmark in (past.bookmark(number, sign) for sign in (1, -1)):
        if bookmark.closed:
            return _isola(noun, bookmark.ending)
    sentences = []
    for index, (sign, stepper) in enumerate(steppers):
        first, most = stepper.start, stepper.limits.folds
        # After a switch, a direction begins a little away from the branch point.
        gap = stepper.curve.metric(origin.at).norm(first.at - origin.at)
        way = ("on one side", "on the other")[index] if gap else _WORDS[sign]
        way = "" if gap and len(steppers) == 1 else way
        tick(f"Following the {noun} {way}".strip() + ".")
        if gap and not past.along(number, sign):
            yield stepper.report(Event(0.0, first, ""), sign * gap, origin), index / len(steppers)
        trail = _among_others(stepper, past.trail(number, sign, gap), past, number, sign)
        points, folds, count = stepper.points(trail), trail.folds, len(trail.points)
        try:
            while True:
                point = next(points)
                folds, count = folds + (point.kind == "fold"), count + 1
                # The curve's length is unknown until it ends, so this only approaches 1.
                share = max(folds / most if most else 0.0, 1 - math.exp(-count / 150))
                notes = past.note(number, sign, point, stepper.bookmark)
                moved = replace(point, position=sign * (gap + point.position), notes=notes)
                yield moved, (index + share) / len(steppers)
        except StopIteration as stop:
            ending: Ending = stop.value
        if ending.closed:
            return _isola(noun, ending.reason)
        sentence = f"{way} the {noun} {ending.reason}.".strip()
        sentences.append(sentence[0].upper() + sentence[1:])
    return Ending(" ".join(sentences))


def _among_others(stepper: Stepper, trail: Trail, past: Past, number: int, sign: int) -> Trail:
    """Have a direction end where another stopped. One that another has run into is complete."""
    curve, others = stepper.curve, past.tips(but=(number, sign))
    stepper.other_tips = [
        (tip.on(curve), tip.kind, CLOSES if owner == number else JOINS)
        for owner, tip, bookmark in others
        if not bookmark.final
    ]
    for _, tip, bookmark in others:
        if trail.points and bookmark.ending.startswith(JOINS):
            own = trail.points[-1].on(curve)
            if curve.metric(own).norm(tip.on(curve) - own) < 0.02:
                return replace(trail, bookmark=bookmark)
    return trail


def _isola(noun: str, reason: str) -> Ending:
    return Ending(f"The {noun} {reason}: it is an isola.", closed=True)


def _nearest_folds(study: Study, problem: Problem, name: str, tick: Tick) -> Iterator[Critical]:
    """The fold on each side of the start, between which its state exists."""
    assert study.tracking.range is not None
    curve = Curve(problem, study.parameters, name, study.tracking.range, 0, tick)
    origin = curve.first_node(Vector(steady_start(study, problem, tick)[0], study.parameters[name]))
    tick(f"Looking for the nearest folds in {name}.")
    folds: list[Point] = []
    for sign in (-1, 1):
        branch = Branch(curve, replace(origin, tangent=origin.tangent * sign), Limits(1, 500))
        folds += (point for point in branch.points() if point.kind == "fold")
    if not folds:
        raise ComputationError(f"The start's branch has no fold in {name}. Widen tracking.range.")
    return (critical_near(problem, fold, name, None, study) for fold in folds)


def _on_curve(points: Sequence[tuple[float, float]], first: float, second: float) -> bool:
    """Whether a polygon through (first, second) values passes close by a place."""
    for (a, low), (b, high) in pairwise(points[1:]):
        if (low - second) * (high - second) < 0:
            crossing = a + (b - a) * (second - low) / (high - low)
            if abs(crossing - first) < 0.1 * abs(first - points[0][0]):
                return True
    return False
