"""The lock, the stop request and the user's labels: plain files in a run's `control` group."""

import json
import sys
from pathlib import Path

from filelock import FileLock

from .format import StoreError

CONTROL = "control"


def writer_lock(path: Path) -> FileLock:
    """The lock that a writer holds. The system frees it when its process dies."""
    return FileLock(path / CONTROL / "lock", thread_local=False)


def is_abandoned(path: Path) -> bool:
    """Whether the run certainly has no writer."""
    try:
        if sys.platform == "win32":
            with writer_lock(path).acquire(blocking=False):
                return True
        import fcntl

        # A shared lock needs no right to write, and readers do not take each other for a writer.
        with (path / CONTROL / "lock").open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            return True
    except OSError as error:
        return isinstance(error, FileNotFoundError)


def request_stop(path: Path) -> None:
    (path / CONTROL / "stop").touch()


def withdraw_stop(path: Path) -> None:
    (path / CONTROL / "stop").unlink(missing_ok=True)


def stop_requested(path: Path) -> bool:
    return (path / CONTROL / "stop").exists()


def annotate(path: Path, **labels: str) -> None:
    """Set a run's `title` or `notes`. They lie apart from the writer's files, so it may be live."""
    try:
        with FileLock(path / CONTROL / "labels.lock"):
            draft = path / CONTROL / "labels.partial"
            draft.write_text(json.dumps(labels_of(path) | labels), encoding="utf-8")
            draft.replace(path / CONTROL / "labels")
    except OSError as error:
        raise StoreError(f"Cannot write to {path}: {error.strerror}.") from error


def labels_of(path: Path) -> dict[str, str]:
    try:
        labels = json.loads((path / CONTROL / "labels").read_bytes())
        return {name: str(labels[name]) for name in ("title", "notes") if name in labels}
    except (OSError, ValueError, TypeError):
        return {}
