"""A folder of runs and its worker process. The folder is the queue, so it survives a restart."""

import contextlib
import os
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Self

from ... import store
from ..device import visible_gpus
from ..study import Study
from .job import create_run, unused_path


class JobQueue:
    """As a context manager it keeps a worker alive for each GPU, or one for the CPU.

    On leaving it stops the jobs under way.
    """

    def __init__(
        self, folder: Path, gpus: Sequence[str] | None = None, *, scheduler: str | None = None
    ) -> None:
        self.folder, self.scheduler = folder.resolve(), scheduler
        self._closing, self._naming = threading.Event(), threading.Lock()
        gpus = visible_gpus() if gpus is None else gpus
        settings = [{"CUDA_VISIBLE_DEVICES": gpu} for gpu in gpus] or [{}]
        self._supervisors = [
            threading.Thread(target=self._supervise, args=[own], daemon=True) for own in settings
        ]

    def __enter__(self) -> Self:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise store.StoreError(
                f"Cannot use {self.folder} for runs: {error.strerror}."
            ) from None
        for supervisor in self._supervisors:
            supervisor.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing.set()
        for supervisor in self._supervisors:
            supervisor.join()

    def submit(self, study: Study) -> Path:
        with self._naming:
            path = unused_path(self.folder, study.title)
            create_run(study, path, background=True)
        return path

    def stop(self, path: Path) -> None:
        """Ask a running job to stop, or take a queued one out of the queue."""
        store.request_stop(path)
        if store.Reader(path).attributes()["status"] == "queued":
            # If the worker has just taken it, the request above does the work.
            with contextlib.suppress(store.StoreError), store.Writer(path) as writer:
                if writer.attributes["status"] == "queued":
                    writer.finish(status="stopped", message="Stopped before it began.")

    def _supervise(self, settings: Mapping[str, str]) -> None:
        # -P keeps the working directory's modules out. In a session of its own the worker misses
        # the terminal's Ctrl-C, and is stopped in good order from here.
        command = [sys.executable, "-P", "-m", f"{__package__}.worker", str(self.folder)]
        while not self._closing.is_set():
            with subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                start_new_session=True,
                env={**os.environ, **settings},
            ) as worker:
                while not self._closing.wait(0.5) and worker.poll() is None:
                    pass
                try:
                    worker.communicate(timeout=10)
                except subprocess.TimeoutExpired:
                    worker.kill()
