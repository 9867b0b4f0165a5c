"""Whether a directory holds a run that can be listed and opened, and if not, why."""

import json
import math
from datetime import datetime
from pathlib import Path
from typing import Any

from ..store import FORMAT, Reader, StoreError
from .errors import InputError
from .study.schema import SECTIONS
from .study.values import check_values

_STATUSES = ("queued", "running", "finished", "stopped", "failed")
_TEXTS = ("version", "created", "status", "message", "device")
_LISTS = ("columns", "kinds", "symmetries", "warnings")
# Every stored study is complete, and its readers rely on these.
_COMPLETE = (
    *("title", "job", "model", "parameters", "start"),
    *("domain.shape", "domain.symmetry", "domain.half_width", "domain.points"),
    *("continuation.parameter", "continuation.range"),
)


def sound_attributes(path: Path, name: str) -> dict[str, Any]:
    """A run's attributes. A StoreError gives the cause, and calls the run by `name` alone."""
    try:
        check_attributes(_stored(path, name), name)
        return Reader(path).attributes()
    except OSError as error:
        raise StoreError(f"`{name}` cannot be read: {error.strerror}.") from None


def _stored(path: Path, name: str) -> Any:
    if not path.is_dir():
        raise StoreError(f"`{name}` is not a run: a run is a directory.")
    if not (path / "zarr.json").is_file():
        raise StoreError(f"`{name}` is not a Snaking run: it has no file zarr.json.")
    return parsed((path / "zarr.json").read_bytes(), name, "zarr.json").get("attributes")


def parsed(data: bytes, name: str, file: str) -> dict[str, Any]:
    try:
        found = json.loads(data)
    except (ValueError, RecursionError):
        found = None
    if not isinstance(found, dict):
        raise StoreError(f"`{name}` is damaged: its {file} is cut short or garbled.")
    return found


def check_attributes(attributes: Any, name: str) -> None:
    if not isinstance(attributes, dict) or type(attributes.get("format")) is not int:
        raise StoreError(f"`{name}` is not a Snaking run: its zarr.json names no format.")
    if attributes["format"] > FORMAT:
        raise StoreError(
            f"`{name}` has format {attributes['format']}, and this version reads up to format "
            f"{FORMAT}. Upgrade Snaking to open it."
        )
    for key, sound in _tests(attributes).items():
        if not sound:
            fault = "not valid" if key in attributes else "missing"
            raise StoreError(f"`{name}` is damaged: its attribute `{key}` is {fault}.")
    try:
        _check_study(attributes["study"], attributes["columns"])
    except InputError as error:
        raise StoreError(f"`{name}` has a study that cannot be read. {error}") from None


def _tests(attributes: dict[str, Any]) -> dict[str, bool]:
    get = attributes.get
    tests = {key: isinstance(get(key), str) for key in _TEXTS}
    for key in _LISTS:
        tests[key] = isinstance(get(key), list) and all(isinstance(v, str) for v in attributes[key])
    for key in ("progress", "seconds"):
        tests[key] = type(get(key)) in (int, float) and 0 <= attributes[key] < math.inf
    try:
        datetime.fromisoformat(attributes["created"])
    except (KeyError, TypeError, ValueError):
        tests["created"] = False
    return tests | {
        "status": get("status") in _STATUSES,
        "points": type(get("points")) is int and attributes["points"] >= 0,
        "closed": isinstance(get("closed"), bool),
        "study": isinstance(get("study"), dict),
    }


def _check_study(stored: dict[str, Any], columns: list[str]) -> None:
    if unknown := stored.keys() - {*SECTIONS, "parameters", "title", "job", "device"}:
        raise InputError(f"Unknown key `{min(unknown)}`.")
    # Checking a table that is a path would read that file. A run keeps the rows themselves.
    if isinstance(model := stored.get("model"), dict) and isinstance(model.get("table"), str):
        raise InputError("`model.table` names a file, where a run holds the rows.")
    study = check_values(stored)
    for key in _COMPLETE:
        section, _, last = key.rpartition(".")
        if last not in (stored.get(section, {}) if section else stored):
            raise InputError(f"It lacks `{key}`.")
    if lacking := {"kind", "l2", study.axis, *study.varied} - {*columns}:
        raise InputError(f"The table has no column `{min(lacking)}`.")
