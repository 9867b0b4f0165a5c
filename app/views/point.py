"""The selected point's row, the controls that move it, and switching branch from it."""

from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as ui

from ...engine.study.values import keys
from ..branch import label, plane_of
from ..state import PageState
from .actions import ActionsView
from .look import Text, block, facts, strip


def _button(icon: str, purpose: str, action: Callable[[], None]) -> ui.IconButton:
    return ui.IconButton(
        icon=icon,
        description=purpose,
        description_delay=1200,
        size="small",
        margin=0,
        align="center",
        on_click=lambda _: action(),
    )


class PointView(pn.viewable.Viewer):
    def __init__(self, state: PageState) -> None:
        super().__init__()
        self._state, self._showing, self.row = state, False, Text(min_height=38)
        self._play = _button("play_arrow", "Play or pause", state.toggle_play)
        self.slider = ui.IntSlider(
            label="",
            end=1,
            show_value=False,
            size="small",
            sizing_mode="stretch_width",
            margin=(0, 14),
            align="center",
        )
        self.slider.param.watch(self._slide, "value")
        small = {"size": "small", "margin": (0, 0, 0, 8), "align": "center"}
        self._follow = ui.Button(
            label="Follow newest", variant="text", on_click=lambda _: state.follow(), **small
        )
        choices = list(keys()["start.onto"].metadata["rule"].choices)
        self.onto = ui.Select(label="Onto", options=choices, width=105, **small)
        self.switch = ui.Button(
            label="Switch branch", icon="call_split", on_click=self._switch, **small
        )
        self._controls = pn.Row(
            _button("first_page", "Previous special point", lambda: state.step(-1, special=True)),
            _button("chevron_left", "Previous point", lambda: state.step(-1)),
            self._play,
            _button("chevron_right", "Next point", lambda: state.step(1)),
            _button("last_page", "Next special point", lambda: state.step(1, special=True)),
            self.slider,
            self._follow,
            self.onto,
            self.switch,
            sizing_mode="stretch_width",
            height=40,
        )
        self._layout = strip(self.row, self._controls, ActionsView(state))
        state.param.watch(self._show, ["selected", "columns", "attributes", "following", "playing"])
        self._show()

    def _show(self, *_events: object) -> None:
        state, row = self._state, self._state.selected
        self._layout.visible = bool(row)
        if not row:
            return
        names = dict.fromkeys(["point", *plane_of(state.run.study), "l2"])
        values = {label(name): row[name] for name in names}
        values |= {"spots": row["spots"], "unstable": row["unstable"], "kind": row["kind"] or None}
        self.row.value = facts(values) + "".join(block("warning", w) for w in row["warnings"])
        self._controls.visible = state.run.study.job != "steady"
        self._play.icon = "pause" if state.playing else "play_arrow"
        self._follow.visible = state.active and not state.following
        # Not while following, when it would flash past at every branch point.
        self.switch.visible = row["kind"] == "branch" and not state.passing
        self.onto.visible = self.switch.visible and state.at_rest
        self._showing = True
        try:
            self.slider.param.update(end=max(1, state.count - 1), value=state.rank)
        finally:
            self._showing = False

    def _slide(self, event: Any) -> None:
        if not self._showing:
            self._state.select(event.new)

    def _switch(self, _event: object) -> None:
        if self._state.selected:
            self._state.switch_branch(self.onto.value if self._state.at_rest else None)

    def __panel__(self) -> pn.viewable.Viewable:
        return self._layout
