"""One page's study, open run and selected point. It has no widgets, and only reads the store."""

from typing import Any

import numpy as np
import param

from ..engine.errors import InputError
from ..engine.files import read_kernel_table
from ..engine.jobs.job import device_for
from ..engine.jobs.queue import JobQueue
from ..engine.library import find_run, list_runs
from ..engine.results import Run
from ..engine.study import Study, load_study
from ..engine.study.building import model_of
from ..store import ACTIVE, StoreError
from . import uploads
from .branch import plane_of
from .draft import Draft
from .keys import flatten

VIEWS = ["gallery", "model", "run", "coexisting", "figure", "sweep", "library"]


class PageState(param.Parameterized):
    view: Any = param.Selector(objects=VIEWS, default="model", doc="What the main area shows.")
    runs: Any = param.Dict({}, doc="The attributes of each stored run by its name, newest first.")
    run: Any = param.Parameter(doc="The open run, or None.")
    attributes: Any = param.Dict({}, doc="Its status, progress and message.")
    columns: Any = param.Dict({}, doc="Its table, sorted along the branch or in time.")
    selected: Any = param.Dict({}, doc="The selected point's row, warnings and eigenvalues.")
    following: Any = param.Boolean(True, doc="Whether each new point becomes the selected one.")
    playing: Any = param.Boolean(False)
    shown: Any = param.List([], doc="The runs on the diagram, in the order of their colours.")
    plane: Any = param.Parameter(doc="The diagram's columns (across, up), or None with no run.")
    shaded: Any = param.Boolean(False, doc="Whether the pinning regions are shaded.")
    window: Any = param.Parameter(doc="The zoom, ((left, right), (bottom, top)), or None for all.")
    pins: Any = param.List([], doc="The (run, point) of each lettered inset, in order.")
    mode: Any = param.Integer(None, doc="The rank, from 1, of the chosen eigenvalue, or None.")
    dark: Any = param.Boolean(False, doc="Whether the theme is dark.")
    error: Any = param.String(doc="Why the last action could not be done.")

    def __init__(self, queue: JobQueue) -> None:
        super().__init__()
        self.queue, self.draft = queue, Draft()
        self.draft.param.watch(lambda _: self.param.update(view="model", error=""), "stated")
        self.list_runs()

    @property
    def count(self) -> int:
        return len(self.columns.get("point", ()))

    @property
    def rank(self) -> int:
        """The selected point's place in `columns`."""
        return int(np.flatnonzero(self.columns["point"] == self.selected["point"])[0])

    @property
    def active(self) -> bool:
        return self.attributes.get("status") in ACTIVE

    @property
    def stale(self) -> bool:
        """Whether the open run has changed on disk since it was read."""
        try:
            return self.run is not None and self.run.reader.attributes() != self.attributes
        except StoreError:
            return True

    @property
    def at_rest(self) -> bool:
        """Whether the selected point is u = 0 on the line, which several branches leave."""
        size = max(abs(self.selected["max"]), abs(self.selected["min"]))
        return size < 1e-9 and self.run.study.domain.shape == "line"

    @property
    def passing(self) -> bool:
        """Whether the selection is about to move on by itself."""
        return self.playing or (self.active and self.following)

    @property
    def model_names(self) -> tuple[str, ...]:
        """The parameters of the open run's model."""
        try:
            return model_of(self.run.study).names
        except InputError:  # It was computed from Python, with a function in place of a formula.
            return ()

    def upload(self, key: str, name: str, data: bytes) -> None:
        """Take a file as the draft's `start.file` or `model.table`."""
        try:
            path = uploads.keep(self.queue.folder, name, data)
            value = read_kernel_table(path) if key == "model.table" else str(path)
        except InputError as error:
            self.error = str(error)
            return
        self.error = ""
        self.draft.change({key: value})

    def open_study(self, name: str, data: bytes) -> None:
        runs = {name: self.queue.folder / name for name in list_runs(self.queue.folder)}
        try:
            stated, note = uploads.read_study(name, data, runs)
        except InputError as error:
            self.error = str(error)
            return
        self.draft.begin(stated, f"From {name}. {note}")
        self.param.update(view="model", error="")

    def start_from_here(self) -> None:
        """Put the selected point into the form as the start, with the rest of its study."""
        if not self.selected:
            return
        parent, point = self.run.study, self.selected["point"]
        stated = flatten(parent.to_dict())
        dropped = ("start.", "refine.", "tracking.", "continuation.marks")
        stated = {key: value for key, value in stated.items() if not key.startswith(dropped)}
        stated |= {f"parameters.{name}": self.selected[name] for name in parent.varied}
        stated |= {"start.run": str(self.run.path), "start.point": point}
        stated["title"] = f"{parent.title}, from point {point}"
        if parent.job == "tracking":
            stated |= {"job": "continuation", "continuation.parameter": parent.varied[0]}
        if parent.job != "continuation":
            stated.pop("continuation.range")
        self.draft.begin(stated, f"From point {point} of {self.run.path.name}.")
        self.view = "model"

    def track(self, second: str, within: Any = None) -> None:
        """Follow the selected fold or branch point in a second parameter, within a range."""
        if not self.selected:
            return
        parent, point = self.run.study, self.selected["point"]
        study = {
            "title": f"{parent.title}: point {point} tracked in {second}",
            "job": "tracking",
            "device": parent.device,
            "start": {"run": self.run.path, "point": point},
            "continuation": {"parameter": second, "eigenvalues": parent.continuation.eigenvalues},
        }
        self._submit(study, {"continuation.range": within})

    def refine(self, what: str, *, alone: bool) -> None:
        """Redo the selected point alone, or the whole run, with a larger `grid` or `domain`."""
        if self.selected:
            point = {"refine.point": self.selected["point"] if alone else None}
            self._submit({"refine": {"run": self.run.path, "what": what}}, point)

    def start(self) -> None:
        if self.draft.study is not None:
            self._submit(self.draft.study)

    def switch_branch(self, onto: str | None = None) -> None:
        """Follow the branch that bifurcates at the selected point."""
        point, parent = self.selected["point"], self.run.study
        start = {"run": self.run.path, "point": point, "switch": True}
        title = f"{parent.title}: {onto or 'new'} branch at point {point}"
        self._submit(
            {"title": title, "device": parent.device, "start": start}, {"start.onto": onto}
        )

    def _submit(self, study: Study | dict[str, Any], changes: dict[str, Any] | None = None) -> None:
        try:
            checked = load_study(study, changes)
            if checked.device == "gpu":
                device_for(checked)
            path = self.queue.submit(checked)
        except (InputError, StoreError) as error:
            self.error = str(error)
            return
        self.open(path.name)

    def stop(self) -> None:
        try:
            if self.active:
                self.queue.stop(self.run.path)
        except (StoreError, OSError) as error:
            self.error = f"The job could not be stopped: {error}"
        self.refresh()

    def list_runs(self) -> None:
        self.runs = list_runs(self.queue.folder)

    def open(self, name: str) -> None:
        try:
            run = find_run(self.queue.folder, name)
            attributes, columns = run.reader.attributes(), run.columns()
            found = _with_newest(run, columns)
        except (InputError, StoreError) as error:
            self.error = str(error)
            return
        fresh: dict[str, Any] = {"shown": [name], "plane": plane_of(run.study), "pins": []}
        fresh |= {"view": "run", "following": True, "playing": False, "error": ""}
        self.param.update(run=run, attributes=attributes, **found, **fresh)
        # Only now: a new list makes the menu show the open run, and Panel would not send the
        # user's own choice back to the browser afterwards.
        self.list_runs()

    def refresh(self) -> None:
        """Take in whatever the open run has gained."""
        if self.run is None:
            return
        try:
            news = {"attributes": self.run.reader.attributes()}
            if news["attributes"]["created"] != self.attributes["created"]:
                self.open(self.run.path.name)
                return
            if news["attributes"]["points"] > self.count:
                columns = self.run.columns()
                news |= _with_newest(self.run, columns) if self.following else {"columns": columns}
        except StoreError as error:
            self.close(str(error))
            return
        self.param.update(**news)

    def close(self, error: str) -> None:
        empty: dict[str, Any] = {"attributes": {}, "columns": {}, "selected": {}}
        self.param.update(run=None, playing=False, error=error, **empty)

    def select(self, rank: int, *, playing: bool = False) -> None:
        """Select a point by its place in `columns`, and stop following the newest."""
        if self.count:
            point = self.columns["point"][np.clip(rank, 0, self.count - 1)]
            try:
                self.param.update(selected=self.run.info(point), following=False, playing=playing)
            except StoreError as error:
                self.close(str(error))

    def step(self, way: int, *, special: bool = False) -> None:
        """Move to the next point (1) or the previous one (−1), or to the next that has a kind."""
        if self.count:
            ranks = np.flatnonzero((self.columns["kind"] != "") | (not special))[::way]
            if len(ahead := ranks[way * (ranks - self.rank) > 0]):
                self.select(ahead[0])

    def follow(self) -> None:
        if self.count:
            self.select(int(self.columns["point"].argmax()))
        self.following = True

    def toggle_play(self) -> None:
        """Pause, or play on from the selected point; from the last one, play from the first."""
        if self.playing:
            self.playing = False
        elif self.count:
            self.select((self.rank + 1) % self.count, playing=True)

    def advance(self) -> None:
        """The next frame, if playing."""
        if self.playing:
            self.select(self.rank + 1, playing=self.active or self.rank + 2 < self.count)


def _with_newest(run: Run, columns: dict[str, Any]) -> dict[str, Any]:
    count = len(columns["point"])
    return {"columns": columns, "selected": run.info(count - 1) if count else {}}
