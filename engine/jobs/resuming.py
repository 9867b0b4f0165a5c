"""Putting a run back in the queue, perhaps with a later stopping rule."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ... import store
from ..errors import InputError
from ..results import Run
from ..study import Study, load_study
from ..study.building import model_of
from ..study.values import check_values, keys
from .job import Watcher, device_for, execute

_CURVE = ("folds", "range", "max_points", "direction", "marks")
# By job, the keys that may change. Any other would mix two different problems in one run.
_EXTENDABLE = {
    "continuation": tuple(f"continuation.{name}" for name in _CURVE),
    "tracking": (*(f"continuation.{name}" for name in _CURVE[1:]), "tracking.range"),
    "simulation": ("simulation.time",),
    "steady": (),
}
EXTENDABLE = tuple(dict.fromkeys(key for names in _EXTENDABLE.values() for key in names))


def extendable(study: Study) -> tuple[str, ...]:
    """The stopping rules that resuming this study may change."""
    # After a switch, `direction` chose which side of the branch point counts as positive.
    fixed = "continuation.direction" if study.start.switch else None
    return tuple(key for key in _EXTENDABLE[study.job] if key != fixed)


def can_resume(attributes: Mapping[str, Any]) -> bool:
    """Whether a run is unfinished, and no worker is going to take it."""
    if attributes["status"] == "queued":
        return not attributes["background"]
    return attributes["status"] in ("stopped", "failed")


def resume_run(
    path: Path, changes: Mapping[str, Any] | None = None, watcher: Watcher | None = None
) -> Run:
    """Compute the rest of a run in this process. The run's status says how it went."""
    run = Run(path)
    if changes or run.info()["status"] != "finished":
        device_for(_changed(run.study, changes or {}))
    requeue(path, changes, background=False)
    execute(path, watcher=watcher)
    return Run(path)


def requeue(path: Path, changes: Mapping[str, Any] | None = None, *, background: bool) -> None:
    """Make a run queued again. A finished one is left alone unless its stopping rule changes."""
    with store.Writer(path) as writer:
        old = check_values(writer.attributes["study"])
        new = _changed(old, changes or {})
        if writer.attributes["status"] == "finished" and new == old:
            return
        _check(Run(path), old, new)
        try:
            store.withdraw_stop(path)
            writer.update(
                study=new.to_dict(),
                status="queued",
                message="Waiting for the worker.",
                background=background,
            )
        except OSError as error:
            raise store.StoreError(f"Cannot write to {path}: {error.strerror}.") from error


def _changed(study: Study, changes: Mapping[str, Any]) -> Study:
    allowed = (*extendable(study), "device")
    for key in changes:
        if key not in allowed:
            if key not in keys() and not key.startswith("parameters."):
                load_study(_without_start(study), {key: changes[key]})  # Suggests the nearest key.
            raise InputError(
                f"Resuming cannot change `{key}`: the points already stored would not fit the "
                f"study. This run may change {', '.join(allowed)}. For anything else, begin a new "
                "run with start.run."
            )
    if not changes:
        return study
    checked, whole = load_study(_without_start(study), changes).to_dict(), study.to_dict()
    for key in changes:
        if key == "device":
            whole[key] = checked[key]
        else:
            section, name = key.split(".")
            whole[section][name] = checked[section][name]
    return check_values(whole)


def _without_start(study: Study) -> dict[str, Any]:
    """The file or run that a study began from may be gone, and is not needed to check the rest."""
    return {**study.to_dict(), "start": {"formula": "1"}, "refine": {}}


def _check(run: Run, old: Study, new: Study) -> None:
    model_of(new)  # A function from Python is known only to the process that passed it.
    table, attributes = run.reader.table(), run.reader.attributes()
    count = len(table["point"])
    if new.start.switch or new.job == "tracking" or not count:
        for source in map(Path, filter(None, (new.start.run, new.start.file))):
            if not source.exists():
                raise InputError(
                    f"This run began from `{source.name}`, which resuming needs, and which is no "
                    "longer where it was. Put it back, or begin a new run with start.run."
                )
    if not count:
        return
    run.reader.values(count - 1)
    if new.job == "simulation":
        if new.simulation.time < table["time"].max():
            raise InputError(
                f"The run has reached t = {table['time'].max():g} already. Give a later "
                "simulation.time."
            )
    elif new.job != "steady":
        if count > 2 and "bookmarks" not in attributes:
            raise InputError(
                f"{run.path} does not record where its steps ended, so it cannot be resumed. "
                "Begin a new run from its last point with start.run."
            )
        _check_curve(table[new.continuation.parameter], old, new)


def _check_curve(values: np.ndarray, old: Study, new: Study) -> None:
    name, (low, high) = new.continuation.parameter, new.continuation.range
    span = f"{name} = {values.min():.6g} to {values.max():.6g}"
    if new.continuation.range != old.continuation.range and (
        low > values.min() or high < values.max()
    ):
        raise InputError(f"The run already covers {span}. continuation.range must include that.")
    for mark in set(new.continuation.marks) ^ set(old.continuation.marks):
        if values.min() < mark < values.max():
            raise InputError(
                f"The run already covers {span}, so a mark at {mark:g} can no longer be added or "
                "removed. List the old marks too, and add new ones only outside that stretch."
            )
