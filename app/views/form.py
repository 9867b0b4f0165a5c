"""The study form, with its errors and the Start button."""

from collections.abc import Mapping
from typing import Any

import panel as pn
import panel_material_ui as ui

from ...engine import presets
from ...engine.model.equation import INPUT_DEFAULTS
from ..draft import flatten
from ..state import PageState
from .inputs import TYPED, Input, sized
from .look import Text, block, flexible

# Each section's keys, with the number of columns that share a key's row. A new key is one entry.
_MAIN: dict[str, dict[str, int]] = {
    "Model": {"model.kernel": 2, "domain.shape": 2},
    "Start": {"start.pattern": 2, "domain.symmetry": 2, "start.spots": 1, "start.formula": 1},
    "Job": {
        "job": 2,
        "continuation.parameter": 2,
        "continuation.range": 2,
        "continuation.folds": 2,
        "simulation.time": 2,
        "title": 1,
    },
}
_ADVANCED: dict[str, dict[str, int]] = {
    "Input": {},
    "Steps": {
        "continuation.direction": 2,
        "continuation.marks": 2,
        "continuation.eigenvalues": 2,
        "continuation.max_points": 2,
        "start.settle": 2,
        "simulation.step": 2,
        "simulation.save_every": 2,
    },
    "Noise": {"start.noise": 2, "start.seed": 2},
    "Grid": {"domain.half_width": 2, "domain.points": 2, "device": 2, "domain.dealias": 2},
}
# The jobs that read a key, where that is not just the job that its section is named after.
_JOBS = {
    "continuation.eigenvalues": ("continuation", "steady"),
    "start.settle": ("continuation", "steady"),
    "simulation.step": ("continuation", "steady", "simulation"),
}


def _applies(key: str, stated: Mapping[str, Any]) -> bool:
    job, section = stated.get("job", "continuation"), key.partition(".")[0]
    if key in TYPED:
        return key in stated
    if key in _JOBS:
        return job in _JOBS[key]
    return section == job or section not in ("continuation", "simulation")


def _wrapping() -> pn.FlexBox:
    return pn.FlexBox(sizing_mode="stretch_width", margin=0, align_items="center")


class FormView(pn.viewable.Viewer):
    def __init__(self, state: PageState) -> None:
        super().__init__()
        self._state, self._draft = state, state.draft
        self.inputs: dict[str, Input] = {}
        self._parameters = {"Model": _wrapping(), "Input": _wrapping()}
        options = {presets.title(name): name for name in presets.names()}
        self.preset = ui.Select(
            label="Preset", options=options, value=state.draft.preset, **sized(1)
        )
        self.preset.param.watch(lambda event: state.draft.load(event.new), "value")
        self._summary, self.error = Text(margin=(0, 6)), Text(margin=(8, 16, 0, 16))
        self.start = ui.Button(
            label="Start",
            icon="play_arrow",
            on_click=lambda _: state.start(),
            sizing_mode="stretch_width",
            margin=(8, 16, 12, 16),
        )
        advanced = pn.Column(*self._sections(_ADVANCED), visible=False, margin=0, width=306)
        unfold = ui.Button(
            label="Advanced", end_icon="expand_more", variant="text", size="small", margin=(2, 2)
        )

        def fold(_event: object) -> None:
            advanced.visible = not advanced.visible
            unfold.end_icon = "expand_less" if advanced.visible else "expand_more"

        unfold.on_click(fold)
        top = pn.Column(self.preset, self._summary, *self._sections(_MAIN), margin=0, width=306)
        scrolling = {
            "overflow": "hidden auto",
            "padding": "10px 0 0 12px",
            "scrollbar-width": "thin",
        }
        fields = pn.Column(top, unfold, advanced, **flexible(1, **scrolling))
        self._layout = pn.Column(fields, self.error, self.start, **flexible())
        self._draft.param.watch(self._show, ["stated", "preset"])
        state.param.watch(self._show_error, ["error", "attributes", "view"])
        self._show()

    def _sections(self, sections: Mapping[str, Mapping[str, int]]) -> list[Any]:
        parts: list[Any] = []
        for name, members in sections.items():
            box = _wrapping()
            box.objects = [self._input(key, columns).widget for key, columns in members.items()]
            parts += [Text(f"<h3>{name}</h3>", margin=(8, 6, 3, 6)), box]
            if name in self._parameters:
                parts.append(self._parameters[name])
        return parts

    def _input(self, key: str, columns: int) -> Input:
        if key not in self.inputs:
            self.inputs[key] = Input(self._draft, key, columns)
        return self.inputs[key]

    def _show(self, *_events: object) -> None:
        draft = self._draft
        for section, box in self._parameters.items():
            of_input = section == "Input"
            names = [name for name in draft.parameters if (name in INPUT_DEFAULTS) == of_input]
            widgets = [self._input(f"parameters.{n}", 3 + of_input).widget for n in names]
            if widgets != box.objects:
                box.objects = widgets
        known = draft.study.to_dict() if draft.study else {"parameters": draft.parameters}
        for key, field in self.inputs.items():
            field.show(flatten(known))
            field.widget.visible = _applies(key, draft.stated)
        self._summary.value = block("quiet", presets.summary(draft.preset))
        self._show_error()

    def _show_error(self, *_events: object) -> None:
        state = self._state
        failed = state.view == "run" and state.attributes.get("status") == "failed"
        message = (
            self._draft.error or state.error or (state.attributes["message"] if failed else "")
        )
        self.error.value = block("error", message)

    def __panel__(self) -> pn.Column:
        return self._layout
