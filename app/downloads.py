"""A run's figure, study and solutions as ordinary links, made off the server's own thread."""

import asyncio
import re
import tempfile
from pathlib import Path
from urllib.parse import urlencode

from tornado.web import RequestHandler

from ..engine.errors import InputError
from ..engine.export import SOLUTION_FORMATS, export_solution
from ..engine.jobs.queue import JobQueue
from ..engine.library import find_run
from ..engine.results import Run
from ..store import StoreError
from .figures.diagram import diagram_bytes
from .figures.style import FORMATS
from .uploads import safe_stem

ROUTE = "/download"


def link(run: Run, kind: str, point: int | None = None) -> str:
    """The address of a file, relative to the page."""
    query = {"run": run.path.name, "kind": kind} | ({} if point is None else {"point": str(point)})
    return f".{ROUTE}?{urlencode(query, errors='replace')}"


def exported(run: Run, kind: str, point: str) -> tuple[str, bytes]:
    """A file's name, which is safe on any system, and its content."""
    stem = safe_stem(run.path.name, "run")
    if kind in FORMATS:
        return f"{stem}.{kind}", diagram_bytes([run], kind)
    if kind == "toml":
        return f"{stem}.toml", run.study.to_toml().encode()
    if kind not in SOLUTION_FORMATS or not re.fullmatch(r"[0-9]{1,9}", point):
        raise InputError("Ask for a figure, the study, or a solution with its point's number.")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"{stem}-point-{point}.{kind}"
        export_solution(run, int(point), path)
        return path.name, path.read_bytes()


class Download(RequestHandler):
    def initialize(self, queue: JobQueue) -> None:
        self._queue = queue

    async def get(self) -> None:
        run, kind, point = (self.get_argument(name, "") for name in ("run", "kind", "point"))
        self.set_header("X-Content-Type-Options", "nosniff")
        try:
            name, data = await asyncio.to_thread(
                exported, find_run(self._queue.folder, run), kind, point
            )
        except (InputError, StoreError) as error:
            self.set_status(404)
            self.set_header("Content-Type", "text/plain; charset=utf-8")
            self.write(str(error))
            return
        self.set_header("Content-Type", "application/octet-stream")
        self.set_header("Content-Disposition", f'attachment; filename="{name}"')
        self.write(data)
