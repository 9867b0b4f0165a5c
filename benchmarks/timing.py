"""What the benchmarks share."""

import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import snaking


class Row(NamedTuple):
    work: str
    ours: str
    beside: str = ""
    ratio: str = ""


def timed_run(folder: Path, study: Any, changes: Mapping[str, Any]) -> tuple[snaking.Run, float]:
    """A run on the CPU unless the changes say otherwise, and its seconds, set-up included."""
    began = time.perf_counter()
    run = snaking.run(study, {"device": "cpu", **changes}, out=tempfile.mkdtemp(dir=folder))
    return run, time.perf_counter() - began


def medians(*works: Callable[[], Any], repeats: int) -> list[float]:
    """The median seconds of each piece of work. They take turns, so drift affects all alike."""
    times = np.empty((repeats + 1, len(works)))
    for repeat, index in np.ndindex(times.shape):
        began = time.perf_counter()
        works[index]()
        times[repeat, index] = time.perf_counter() - began
    return np.median(times[1:], axis=0).tolist()
