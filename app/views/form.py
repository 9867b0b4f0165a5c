"""The study form, with its errors and the Start button."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import panel as pn
import panel_material_ui as ui

from ...engine import presets
from ...engine.files import ENDINGS
from ...engine.model.equation import INPUT_DEFAULTS
from ...engine.study import parse_setting
from .. import uploads
from ..branch import label
from ..keys import AWAITED, flatten
from ..state import PageState
from .inputs import TYPED, Input, sized
from .look import Menu, Text, block, error_block, flexible
from .upload import Upload

# Each section's keys, with the number of columns that share a key's row. A new key is one entry.
_MAIN: dict[str, dict[str, int]] = {
    "Model": {
        "model.kernel": 2,
        "model.rate": 2,
        "model.w": 1,
        "model.w_hat": 1,
        "model.table": 1,
        "model.S": 1,
        "model.medium": 2,
        "model.g": 2,
    },
    "Domain": {"domain.shape": 2, "domain.symmetry": 2, "domain.half_width": 2, "domain.points": 2},
    "Start": {
        "start.pattern": 1,
        "start.spots": 1,
        "start.formula": 1,
        "start.file": 1,
        "start.variable": 1,
    },
    "Job": {
        "job": 2,
        "continuation.folds": 2,
        "simulation.time": 2,
        "tracking.parameter": 2,
        "tracking.range": 2,
        "continuation.parameter": 2,
        "continuation.range": 2,
        "title": 1,
    },
}
_ADVANCED: dict[str, dict[str, int]] = {
    "Gaussian input": {},
    "Steps": {
        "continuation.direction": 2,
        "continuation.marks": 2,
        "continuation.eigenvalues": 2,
        "continuation.max_points": 2,
        "start.settle": 2,
        "simulation.step": 2,
        "simulation.save_every": 2,
        "start.perturb": 1,
    },
    "Noise": {"start.noise": 2, "start.seed": 2},
    "Computing": {"device": 2, "domain.dealias": 2},
}
# The jobs that read a key or, failing that, its section.
_JOBS = {
    "continuation": ("continuation", "tracking"),
    "continuation.folds": ("continuation",),
    "continuation.eigenvalues": ("continuation", "tracking", "steady"),
    "simulation": ("simulation",),
    "simulation.step": ("continuation", "tracking", "steady", "simulation"),
    "start.settle": ("continuation", "tracking", "steady"),
    "start.perturb": ("steady",),
    "tracking": ("tracking",),
}
_PART: dict[str, Any] = {"width": 306, "styles": {"flex": "none", "max-height": "none"}}
_OWN = "Your own study"


def _applies(key: str, stated: Mapping[str, Any]) -> bool:
    job = stated.get("job", "continuation")
    if key in TYPED:
        return key in stated
    if key == "start.variable":
        return bool(stated.get("start.file"))
    return job in _JOBS.get(key, _JOBS.get(key.partition(".")[0], (job,)))


def _wrapping() -> pn.FlexBox:
    return pn.FlexBox(sizing_mode="stretch_width", margin=0, align_items="center")


class FormView(pn.viewable.Viewer):
    def __init__(self, state: PageState) -> None:
        super().__init__()
        self._state, self._draft = state, state.draft
        self.inputs: dict[str, Input] = {}
        self._parameters = {"Model": _wrapping(), "Gaussian input": _wrapping()}
        self.uploads: dict[str, Upload] = {}
        self._presets = {presets.title(name): name for name in presets.names()}
        self.preset = Menu(
            label="Preset", options=self._presets, value=state.draft.preset, **sized(1)
        )
        self.preset.param.watch(self._load, "value")
        self._offer_value = ui.TextInput(value="1", **{**sized(4), "align": "center"})
        self.offer = ui.Button(
            variant="outlined", on_click=self._accept, size="small", align="center", margin=(6, 4)
        )
        self._offer = pn.Row(self._offer_value, self.offer, margin=(6, 12, 0, 12))
        self._summary, self.error = Text(margin=(0, 6)), Text(margin=(8, 16, 0, 16))
        self.start = ui.Button(
            label="Start",
            icon="play_arrow",
            on_click=lambda _: state.start(),
            sizing_mode="stretch_width",
            margin=(8, 16, 12, 16),
        )
        advanced = pn.Column(*self._sections(_ADVANCED), visible=False, margin=0, **_PART)
        unfold = ui.Button(
            label="Advanced", end_icon="expand_more", variant="text", size="small", margin=(2, 2)
        )

        def fold(_event: object) -> None:
            advanced.visible = not advanced.visible
            unfold.end_icon = "expand_less" if advanced.visible else "expand_more"

        unfold.on_click(fold)
        opener = Upload(
            state.open_study,
            self._refuse,
            [".toml"],
            purpose="study",
            caption="Open a study file",
            limit=uploads.MOST_STUDY_BYTES,
            margin=(0, 4, 0, 88),
            align="center",
            width=134,
        )
        top = pn.Column(self.preset, self._summary, *self._sections(_MAIN), margin=0, **_PART)
        more = pn.Row(unfold, opener, margin=(4, 0), **_PART)
        scrolling = {
            "overflow": "hidden auto",
            "padding": "10px 0 0 12px",
            "scrollbar-width": "thin",
        }
        fields = pn.Column(top, more, advanced, **flexible(1, **scrolling))
        self._layout = pn.Column(fields, self.error, self._offer, self.start, **flexible())
        self._draft.param.watch(self._show, ["stated", "preset", "origin", "error"])
        state.param.watch(self._show_error, ["error", "attributes", "view"])
        self._show()

    def _sections(self, sections: Mapping[str, Mapping[str, int]]) -> list[Any]:
        parts: list[Any] = []
        for name, members in sections.items():
            box = _wrapping()
            box.objects = [self._widget(key, columns) for key, columns in members.items()]
            parts += [Text(f"<h3>{name}</h3>", margin=(8, 6, 3, 6)), box]
            if name in self._parameters:
                parts.append(self._parameters[name])
        return parts

    def _widget(self, key: str, columns: int) -> Any:
        if key not in AWAITED:
            return self._input(key, columns).widget
        take, size = partial(self._state.upload, key), {"width": 298, "margin": (4, 4, 8, 4)}
        self.uploads[key] = Upload(
            take, self._refuse, ENDINGS, purpose=key, limit=uploads.MOST_BYTES, **size
        )
        return self.uploads[key]

    def _load(self, event: Any) -> None:
        if event.new in presets.names() and event.new != self._draft.preset:
            self._draft.load(event.new)

    def _refuse(self, message: str) -> None:
        self._state.error = message

    def _accept(self, _event: object) -> None:
        if name := self._draft.missing:
            value = parse_setting(f"value={self._offer_value.value.replace('−', '-')}")[1]
            self._offer_value.param.update(value="1", value_input="1")
            self._draft.change({f"parameters.{name}": value})

    def _input(self, key: str, columns: int) -> Input:
        if key not in self.inputs:
            self.inputs[key] = Input(self._draft, key, columns)
        return self.inputs[key]

    def _show(self, *_events: object) -> None:
        draft = self._draft
        stated, typed = draft.stated, "model.g" in draft.stated
        # A name of the Gaussian input has no default once a formula takes it for its own.
        gaussian = [n for n in INPUT_DEFAULTS if not typed and draft.parameters.get(n) is not None]
        boxed: dict[str, list[Any]] = {"Model": [], "Gaussian input": []}
        for name in draft.values:
            widget = self._input(f"parameters.{name}", 3).widget
            boxed["Gaussian input" if name in gaussian else "Model"].append(widget)
        known = flatten(draft.study.to_dict() if draft.study else {"parameters": draft.parameters})
        for key, field in self.inputs.items():
            field.show(known)
            field.widget.visible = _applies(key, stated)
        # Placed once they are filled in: a widget misses changes while the browser is making it.
        for section, box in self._parameters.items():
            if boxed[section] != box.objects:
                box.objects = boxed[section]
        self._fit_rows()
        for key, button in self.uploads.items():
            held = stated.get(key)
            name = Path(held).name if isinstance(held, str) else f"{len(held or ())} rows"
            wanted = f"Upload a file, of up to {uploads.MOST_BYTES / 1e6:g} MB"
            button.param.update(
                visible=key in stated, caption=f"{name}: replace" if held else wanted
            )
        own = {} if draft.preset else {_OWN: _OWN}
        self.preset.param.update(options=own | self._presets, value=draft.preset or _OWN)
        self._summary.value = block("quiet", draft.origin)
        self._offer.visible = bool(draft.missing)
        self._offer_value.label = label(draft.missing)
        self.offer.label = f"Add {label(draft.missing)} as a parameter"
        self._show_error()

    def _fit_rows(self) -> None:
        """A formula gets a whole row once it is typed, and so does a job with no partner."""
        stated, pair = self._draft.stated, ("model.medium", "model.g")
        wide = dict.fromkeys(pair, any(key in stated for key in pair))
        wide["job"] = stated.get("job") in ("tracking", "steady")
        for key, whole in wide.items():
            self.inputs[key].widget.width = sized(1 if whole else 2)["width"]
        for key in ("continuation.parameter", "continuation.range"):
            noun = key.partition(".")[2]
            second = stated.get("job") == "tracking"
            self.inputs[key].widget.label = f"Second {noun}" if second else noun.capitalize()

    def _show_error(self, *_events: object) -> None:
        state = self._state
        failed = state.view == "run" and state.attributes.get("status") == "failed"
        message = state.error or self._draft.error
        self.error.value = error_block(message or (state.attributes["message"] if failed else ""))

    def __panel__(self) -> pn.Column:
        return self._layout
