"""The hexagonal snake's nine upper folds, stability off, beside general continuation codes.

The peers get our spacing on a plain periodic square, the kernel's exact transform, a converged
start, and unknowns scaled as ours are. They only pass the folds, which Snaking also locates.
"""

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

# Units of ‖u‖ and μ in which a step of 0.3 is about Snaking's longest.
FIELD_UNIT, MU_UNIT, LONGEST = 20.0, 0.28, 0.3
THETA, B, TOLERANCE, FOLDS = 5.6, 0.4, 1e-8, 9


def plain_problem(run: snaking.Run) -> tuple[Residual, Vector, float]:
    """The scaled right-hand side, a start, and the scaled tolerance."""
    field = run.field(0)
    size, spacing = len(field.x), float(field.x[1] - field.x[0])
    k = 2 * np.pi * np.hypot(np.fft.fftfreq(size, spacing)[:, None], np.fft.rfftfreq(size, spacing))
    symbol = 2 * np.pi * (1 + B**2) * (((B - 1j) ** 2 + k**2) ** -1.5).imag
    unit = FIELD_UNIT / spacing

    def residual(v: Vector, p: float) -> Vector:
        firing = 0.5 * np.tanh((0.5 * MU_UNIT * p * unit) * v - 0.5 * THETA) + 0.5 * np.tanh(
            0.5 * THETA
        )
        return irfft2(symbol * rfft2(firing.reshape(size, size))).ravel() / unit - v

    start = newton_krylov(
        lambda v: residual(v, 2.8 / MU_UNIT), field.values.ravel() / unit, f_tol=TOLERANCE / unit
    )
    return residual, start, TOLERANCE / unit


def turns(values: Vector) -> Vector:
    """The positions at which a sequence turns round."""
    return np.flatnonzero(np.diff(np.diff(values) > 0)) + 1


def secant_loop(residual: Residual, start: Vector, tolerance: float) -> Vector:
    """μ along the branch. A step is halved if Newton's method fails or the secant turns sharply."""
    p = 2.8 / MU_UNIT
    second = newton_krylov(lambda v: residual(v, p + 0.02), start, f_tol=tolerance)
    before, last, step, path = np.append(start, p), np.append(second, p + 0.02), 0.05, [p, p + 0.02]
    while len(turns(np.array(path))) < FOLDS and step > 1e-5 and len(path) < 1000:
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
        path.append(last[-1])
    return MU_UNIT * np.array(path)


def pycont_lite(residual: Residual, start: Vector, tolerance: float) -> Vector:
    import pycont

    settings = {
        "tolerance": tolerance,
        "initial_directions": "increase_p",
        "analyze_stability": False,
        "bifurcation_detection": False,
    }
    result = pycont.arclengthContinuation(
        residual, start, 2.8 / MU_UNIT, 1e-5, 0.1, 0.05, 260, settings, "off"
    )
    return MU_UNIT * np.concatenate([branch.p_path for branch in result.branches])


def rows(folder: Path) -> Iterator[Row]:
    changes = {
        "continuation.direction": "up",
        "continuation.eigenvalues": 0,
        "continuation.marks": [],
    }
    run, ours = timed_run(folder, "hexagon-snake", changes)
    table = run.table()
    folds, problem = table.mu.values[table.kind == "fold"], plain_problem(run)
    for name, peer in (
        ("secant loop round `newton_krylov`", secant_loop),
        ("`pycont-lite`", pycont_lite),
    ):
        began = time.perf_counter()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            path = peer(*problem)
        seconds, places = time.perf_counter() - began, turns(path)[:FOLDS]
        reached = int(np.cumprod(np.abs(path[places] - folds[: len(places)]) < 0.02).sum())
        beside, ratio = f"{name}: lost the branch after {reached} folds, in {seconds:.0f} s", ""
        if reached == FOLDS:
            # Steps beyond the last fold are not charged.
            seconds *= (places[-1] + 2) / len(path)
            beside, ratio = f"{name}: {seconds:.0f} s", f"{seconds / ours:.0f} times faster"
        yield Row("Nine folds, stability off", f"{ours:.1f} s", beside, ratio)
