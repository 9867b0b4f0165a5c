"""The hexagonal snake's nine upper folds, stability off, beside general continuation codes.

The peers get our 60° periodic grid with every node an unknown (a square one would break the
symmetry, and with it the branch), the kernel's exact transform, a converged start, and unknowns
scaled as ours are.
They need only come within 2e-3 of each fold, which Snaking also locates.
"""

import contextlib
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.fft import irfft2, rfft2
from scipy.optimize import NoConvergence, newton_krylov
from timing import Row, timed_run

import snaking

Vector = NDArray[np.float64]
Residual = Callable[[Vector, float], Vector]
Peer = Callable[[Residual, Vector, float], None]

# Units of ‖u‖ and μ in which a step of 0.3 is about Snaking's longest.
FIELD_UNIT, MU_UNIT, LONGEST = 20.0, 0.28, 0.3
THETA, B, TOLERANCE, FOLDS = 5.6, 0.4, 1e-8, 9
PATIENCE = 40  # seconds from one fold to the next


def plain_problem(run: snaking.Run) -> tuple[Residual, Vector, float]:
    """The scaled right-hand side, a start, and the scaled tolerance."""
    keys = run.study.domain
    size, spacing = keys.points, 2 * keys.half_width / keys.points
    m, n = np.fft.rfftfreq(size) * size, np.fft.fftfreq(size)[:, None] * size
    aliases = [
        np.hypot(m + i, (2 * (n + j) - m - i) / 3**0.5)
        for i in (0, -size)
        for j in (-size, 0, size)
    ]
    k = np.pi / keys.half_width * np.min(aliases, axis=0)
    symbol = 2 * np.pi * (1 + B**2) * (((B - 1j) ** 2 + k**2) ** -1.5).imag
    unit, field = FIELD_UNIT / spacing, run.reader.values(0)[run.domain.grid().orbit]

    def residual(v: Vector, p: float) -> Vector:
        firing = 1 / (np.exp(THETA - (MU_UNIT * p * unit) * v) + 1) - 1 / (np.exp(THETA) + 1)
        return irfft2(symbol * rfft2(firing.reshape(size, size))).ravel() / unit - v

    start = newton_krylov(
        lambda v: residual(v, 2.8 / MU_UNIT), field.ravel() / unit, f_tol=TOLERANCE / unit
    )
    return residual, start, TOLERANCE / unit


class Finished(BaseException):
    """Ends a peer from inside its right-hand side. It is no Exception, which a peer might catch."""


def race(peer: Peer, run: snaking.Run) -> tuple[int, float]:
    """How many of a run's folds a peer reaches, in order, and its seconds to the last of those."""
    table, (residual, start, tolerance) = run.table(), plain_problem(run)
    folds = table.isel(point=np.flatnonzero(table.kind == "fold"))
    targets = list(zip(folds.mu.values, folds.l2.values, strict=True))
    times = [time.perf_counter()]

    def watched(v: Vector, p: float) -> Vector:
        result = residual(v, p)
        if abs(MU_UNIT * p - targets[0][0]) < 2e-3 and np.abs(result).max() < 100 * tolerance:
            norm = FIELD_UNIT * 0.75**0.25 * np.linalg.norm(v)
            if abs(norm / targets[0][1] - 1) < 0.02:
                del targets[0]
                times.append(time.perf_counter())
        if not targets or time.perf_counter() - times[-1] > PATIENCE:
            raise Finished
        return result

    with contextlib.suppress(Finished), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        peer(watched, start, tolerance)
    return len(times) - 1, times[-1] - times[0]


def secant_loop(residual: Residual, start: Vector, tolerance: float) -> None:
    """A step is halved if Newton's method fails or the secant turns sharply."""
    p = 2.8 / MU_UNIT
    second = newton_krylov(lambda v: residual(v, p + 0.02), start, f_tol=tolerance)
    before, last, step = np.append(start, p), np.append(second, p + 0.02), 0.05
    while step > 1e-5:
        secant = (last - before) / np.linalg.norm(last - before)
        guess = last + step * secant

        def extended(z: Vector, secant: Vector = secant, guess: Vector = guess) -> Vector:
            return np.append(residual(z[:-1], z[-1]), secant @ (z - guess))

        try:
            found = newton_krylov(
                extended, guess, f_tol=tolerance, maxiter=6, method="gmres", inner_maxiter=30
            )
        except NoConvergence:
            step /= 2
            continue
        drift = np.linalg.norm(found - guess) / step
        if drift > 0.4:
            step /= 2
            continue
        before, last, step = last, found, min(LONGEST, step * (1.5 if drift < 0.15 else 1))


def pycont_lite(residual: Residual, start: Vector, tolerance: float) -> None:
    import pycont

    settings = {
        "tolerance": tolerance,
        "initial_directions": "increase_p",
        "analyze_stability": False,
        "bifurcation_detection": False,
    }
    pycont.arclengthContinuation(
        residual, start, 2.8 / MU_UNIT, 1e-5, 0.1, 0.05, 1000, settings, "off"
    )


def rows(folder: Path) -> Iterator[Row]:
    changes = {
        "continuation.direction": "up",
        "continuation.eigenvalues": 0,
        "continuation.marks": [],
        "continuation.folds": FOLDS,
    }
    run, whole = timed_run(folder, "hexagon-snake", changes)
    for name, peer in (
        ("secant loop round `newton_krylov`", secant_loop),
        ("`pycont-lite`", pycont_lite),
    ):
        reached, seconds = race(peer, run)
        ours, fewer = whole, {**changes, "continuation.folds": max(reached, 1)}
        if reached < FOLDS:
            ours = timed_run(folder, "hexagon-snake", fewer)[1]
        yield Row(
            f"{reached} folds of {FOLDS}, stability off",
            f"{ours:.1f} s",
            f"{name}: {seconds:.0f} s",
            f"{seconds / ours:.1f} times faster",
        )
