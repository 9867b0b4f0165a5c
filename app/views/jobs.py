"""How the open run is getting on and where it came from; stopping, resuming and extending it."""

import panel as pn

from ..state import PageState
from .controls import Controls, Markup, button, tag
from .look import block, escaped, strip


class StatusView(pn.viewable.Viewer):
    def __init__(self, state: PageState) -> None:
        super().__init__()
        self._state = state
        self.controls = Controls(
            {
                "stop": lambda _: state.stop(),
                "parent": lambda _: state.go_to(*state.parent) if state.parent else None,
            }
        )
        self._layout = strip(self.controls)
        state.param.watch(self._show, ["attributes", "run", "runs"])
        self._show()

    def _show(self, *_events: object) -> None:
        state, run = self._state, self._state.attributes
        self._layout.visible = bool(run)
        if not run:
            return
        status, count = run["status"], run["points"]
        sizes = [f"{count} point{'s' * (count != 1)}", f"{run['seconds']:.0f} s", run["device"]]
        message = run["message"]
        report = (
            tag("span", status, role="status", **{"class": f"status {status}"}),
            tag("b", run["study"]["title"]),
            tag("span.quiet", "\N{EN SPACE}", " · ".join(filter(None, sizes)), "\N{EN SPACE}"),
            self._parent(),
            tag(
                "div.message",
                Markup(escaped(state.without_paths(message))),
                role=status == "failed" and "alert",
            ),
            *(Markup(block("warning", warning)) for warning in run["warnings"]),
        )
        self.controls.put(
            tag(
                "div.row",
                tag("div.report.grow", *report),
                state.active and tag("progress", value=run["progress"], aria_label="Progress"),
                state.active and button("Stop", "stop"),
            )
        )

    def _parent(self) -> Markup | None:
        if not (parent := self._state.parent):
            return None
        name, point = parent
        words = f"From {name}" if point is None else f"From point {point} of {name}"
        return button(words, "parent", style=".plain")

    def __panel__(self) -> pn.viewable.Viewable:
        return self._layout
