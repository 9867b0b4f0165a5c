"""Firing rates S(u). A new rate is an entry of RATES."""

from dataclasses import dataclass

from .formula import Parameters


@dataclass(frozen=True)
class Rate:
    """A formula in u, and one for the threshold above which the field counts as firing."""

    formula: str
    threshold: str
    defaults: Parameters
    positive: tuple[str, ...] = ()


RATES: dict[str, Rate] = {
    "sigmoid": Rate(
        formula="1/(1 + exp(theta - mu*u)) - 1/(1 + exp(theta))",
        threshold="theta/mu",
        defaults={"mu": 2.8, "theta": 5.6},
        positive=("mu",),
    ),
}
