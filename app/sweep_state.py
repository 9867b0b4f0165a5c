"""One page's sweeps: starting one from the form's study, and the one that is open. No widgets."""

import asyncio
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import param

from ..engine.errors import InputError
from ..engine.jobs.sweep import delete_sweep, find_sweep, list_sweeps, read_sweep, ticket_of
from ..engine.jobs.sweep_outcome import Outcome
from ..engine.jobs.sweep_plan import Plan
from ..engine.jobs.sweep_values import check_size, parse_values
from ..engine.study.schema import PATHS
from ..engine.study.values import keys
from ..store import StoreError
from .state import PageState

MOST_OVERLAID = 20
# These name a path, or something in what a path leads to.
_FIXED = (*PATHS, "start.variable", "start.point", "start.switch", "start.onto")


class SweepState(param.Parameterized):
    names: Any = param.List([], doc="The stored sweeps, newest first.")
    outcome: Any = param.Parameter(doc="The open sweep's outcome, or None.")
    revision: Any = param.Integer(0, doc="Rises whenever its rows change.")
    queued: Any = param.Boolean(False, doc="Whether the queue is working on it.")
    checking: Any = param.String(doc="How far the check of a new sweep's members has come.")
    warning: Any = param.String()

    def __init__(self, page: PageState) -> None:
        super().__init__()
        self.page, self._queue, self._checked = page, page.queue, ""
        self.names = list_sweeps(self._queue.folder)
        # A reload of a member's page finds its sweep open.
        own = page.name.partition("/")[0]
        if self.names:
            self.open(own if own in self.names else self.names[0])

    @property
    def variable(self) -> list[str]:
        """The keys of the form's study that a page may vary, the likeliest first."""
        job = self.page.draft.stated.get("job", "continuation")
        sections = ["start", "model", "domain", "simulation"]
        sections += {"simulation": [], "tracking": ["continuation", "tracking"]}.get(
            job, ["continuation"]
        )
        own = [key for s in sections for key in keys() if key.startswith(f"{s}.")]
        first = [f"parameters.{name}" for name in self.page.draft.parameters] + ["start.seed"]
        return [key for key in dict.fromkeys(first + own) if key not in _FIXED]

    def grid(self, typed: Mapping[str, str]) -> dict[str, list[Any]]:
        """The values of each key, from their text."""
        if refused := [key for key in typed if key not in self.variable]:
            raise InputError(f"`{refused[0]}` cannot be varied on the page.")
        varied = {key: parse_values(key, text) for key, text in typed.items()}
        check_size(math.prod(map(len, varied.values())))
        return varied

    async def start(self, typed: Mapping[str, str]) -> None:
        if self.checking:
            return
        self.checking = self._checked = "Checking the members."
        try:
            # A thousand members take seconds to check, and other pages share this thread.
            stated = dict(self.page.draft.stated)
            folder, warning = await asyncio.to_thread(self._submit, stated, self.grid(typed))
        except (InputError, StoreError) as error:
            self._fail(error)
        else:
            self.open(folder.name)
            self.warning = warning
        finally:
            self.checking = self._checked = ""

    def _submit(self, stated: dict[str, Any], varied: dict[str, list[Any]]) -> tuple[Path, str]:
        def watch(done: int, total: int) -> None:
            self._checked = f"Checked {done:,} of {total:,} members."

        plan = Plan({}, varied, stated, watch)
        here = self._queue.scheduler is None
        plan.require_room(self._queue.folder, len(plan.studies), here=here)
        return self._queue.submit_sweep(plan.sweep), plan.warning

    def open(self, name: str) -> None:
        try:
            folder = find_sweep(self._queue.folder, name)
            outcome = Outcome(folder, read_sweep(folder))
        except StoreError as error:
            self._fail(error)
            return
        queued, self.page.error = ticket_of(folder) is not None, ""
        outcome.refresh(0.2)
        names = list_sweeps(self._queue.folder)
        self.param.update(outcome=outcome, queued=queued, names=names, warning="")

    def refresh(self) -> None:
        news: dict[str, Any] = {"names": list_sweeps(self._queue.folder), "checking": self._checked}
        if self.outcome and self.outcome.folder.name not in news["names"]:
            news["outcome"] = None
        elif self.outcome:
            queued = ticket_of(self.outcome.folder) is not None
            changed = self.outcome.refresh(0.1)
            news |= {"queued": queued, "revision": self.revision + changed}
        self.param.update(**news)

    def stop(self) -> None:
        if self.outcome:
            self._queue.stop_sweep(self.outcome.folder)
            self.refresh()

    def carry_on(self) -> None:
        try:
            if self.outcome:
                self._queue.resume_sweep(self.outcome.folder)
        except (InputError, StoreError) as error:
            self._fail(error)
        self.refresh()

    async def delete(self, name: str) -> None:
        try:
            folder = find_sweep(self._queue.folder, name)
            for shown in [each for each in self.page.shown if each.startswith(f"{name}/")]:
                self.page.remove(shown)
            await asyncio.to_thread(delete_sweep, folder)
        except StoreError as error:
            self._fail(error)
        self.refresh()

    def open_member(self, place: int) -> None:
        if self.outcome is None or place >= len(self.outcome.rows):
            return  # The click was on its way when the sweep changed.
        if self.outcome.rows[place]["status"] == "missing":
            self.page.error = "That member has not begun yet."
        else:
            self.page.open(self._member(place))

    @property
    def drawable(self) -> list[int]:
        """The members that have points."""
        rows = self.outcome.rows if self.outcome else []
        return [place for place, row in enumerate(rows) if row.get("points")]

    def overlay(self) -> None:
        """Put the members on one diagram; of very many, an even selection."""
        places = self.drawable
        chosen = np.linspace(0, len(places) - 1, min(len(places), MOST_OVERLAID)).round()
        with param.parameterized.batch_call_watchers(self.page):
            for rank in chosen.astype(int):
                (self.page.overlay if rank else self.page.open)(self._member(places[rank]))

    def _member(self, place: int) -> str:
        return f"{self.outcome.folder.name}/{self.outcome.rows[place]['member']}"

    def _fail(self, error: Exception) -> None:
        self.page.error = str(error).replace(f"{self._queue.folder}/", "")
