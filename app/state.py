"""One page: what it shows, the study that it edits, and the jobs that it starts. No widgets."""

from typing import Any

from ..engine.errors import InputError
from ..engine.files import read_kernel_table
from ..engine.jobs.job import device_for
from ..engine.jobs.queue import JobQueue
from ..engine.library import list_runs
from ..engine.study import Study, load_study
from ..engine.study.building import model_of
from ..store import StoreError
from . import uploads
from .draft import Draft
from .keys import flatten
from .selection import Selection


class PageState(Selection):
    def __init__(self, queue: JobQueue) -> None:
        super().__init__(queue.folder)
        self.queue, self.draft = queue, Draft()
        self.draft.param.watch(lambda _: self.param.update(view="model", error=""), "stated")

    @property
    def at_rest(self) -> bool:
        """Whether the selected point is u = 0 on the line, which several branches leave."""
        size = max(abs(self.selected["max"]), abs(self.selected["min"]))
        return size < 1e-9 and self.run.study.domain.shape == "line"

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
        self.draft.begin(stated, f"From point {point} of {self.name}.")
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
