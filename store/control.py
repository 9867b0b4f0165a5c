"""The writer's lock and the stop request: two plain files in a run's `control` group."""

from pathlib import Path

from filelock import FileLock, Timeout

CONTROL = "control"


def writer_lock(path: Path) -> FileLock:
    """The lock that a writer holds. The system frees it when its process dies."""
    return FileLock(path / CONTROL / "lock", thread_local=False)


def is_abandoned(path: Path) -> bool:
    """Whether the run certainly has no writer."""
    try:
        with writer_lock(path).acquire(blocking=False):
            return True
    except (Timeout, OSError):
        return False


def request_stop(path: Path) -> None:
    (path / CONTROL / "stop").touch()


def stop_requested(path: Path) -> bool:
    return (path / CONTROL / "stop").exists()
