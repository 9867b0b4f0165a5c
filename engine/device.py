"""NumPy or CuPy: the only file that knows which."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import scipy.fft
import scipy.special
from numpy.typing import NDArray

from .errors import InputError

# An array on some device. CuPy's have the same interface as NumPy's.
Array = NDArray[Any]

DEVICES = ("auto", "cpu", "gpu")


@dataclass(frozen=True)
class Device:
    """Array functions (`xp`), transforms and special functions that work on one device."""

    name: str
    xp: Any
    fft: Any
    special: Any
    to_host: Callable[[Array], Array]
    # Runs the source of a pointwise kernel: launch(source, out, arrays and numbers).
    launch: Callable[[str, Array, Sequence[Any]], None] | None = None

    def put(self, array: Any, dtype: Any = None) -> Array:
        return self.xp.asarray(array, dtype=dtype)

    def largest(self, array: Array) -> float:
        """The maximum norm."""
        return float(self.xp.abs(array).max())


CPU = Device("CPU (NumPy)", np, scipy.fft, scipy.special, np.asarray)


def select_device(choice: str) -> Device:
    """The device for a study's `device` key. `auto` falls back to the CPU, and says why."""
    if choice == "cpu":
        return CPU
    found = _find_gpu()
    if isinstance(found, Device):
        return found
    if choice == "gpu":
        raise InputError(
            f"No GPU can be used: {found}. The GPU needs an NVIDIA driver and Snaking's `gpu` "
            'extra. Set device = "auto" to run on the CPU.'
        )
    return replace(CPU, name=f"{CPU.name}; no GPU: {found}")


def _find_gpu() -> Device | str:
    """The GPU, or the reason that there is none."""
    try:
        import cupy
        import cupyx.scipy.fft
        import cupyx.scipy.special
    except ImportError:
        return "CuPy is not installed"
    try:
        # CuPy imports without a driver: only a call shows whether a GPU is there.
        name = cupy.cuda.runtime.getDeviceProperties(cupy.cuda.Device().id)["name"].decode()
        float(cupyx.scipy.fft.rfft(cupy.ones(4)).real.sum())
    except Exception as error:
        return f"CuPy reports {str(error).strip().splitlines()[0]}"

    @cache
    def compiled(source: str) -> Any:
        return cupy.RawKernel(source, "pointwise")

    def launch(source: str, out: Array, values: Sequence[Any]) -> None:
        arguments = [
            np.float64(value) if isinstance(value, int | float) else cupy.ascontiguousarray(value)
            for value in values
        ]
        compiled(source)((out.size // 256 + 1,), (256,), (np.int64(out.size), out, *arguments))

    fft, special = cupyx.scipy.fft, cupyx.scipy.special
    return Device(f"GPU (CuPy, {name})", cupy, fft, special, cupy.asnumpy, launch)


def visible_gpus() -> list[str]:
    """Each GPU that this process may use, as a value for CUDA_VISIBLE_DEVICES."""
    try:
        import cupy

        count = cupy.cuda.runtime.getDeviceCount()
    except Exception:
        return []
    chosen = os.environ.get("CUDA_VISIBLE_DEVICES")
    return chosen.split(",")[:count] if chosen else [str(number) for number in range(count)]
