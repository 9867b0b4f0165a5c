"""Filling in what a study leaves out, and checking its keys against each other."""

from dataclasses import replace

import numpy as np

from ..errors import InputError, suggestion
from ..model.equation import COORDINATES
from ..model.formula import formula
from ..model.kernels import KERNELS
from ..model.parser import plain_name
from .building import model_of, shape_of
from .grids import choose_grid, choose_symmetry
from .schema import ContinuationKeys, StartKeys, Study

MOST_FRAMES = 20_000
MOST_STEPS = 10_000_000


def complete(study: Study) -> Study:
    if study.domain.shape == "sector" and model_of(study).kernel.rational is None:
        raise InputError(
            'The sector solves a PDE, which needs a rational kernel. Set model.kernel = "pde4" '
            'or "pde8", or use domain.shape = "plane".'
        )
    study = replace(study, start=_start(study))
    study = replace(study, parameters=_parameters(study))
    study = replace(study, continuation=_continuation(study))
    study = replace(study, domain=replace(study.domain, symmetry=choose_symmetry(study)))
    study = replace(study, domain=choose_grid(study))
    _check_start(study)
    _check_duration(study)
    return study


def _start(study: Study) -> StartKeys:
    start = study.start
    if start.run is None and (start.point is not None or start.switch):
        raise InputError("start.point and start.switch refer to a stored run: give start.run too.")
    if start.onto and not start.switch:
        raise InputError("start.onto chooses a branch to switch to: set start.switch = true too.")
    if start.switch and study.job != "continuation":
        raise InputError('start.switch follows a branch, so it needs job = "continuation".')
    if start.perturb is not None and study.job != "steady":
        raise InputError('start.perturb tests Newton\'s method, so it needs job = "steady".')
    if all(kind is None for kind in (start.pattern, start.spots, start.formula, start.run)):
        several = study.domain.shape in ("plane", "sector") and study.domain.symmetry != "radial"
        start = replace(start, pattern="seven-spots" if several else "spot")
    if start.settle is None:
        start = replace(start, settle=0.0 if start.run else 60.0)
    return start


def _parameters(study: Study) -> dict[str, float]:
    model = model_of(study)
    parameters = model.defaults
    typed: list[str] = []
    for key in ("formula", "perturb"):
        text = getattr(study.start, key)
        try:
            names = formula(text).names if text is not None else ()
        except InputError as error:
            raise InputError(f"start.{key}: {error}") from None
        typed += names
        for name in names:
            if name not in (*COORDINATES, *parameters, *study.parameters):
                raise InputError(
                    f"start.{key} uses `{name}`, which has no value. To make it a parameter, add "
                    f"`{name} = …` under [parameters]."
                )
    # Another kernel's parameters are let pass, so that changing the kernel is one edit.
    elsewhere = {name for kernel in KERNELS.values() for name in kernel.defaults}
    for name, value in study.parameters.items():
        if name in parameters or (name in typed and name not in COORDINATES):
            parameters[name] = value
        elif name not in elsewhere:
            raise InputError(f"The model has no parameter `{name}`. {suggestion(name, parameters)}")
    for name in model.positive:
        if parameters[name] <= 0:
            raise InputError(f"parameters.{name} must be positive, not {parameters[name]:g}.")
    return parameters


def _continuation(study: Study) -> ContinuationKeys:
    keys, model = study.continuation, model_of(study)
    name = plain_name(keys.parameter)
    if name not in model.defaults:
        raise InputError(
            f"continuation.parameter: the model has no parameter `{name}`. "
            f"{suggestion(name, model.defaults)}"
        )
    value = study.parameters[name]
    low, high = keys.range or _default_range(name, value)
    if study.job == "continuation":
        if not low <= value <= high:
            raise InputError(
                f"The start, {name} = {value:g}, lies outside continuation.range, "
                f"[{low:g}, {high:g}]. Widen the range, or change parameters.{name}."
            )
        if name in model.positive and low <= 0:
            raise InputError(
                f"{name} must stay positive, so continuation.range cannot reach {low:g}."
            )
    return replace(keys, parameter=name, range=(low, high))


def _default_range(name: str, value: float) -> tuple[float, float]:
    if name == "mu" and 2 <= value <= 6:
        return 2.0, 6.0
    reach = abs(value) / 2 or 1.0
    return value - reach, value + reach


def _check_start(study: Study) -> None:
    if shape := shape_of(study):
        axis = np.linspace(-1, 1, 65) * study.domain.half_width
        x, y = np.meshgrid(axis, axis * (study.domain.shape != "line"))
        if not np.isfinite(shape(x, y)).all():
            raise InputError("start.formula is infinite or undefined somewhere in the domain.")


def _check_duration(study: Study) -> None:
    keys = study.simulation
    if study.job == "simulation" and keys.time / keys.save_every > MOST_FRAMES:
        raise InputError(
            f"The simulation would store {keys.time / keys.save_every:.0f} frames; the limit is "
            f"{MOST_FRAMES}. Raise simulation.save_every."
        )
    steps = (keys.time if study.job == "simulation" else study.start.settle) / keys.step
    if steps > MOST_STEPS:
        raise InputError(
            f"That is {steps:.3g} time steps; the limit is {MOST_STEPS:.0e}. Raise simulation.step."
        )
