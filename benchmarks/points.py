"""The cost of a point with its stability, beside the published method's."""

import platform
import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from paper_method import HALF_WIDTH, POINTS, PaperMethod
from timing import Row, timed_run

import snaking


def published_seconds(run: snaking.Run, spots: int) -> float:
    """The published method's time for a point on the stable stretch with so many spots."""
    table = run.table()
    stable = table.point.values[(table.spots == spots) & (table.unstable == 0) & (table.kind == "")]
    chosen = [int(point) for point in stable if point > 0 and point + 1 in stable]
    first = chosen[len(chosen) // 2]
    fields = [
        run.field(point, points=POINTS, half_width=HALF_WIDTH) for point in (first, first + 1)
    ]
    states = [np.append(field.values, field.mu) for field in fields]
    method = PaperMethod()
    began = time.perf_counter()
    state = method.step(*states)
    method.eigenvalues(state)
    return time.perf_counter() - began


def rows(folder: Path) -> Iterator[Row]:
    path = folder / "hexagons.zarr"
    command = [sys.executable, "-m", "snaking", "run", "hexagon-snake", "--set=device=cpu"]
    began = time.perf_counter()
    subprocess.run([*command, "--out", path], check=True, stderr=subprocess.DEVNULL)
    seconds = time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    megabytes = peak / (1e6 if platform.system() == "Darwin" else 1e3)
    run = snaking.open_run(path)
    points = run.info()["points"]
    stored = sum(file.stat().st_size for file in path.rglob("*") if file.is_file())
    yield Row(
        "`snaking run hexagon-snake`", f"{points} points, {seconds:.1f} s, {megabytes:.0f} MB"
    )
    yield Row("Stored a point", f"{stored / points / 1e3:.0f} kB")

    published = float(np.mean([published_seconds(run, spots) for spots in (7, 19, 37)]))
    changes = {"domain.symmetry": "none", "continuation.direction": "up", "continuation.folds": 2}
    plain, plain_seconds = timed_run(folder, "hexagon-snake", changes)
    for name, each in (
        ("D6", seconds / points),
        ("no symmetry", plain_seconds / plain.info()["points"]),
    ):
        yield Row(
            f"A point with 20 eigenvalues, {name}",
            f"{1e3 * each:.0f} ms",
            f"published method: {published:.1f} s",
            f"{published / each:.0f} times faster",
        )
