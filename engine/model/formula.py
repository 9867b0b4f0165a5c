"""A formula that evaluates on any device and differentiates exactly."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from ..device import CPU, Device
from .expression import OPERATIONS, Call, Node, derivative, names_in
from .functions import PREFIX, Function, supplied
from .parser import parse

Parameters = Mapping[str, float]


class Formula:
    """A tree, flattened into steps so that a repeated subexpression is computed once."""

    def __init__(self, tree: Node) -> None:
        self.tree = tree
        self.names = tuple(names_in(tree))
        self.defaults: dict[str, float] = {}
        self._derivatives: dict[str, Formula] = {}
        slots: dict[Any, int] = {}

        def slot(node: Node) -> int:
            if isinstance(node, Call):
                return slots.setdefault((node.operation, *map(slot, node.arguments)), len(slots))
            return slots.setdefault(node, len(slots))

        slot(tree)
        self._steps = list(slots)
        self._last_use = {
            used: index
            for index, step in enumerate(self._steps)
            if isinstance(step, tuple)
            for used in step[1:]
        }

    def __call__(self, values: Mapping[str, Any], device: Device = CPU) -> Any:
        """The value: a float if every name that it uses is a float, else an array."""
        results: dict[int, Any] = {}
        with np.errstate(all="ignore"):
            for index, step in enumerate(self._steps):
                if not isinstance(step, tuple):
                    results[index] = values[step] if isinstance(step, str) else step
                    continue
                operation, arguments = OPERATIONS[step[0]], [results[used] for used in step[1:]]
                if all(isinstance(argument, int | float) for argument in arguments):
                    results[index] = float(operation.on(CPU)(*map(float, arguments)))
                else:
                    results[index] = operation.on(device)(*arguments)
                for used in set(step[1:]):
                    if self._last_use[used] == index:
                        del results[used]
        return results[len(self._steps) - 1]

    def derivative(self, name: str) -> "Formula":
        if name not in self._derivatives:
            self._derivatives[name] = Formula(derivative(self.tree, name))
        return self._derivatives[name]

    def has_jump(self, name: str) -> bool:
        """Whether a step function of this name appears in the formula."""
        pending = [self.tree]
        while pending:
            if isinstance(node := pending.pop(), Call):
                if node.operation in ("heaviside", "sign") and name in names_in(node):
                    return True
                pending += node.arguments
        return False


Expression: TypeAlias = Formula | Function


@lru_cache(maxsize=256)
def formula(text: str) -> Expression:
    return supplied(text) if text.startswith(PREFIX) else Formula(parse(text))
