"""The stored runs, and how the open one is getting on."""

from typing import Any

import panel as pn
import panel_material_ui as ui

from ..selection import VIEWS
from ..state import PageState
from .look import Menu, Text, block, escaped, strip

_NONE = "none"


class JobsView(pn.viewable.Viewer):
    """The choice between the model and the run, and of which run."""

    def __init__(self, state: PageState) -> None:
        super().__init__()
        self._state, self._showing = state, False
        self._view = ui.RadioButtonGroup(
            options={name.title(): name for name in VIEWS}, size="small", width=520, margin=5
        )
        self.runs = Menu(
            label="Stored runs",
            size="small",
            width=480,
            margin=5,
            sx={"backgroundColor": "var(--card)"},
        )
        self._view.param.watch(self._choose, "value")
        self.runs.param.watch(self._choose, "value")
        state.param.watch(self._show, ["view", "runs", "run", "attributes"])
        self._show()

    def _show(self, *_events: object) -> None:
        state = self._state
        # The open run is read more often than the list.
        runs = state.runs | ({state.name: state.attributes} if state.run else {})
        options = {
            f"{run['study'].get('title', '')[:80]} · {run['status']} · {name}": name
            for name, run in runs.items()
        }
        value = state.name if state.run and state.view == "run" else _NONE
        if value not in runs:
            prompt = f"Open a run ({len(options)})" if options else "None yet: press Start"
            options, value = {prompt: _NONE} | options, _NONE
        self._showing = True
        try:
            self._view.value = state.view
            self.runs.param.update(options=options, value=value)
        finally:
            self._showing = False

    def _choose(self, event: Any) -> None:
        if self._showing or event.new in (_NONE, None):
            return
        if event.obj is self._view:
            self._state.view = event.new
        else:
            self._state.open(event.new)

    def __panel__(self) -> pn.Row:
        return pn.Row(self._view, pn.HSpacer(), self.runs, sizing_mode="stretch_width", margin=0)


class StatusView(pn.viewable.Viewer):
    def __init__(self, state: PageState) -> None:
        super().__init__()
        self._state, self.report = state, Text(align="center")
        self._progress = ui.LinearProgress(
            variant="determinate", value=0, width=140, margin=(0, 12), align="center"
        )
        self.stop = ui.Button(
            label="Stop",
            icon="stop",
            variant="outlined",
            size="small",
            margin=0,
            align="center",
            on_click=lambda _: state.stop(),
        )
        state.param.watch(self._show, "attributes")
        self._show()

    def _show(self, *_events: object) -> None:
        state, run = self._state, self._state.attributes
        self._progress.visible = self.stop.visible = state.active
        if not run:
            self.report.value = block("quiet", "No run is open.")
            return
        self._progress.value = round(100 * run["progress"])
        status, count = escaped(run["status"]), run["points"]
        sizes = [f"{count} point{'s' * (count != 1)}", f"{run['seconds']:.0f} s", run["device"]]
        self.report.value = (
            f'<div class="report"><span class="status {status}" role="status">{status}</span> '
            f"<b>{escaped(run['study']['title'])}</b>&ensp;"
            f'<span class="quiet">{escaped(" · ".join(filter(None, sizes)))}</span>'
            f"{block('message', run['message'])}"
            f"{''.join(block('warning', warning) for warning in run['warnings'])}</div>"
        )

    def __panel__(self) -> pn.viewable.Viewable:
        return strip(pn.Row(self.report, self._progress, self.stop, sizing_mode="stretch_width"))
