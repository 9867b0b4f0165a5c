"""The hexagonal snake beside the published method: `python benchmarks/hexagons.py`.

Both sides use one thread. It takes a few minutes, and should have the machine to itself.
"""

import platform
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from paper_method import HALF_WIDTH, POINTS, PaperMethod
from threadpoolctl import threadpool_limits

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
    stepped = time.perf_counter()
    values = method.eigenvalues(state)
    seconds = time.perf_counter() - began
    print(
        f"published, {spots} spots: {seconds:.1f} s, of which {stepped - began:.1f} s for the "
        f"step; mu = {state[-1]:.3f}, fourth eigenvalue {values[3]:.3f}"
    )
    return seconds


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(limits=1):
        path = Path(folder) / "hexagons.zarr"
        command = [sys.executable, "-m", "snaking", "run", "hexagon-snake", "--set=device=cpu"]
        began = time.perf_counter()
        subprocess.run([*command, "--out", path], check=True)
        seconds = time.perf_counter() - began
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
        megabytes = peak / (1e6 if platform.system() == "Darwin" else 1e3)
        run = snaking.open_run(path)
        points = run.info()["points"]
        stored = sum(file.stat().st_size for file in path.rglob("*") if file.is_file())
        print(
            f"snaking: {points} points in {seconds:.1f} s, start-up and storing included; "
            f"{1e3 * seconds / points:.0f} ms and {stored / points / 1e3:.0f} kB a point; "
            f"{megabytes:.0f} MB at most"
        )
        published = np.mean([published_seconds(run, spots) for spots in (7, 19, 37)])
    print(f"ratio: {published / (seconds / points):.0f} times faster a point")


if __name__ == "__main__":
    main()
