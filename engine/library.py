"""The runs in a folder, by name."""

import contextlib
from pathlib import Path
from typing import Any

from ..store import Reader, StoreError
from .results import Run


def find_run(folder: Path, name: str) -> Run:
    """A run by its name. Browsers send the name, so it is looked up and never used as a path."""
    for path in folder.glob("*.zarr"):
        if path.name == name:
            return Run(path)
    raise StoreError(f"There is no run called `{name}` in the runs folder.")


def name_of(folder: Path, path: Path) -> str | None:
    """The name by which `find_run` knows a path, if it does."""
    return path.name if path.parent == folder else None


def list_runs(folder: Path) -> dict[str, dict[str, Any]]:
    """The attributes of each readable run by its name, newest first."""
    found = {}
    for path in folder.glob("*.zarr"):
        with contextlib.suppress(StoreError):
            found[path.name] = Reader(path).attributes()
    return dict(sorted(found.items(), key=lambda item: item[1]["created"], reverse=True))
