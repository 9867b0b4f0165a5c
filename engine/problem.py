"""A model on a domain: F(u) = −u + w ∗ (medium S(u)) + g, and its derivatives."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .device import Array
from .domains.base import Domain, Modes, Operator
from .domains.strips import Strips
from .model import analysis
from .model.equation import Model, in_space
from .model.formula import Expression, Parameters

T = TypeVar("T")


@dataclass(frozen=True)
class Jacobian:
    """J v = −v + w ∗ (slope · v), in the precision of v."""

    slope: Array
    convolve: Operator
    invert: Callable[[float], Operator | None]

    @cached_property
    def _single_slope(self) -> Array:
        return self.slope.astype(np.float32)

    def __call__(self, v: Array) -> Array:
        slope = self._single_slope if v.dtype == np.float32 else self.slope
        return self.convolve(slope * v) - v


class Problem:
    def __init__(self, model: Model, domain: Domain) -> None:
        self.model, self.domain, self.device = model, domain, domain.device
        self.weights = self.device.put(domain.weights)
        self._places = self.device.put(domain.x), self.device.put(domain.y)
        self._kernel_names = model.kernel.names
        self._latest: dict[Any, tuple[Any, Any]] = {}
        self._cutoff, self._orders = 0.0, 0

    def residual(self, u: Array, parameters: Parameters) -> Array:
        """F(u), in the precision of u."""
        result = self.drive(u, parameters)
        result -= u
        return result

    def drive(self, u: Array, parameters: Parameters) -> Array:
        """F(u) + u."""
        result = self._convolution(parameters)(self.firing(u, parameters))
        if self.has_input(parameters):
            result += self.input(parameters)
        return result

    def strips(self, parameters: Parameters) -> Strips | None:
        return self._remember(
            "strips",
            [parameters.get(name) for name in self._kernel_names],
            lambda: self.domain.strips(self.model.kernel, parameters),
        )

    def invariances(self, parameters: Parameters) -> list[bool]:
        model = self.model
        names = model.input.names + getattr(model.medium, "names", ())
        return self._remember(
            "invariances",
            [parameters.get(name) for name in names],
            lambda: model.invariances(parameters, self.domain.half_width),
        )

    def has_input(self, parameters: Parameters) -> bool:
        source = self.input(parameters)
        key = [parameters.get(name) for name in self.model.input.names]
        return self._remember("has input", key, lambda: self.device.largest(source) > 0)

    def jacobian(self, u: Array, parameters: Parameters) -> Jacobian:
        slope = self.firing(u, parameters, "u")
        return Jacobian(
            slope,
            self._convolution(parameters),
            lambda shift: self.domain.approximate_inverse(
                self.model.kernel, parameters, slope, shift
            ),
        )

    def by_parameter(self, u: Array, parameters: Parameters, name: str) -> Array:
        """∂F/∂name, in the precision of Krylov iterations, which are all that use it."""
        result, u = self.device.xp.zeros_like(u), u.astype(self.domain.krylov_dtype, copy=False)
        if name in self.model.firing_rate.names + getattr(self.model.medium, "names", ()):
            result += self._convolution(parameters)(self.firing(u, parameters, name))
        if name in self._kernel_names:
            result += self._convolution(parameters, by=name)(self.firing(u, parameters))
        if name in self.model.input.names:
            result += self._in_space(self.model.input.derivative(name), parameters)
        return result

    def firing(self, u: Array, parameters: Parameters, *by: str) -> Array:
        """medium · S(u), differentiated by u any number of times and by at most one parameter."""
        rate, medium = self.model.firing_rate, self.model.medium
        for _ in range(by.count("u")):
            rate = rate.derivative("u")
        name = next((name for name in by if name != "u"), None)
        if name is None or name in rate.names:
            result = self._pointwise(rate.derivative(name) if name else rate, u, parameters)
        else:
            result = self.device.xp.zeros_like(u)
        if medium is not None:
            result = result * self._in_space(medium, parameters)
            if name is not None and name in medium.names:
                change = self._in_space(medium.derivative(name), parameters)
                result += change * self._pointwise(rate, u, parameters)
        return result.astype(u.dtype, copy=False)

    def firing_within(self, part: slice, u: Array, parameters: Parameters) -> Array:
        """medium · S(u) at a slice of the unknowns."""
        rate, medium = (
            self._pointwise(self.model.firing_rate, u[part], parameters),
            self.medium(parameters),
        )
        return rate if medium is None else rate * medium[part]

    def medium(self, parameters: Parameters) -> Array | None:
        return self._in_space(self.model.medium, parameters) if self.model.medium else None

    def input(self, parameters: Parameters) -> Array:
        return self._in_space(self.model.input, parameters)

    def inner(self, a: Array, b: Array) -> float:
        """∫ a b over the whole line or plane."""
        return float((self.weights * a) @ b)

    def modes(self, slope: Array, parameters: Parameters, count: int = 0) -> Modes:
        """Enough modes to hold the leading eigenfunctions. The set only grows along a branch."""
        steepest = max(self.device.largest(slope), 1e-12)
        # Leaving out the waves with |ŵ| < level moves no eigenvalue by more than level · max|S′|
        # (Weyl's inequality). In fact they move some hundred times less.
        level = 25 * self.domain.eigenvalue_accuracy / steepest
        kernel = [parameters.get(name) for name in self._kernel_names]
        sizes = self._remember("sizes", kernel, lambda: analysis.magnitudes(self.model, parameters))
        peak = float(sizes.max())
        cutoff = analysis.bandwidth(sizes, min(level, 1e-2 * peak))
        if cutoff > self._cutoff:
            self._cutoff = 1.08 * cutoff
        orders = self.domain.angular_orders(
            abs(slope - slope[-1]) * peak > 0.05,
            analysis.bandwidth(sizes, 0.2 / steepest),
            count,
        )
        if orders > self._orders:
            self._orders = orders + 4
        size = self._cutoff, self._orders
        return self._remember("modes", size, lambda: self.domain.modes(*size))

    def symbols(self, modes: Modes, parameters: Parameters) -> list[Array]:
        """ŵ on each family's modes."""
        return self._remember(
            "symbols",
            (modes, *(parameters.get(name) for name in self._kernel_names)),
            lambda: [
                self.device.put(self.model.transform(family.wavenumbers, parameters))
                for family in modes.families
            ],
        )

    def _pointwise(self, expression: Expression, u: Array, parameters: Parameters) -> Array:
        value = expression({**parameters, "u": u}, self.device)
        return self.device.xp.full_like(u, value) if isinstance(value, float) else value

    def _in_space(self, expression: Expression, parameters: Parameters) -> Array:
        return self._remember(
            expression,
            [parameters.get(name) for name in expression.names],
            lambda: in_space(expression, *self._places, parameters, self.device),
        )

    def _convolution(self, parameters: Parameters, by: str | None = None) -> Operator:
        return self._remember(
            ("convolution", by),
            [parameters.get(name) for name in self._kernel_names],
            lambda: self.domain.convolution(self.model.kernel, parameters, by=by),
        )

    def _remember(self, slot: Any, key: Any, make: Callable[[], T]) -> T:
        """Reuse what `make` last gave for this slot, for as long as the key stays the same."""
        if slot not in self._latest or self._latest[slot][0] != key:
            self._latest[slot] = key, make()
        return self._latest[slot][1]
