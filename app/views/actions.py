"""What can be computed from the selected point: a new study, a refinement, or its track."""

from typing import Any

import panel as pn
import panel_material_ui as ui

from ..branch import label
from ..state import PageState
from .inputs import as_list
from .look import Menu

_SMALL: dict[str, Any] = {"size": "small", "margin": (0, 6, 0, 0), "align": "center"}
_REFINEMENTS = [
    {"label": f"{subject}, on a {words}", "alone": alone, "what": what}
    for subject, alone in (("This point", True), ("The whole run", False))
    for words, what in (("finer grid", "grid"), ("larger domain", "domain"))
]


class ActionsView(pn.viewable.Viewer):
    def __init__(self, state: PageState) -> None:
        super().__init__()
        self._state = state
        self.restart = ui.Button(
            label="Start from here",
            variant="outlined",
            on_click=lambda _: state.start_from_here(),
            **_SMALL,
        )
        self.refine = ui.MenuButton(label="Refine", on_click=self._refine, **_SMALL)
        self.second = Menu(label="Track in", width=92, **_SMALL)
        self.range = ui.TextInput(label="Over", placeholder="auto: ±50%", width=108, **_SMALL)
        self.track = ui.Button(label="Track", on_click=self._track, **_SMALL)
        self._tracking = pn.Row(self.second, self.range, self.track, margin=0, align="center")
        state.param.watch(self._list, "run")
        state.param.watch(self._show, ["selected", "attributes", "following", "playing"])
        self._list()
        self._show()

    def _list(self, *_events: object) -> None:
        if self._state.run is None:
            return
        study = self._state.run.study
        whole = study.job in ("simulation", "tracking")
        self.refine.items = [item for item in _REFINEMENTS if not (whole and item["alone"])]
        names = [name for name in self._state.model_names if name != study.varied[0]]
        self.second.param.update(
            options={label(name): name for name in names}, value=next(iter(names), None)
        )
        self.range.param.update(value="", value_input="")

    def _show(self, *_events: object) -> None:
        state, row = self._state, self._state.selected
        doubtful = bool(row.get("warnings"))
        self.refine.param.update(
            variant="contained" if doubtful else "outlined",
            color="warning" if doubtful else "primary",
        )
        critical = row.get("kind") in ("fold", "branch") and not state.passing
        self._tracking.visible = critical and bool(self.second.options)

    def _refine(self, item: dict[str, Any]) -> None:
        self._state.refine(item["what"], alone=item["alone"])

    def _track(self, _event: object) -> None:
        self._state.track(self.second.value, as_list(self.range.value) or None)

    def __panel__(self) -> pn.Row:
        parts = (self.restart, self.refine, pn.HSpacer(), self._tracking)
        return pn.Row(*parts, sizing_mode="stretch_width", height=44, margin=(2, 0, 0, 0))
