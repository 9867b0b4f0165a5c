"""The background process: it computes a folder's queued runs, oldest first.

It ends when its standard input closes, which also happens when its server is killed.
"""

import contextlib
import os
import sys
import threading
from pathlib import Path

from ...store import Reader, StoreError
from .job import execute

_POLL_SECONDS = 0.05


def work(folder: Path, done: threading.Event) -> None:
    # A run is queued only when it is made, so one look is enough until it is replaced.
    seen: set[tuple[str, int]] = set()
    while not done.wait(_POLL_SECONDS):
        queued = []
        for path in folder.glob("*.zarr"):
            with contextlib.suppress(StoreError, OSError):
                identity = path.name, path.stat().st_mtime_ns
                if identity not in seen:
                    seen.add(identity)
                    attributes = Reader(path).attributes()
                    if attributes["status"] == "queued" and attributes["background"]:
                        queued.append((attributes["created"], path))
        for _, path in sorted(queued):
            if not done.is_set():
                # The run may have been deleted, or taken by another server's worker.
                with contextlib.suppress(StoreError, OSError):
                    execute(path, cancelled=done.is_set)


def main() -> None:
    done = threading.Event()

    def wait_for_server() -> None:
        while os.read(sys.stdin.fileno(), 1):
            pass
        done.set()

    threading.Thread(target=wait_for_server, daemon=True).start()
    work(Path(sys.argv[1]), done)


if __name__ == "__main__":
    main()
