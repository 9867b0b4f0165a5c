"""Convolution of fields that are even in x and in y, on one quarter of the cell.

The cosine sums separate, and are done as matrix products. These cost O(N³), but run at the
processor's full speed and need only the waves that matter, so up to N = 1024 or so they are
several times quicker than an FFT of the whole cell.
"""

from typing import Any

import numpy as np

from ..device import Array, Device
from .cell import Cell


class Cosines:
    """On the 60° cell, alternate rows are shifted by half a spacing, and a wave's two indices
    have the same parity. Nodes and waves then each fall into two rectangular classes."""

    def __init__(self, cell: Cell, orbit: Array, band: float, device: Device, dtype: Any) -> None:
        self._device, size, classes = device, cell.points, 2 if cell.hexagonal else 1
        # Each node's image in the quarter, in half spacings across and whole rows up.
        i, j = cell.indices
        up = np.where(2 * j < size, j, j - size)
        across = np.abs((2 * i + up * cell.hexagonal + size) % (2 * size) - size)
        up = np.abs(up)
        counts = np.zeros((size // 2 + 1, size + 1))
        unknown = np.zeros(counts.shape, dtype=np.int64)
        np.add.at(counts, (up, across), 1)
        unknown[up, across] = orbit

        step_x = np.pi / cell.half_width
        step_y = step_x / np.sqrt(3) if cell.hexagonal else step_x
        kx = [step_x * np.arange(c, band / step_x, classes) for c in range(classes)]
        ky = [step_y * np.arange(c, band / step_y, classes) for c in range(classes)]
        nodes = [np.s_[c::classes, c::2] for c in range(classes)]
        height = cell.spacing * cell.basis[1, 1]
        x = [cell.spacing / 2 * np.arange(c, size + 1, 2) for c in range(classes)]
        y = np.concatenate([height * np.arange(c, len(counts), classes) for c in range(classes)])

        self._unknowns = [device.put(np.ascontiguousarray(unknown[part])) for part in nodes]
        self._counts = [device.put(counts[part] / size**2, dtype) for part in nodes]
        self._along_x = [device.put(np.cos(np.outer(r, np.concatenate(kx))), dtype) for r in x]
        self._along_y = [device.put(np.cos(np.outer(k, y)), dtype) for k in ky]
        self.wavenumbers = [np.hypot(b[:, None], a) for a, b in zip(kx, ky, strict=True)]
        # A cosine stands for the waves of both signs.
        self.multiplicities = [
            np.outer(2 - (b == 0), 2 - (a == 0)) for a, b in zip(kx, ky, strict=True)
        ]

        held = np.concatenate([np.where(counts[part], unknown[part], -1).ravel() for part in nodes])
        source = np.zeros(orbit.max() + 2, dtype=np.int64)
        source[held] = np.arange(len(held))
        self._source = device.put(source[:-1])

    def convolve(self, symbols: list[Array], v: Array) -> Array:
        """`symbols` is ŵ at `wavenumbers` times `multiplicities`."""
        xp = self._device.xp
        classes = zip(self._unknowns, self._counts, self._along_x, strict=True)
        rows = xp.concatenate([(v.take(where) * count) @ table for where, count, table in classes])
        first = 0
        for symbol, table in zip(symbols, self._along_y, strict=True):
            columns = slice(first, first := first + symbol.shape[1])
            rows[:, columns] = table.T @ (symbol * (table @ rows[:, columns]))
        parts = xp.split(rows, [len(self._unknowns[0])])
        values = [
            (part @ table.T).ravel() for part, table in zip(parts, self._along_x, strict=False)
        ]
        return xp.concatenate(values).take(self._source)
