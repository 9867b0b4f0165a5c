"""The study that a page's form is editing: what the user has stated, and what that comes to."""

import contextlib
import tomllib
from collections.abc import Mapping
from typing import Any

import param

from ..engine import presets
from ..engine.errors import InputError
from ..engine.model.equation import COORDINATES
from ..engine.model.formula import formula
from ..engine.study import Study, load_study
from ..engine.study.building import model_of
from ..engine.study.schema import ALTERNATIVES
from ..engine.study.values import check_values

# Changing a key sends these back to automatic, since they were chosen to suit its old value.
_DEPENDENTS = {
    "start.pattern": ("domain.symmetry",),
    "start.formula": ("domain.symmetry",),
    "domain.symmetry": ("domain.cell",),
    "domain.shape": ("domain.symmetry", "domain.cell", "domain.half_width", "domain.points"),
    "continuation.parameter": ("continuation.range", "continuation.marks"),
}


def flatten(study: Mapping[str, Any]) -> dict[str, Any]:
    """A study's values by their dotted keys."""
    flat: dict[str, Any] = {}
    for name, value in study.items():
        section = isinstance(value, Mapping)
        flat |= {f"{name}.{k}": v for k, v in value.items()} if section else {name: value}
    return flat


def alternatives(key: str) -> list[str]:
    """The keys of which a study gives at most one, if this is among them."""
    section, _, last = key.rpartition(".")
    groups = (group for group in ALTERNATIVES.get(section, ()) if last in group)
    return [f"{section}.{name}" for name in next(groups, ())]


class Draft(param.Parameterized):
    preset: Any = param.String(doc="The preset that the study began as.")
    stated: Any = param.Dict({}, doc="Values by dotted key. Any other key is automatic.")
    parameters: Any = param.Dict({}, doc="The model's parameters, with their defaults.")
    study: Any = param.Parameter(doc="The complete study, or None while there is an error.")
    error: Any = param.String()

    def __init__(self) -> None:
        super().__init__()
        self.load(presets.DEFAULT)

    def load(self, preset: str) -> None:
        with param.parameterized.batch_call_watchers(self):
            self.preset = preset
            self._settle(flatten(tomllib.loads(presets.text(preset))))

    def change(self, changes: Mapping[str, Any]) -> None:
        """Set dotted keys. None makes a key automatic."""
        changes = {key: value for key, value in changes.items() if value != self.stated.get(key)}
        if not changes:
            return
        stale = {other for key in changes for other in _DEPENDENTS.get(key, ())}
        stale |= {other for key in changes for other in alternatives(key)}
        if "model.kernel" in changes:
            # pde4 and pde8 give the same names to different coefficients.
            with contextlib.suppress(InputError):
                own = model_of(_model_only(self.stated)).kernel.defaults
                stale |= {f"parameters.{name}" for name in own}
        kept = {key: value for key, value in self.stated.items() if key not in stale}
        stated = {key: value for key, value in {**kept, **changes}.items() if value is not None}
        if "domain.shape" in changes and _check(stated)[1]:
            # The pattern may not exist on the new shape, as seven spots do not on the radial one.
            plain = {key: value for key, value in stated.items() if key != "start.pattern"}
            stated = stated if _check(plain)[1] else plain
        self._settle(stated)

    def _settle(self, stated: dict[str, Any]) -> None:
        parameters = self.parameters
        with contextlib.suppress(InputError):
            parameters = model_of(_model_only(stated)).defaults
            names = formula(stated["start.formula"]).names if "start.formula" in stated else ()
            for name in sorted(set(names) - {*COORDINATES, *parameters}):
                parameters[name] = stated.setdefault(f"parameters.{name}", 1.0)
        used = {f"parameters.{name}" for name in parameters}
        stated = {k: v for k, v in stated.items() if k in used or not k.startswith("parameters.")}
        if stated.get("continuation.parameter", "mu") not in parameters:
            gone = ("continuation.parameter", *_DEPENDENTS["continuation.parameter"])
            stated = {key: value for key, value in stated.items() if key not in gone}
        study, error = _check(stated)
        self.param.update(stated=stated, parameters=parameters, study=study, error=error)


def _check(stated: Mapping[str, Any]) -> tuple[Study | None, str]:
    try:
        return load_study({}, stated), ""
    except InputError as error:
        return None, str(error)


def _model_only(stated: Mapping[str, Any]) -> Study:
    """Enough of a study to know its parameters, whatever is wrong with the rest."""
    model = {k.removeprefix("model."): v for k, v in stated.items() if k.startswith("model.")}
    return check_values({"model": model})
