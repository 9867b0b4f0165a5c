"""Convolution on a plain periodic grid, fed and read a strip of rows at a time.

A large field does not fit in the cache, and a strip does. Whatever is done to each value between
two convolutions then costs no pass over memory.
"""

import numpy as np
import scipy.fft

from ..device import Array

_VALUES = 1 << 16


class Strips:
    """`put` every part, `convolve`, then `take` each. A part may be put anew once it is taken."""

    def __init__(self, symbol: Array) -> None:
        """`symbol` is ŵ on the waves of a real transform."""
        self._points, self._symbol = len(symbol), symbol
        self._spectrum = np.empty(symbol.shape, complex)
        size = self._points * max(1, _VALUES // self._points)
        self.parts = [slice(at, at + size) for at in range(0, self._points**2, size)]

    def put(self, part: slice, values: Array) -> None:
        self._spectrum[self._rows(part)] = scipy.fft.rfft(values.reshape(-1, self._points))

    def convolve(self) -> None:
        spectrum = scipy.fft.fft(self._spectrum, axis=0, overwrite_x=True)
        spectrum *= self._symbol
        self._spectrum = scipy.fft.ifft(spectrum, axis=0, overwrite_x=True)

    def take(self, part: slice) -> Array:
        return scipy.fft.irfft(self._spectrum[self._rows(part)], n=self._points).ravel()

    def _rows(self, part: slice) -> slice:
        return slice(part.start // self._points, part.stop // self._points)
