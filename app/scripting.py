"""Running and opening studies from a script or a notebook."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..engine.errors import ComputationError
from ..engine.jobs.job import run_study
from ..engine.jobs.resuming import resume_run
from ..engine.results import Run
from ..engine.study import StudySource, load_study
from .progress import progress_bar


def run(
    study: StudySource,
    changes: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
) -> Run:
    """Compute a study in this process, into `out` or else a new name under runs/.

    The study and its changes are as for `load_study`. If the computation fails, this raises
    ComputationError, and `open_run` gives the points that it had found.
    """
    checked = load_study(study, changes)
    with progress_bar(checked.title) as watcher:
        result = run_study(checked, None if out is None else Path(out), watcher)
    return _finished(result)


def resume(run: Run | str | os.PathLike[str], changes: Mapping[str, Any] | None = None) -> Run:
    """Carry a run on in this process, after a stop or a crash.

    Changes to its stopping rules, such as {"continuation.folds": 14}, extend a finished one.
    """
    path = run.path if isinstance(run, Run) else Path(run)
    with progress_bar(path.name) as watcher:
        result = resume_run(path, changes, watcher)
    return _finished(result)


def _finished(result: Run) -> Run:
    info = result.info()
    if info["status"] != "finished":
        raise ComputationError(f"{info['message']} The run is kept at {result.path}.")
    return result


def open_run(path: str | os.PathLike[str]) -> Run:
    """A stored run, which may still be growing."""
    return Run(path)
