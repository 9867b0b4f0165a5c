"""The selected point's solution: the plane, a profile, or both."""

import math

import numpy as np
import panel as pn

from ...engine.device import Array
from ...engine.export import SOLUTION_FORMATS
from ...engine.results import Run
from ...store import StoreError
from ..downloads import link
from ..state import PageState
from .look import Text, block, card, flexible, links
from .plots import PIXELS, LivePlot, curve, graph, image


def extent(run: Run, point: int) -> float:
    """The half-width that holds a point's pattern and a margin, in steps so that it stays put."""
    size, whole = np.abs(run.reader.values(point)), run.study.domain.half_width
    radius = np.hypot(run.domain.x, run.domain.y)[size >= 0.06 * size.max()].max()
    return whole * min(1, math.ceil(8 * 1.1 * radius / whole + 0.01) / 8)


def plane_values(run: Run, point: int, axis: Array) -> Array:
    """A solution on a square about the origin, of even size. Mirror images are not recomputed."""
    symmetry, half = run.study.domain.symmetry, axis[len(axis) // 2 :]
    if symmetry in ("none", "D3"):
        return run.sample(point, {"y": axis, "x": axis})
    return np.pad(run.sample(point, {"y": half, "x": half}), (len(half), 0), "symmetric")


class FieldView(pn.viewable.Viewer):
    def __init__(self, state: PageState) -> None:
        super().__init__()
        self._state, self._links = state, Text()
        self.plane, self.profile = LivePlot(2), LivePlot(1)
        self._notice = Text(
            block("empty", "The selected point's solution appears here."), **flexible()
        )
        state.param.watch(self._show, ["selected", "run"])

    def _show(self, *_events: object) -> None:
        state = self._state
        self._notice.visible = not state.selected
        if not state.selected:
            self._links.value = ""
            self.plane.hide()
            self.profile.hide()
            return
        point = state.selected["point"]
        try:
            self._draw(state.run, point)
        except StoreError as error:
            state.error = str(error)
        files = links("Data", ((kind, link(state.run, kind, point)) for kind in SOLUTION_FORMATS))
        self._links.value = f'<div class="aside">{files}</div>'

    def _draw(self, run: Run, point: int) -> None:
        columns, keys = self._state.columns, run.study.domain
        # The run's largest pattern sets the scale, so that moving along the branch shows growth.
        largest = int(columns["point"][columns["l2"].argmax()])
        width = max(extent(run, each) for each in {point, largest})
        if keys.shape == "line":
            self.plane.hide()
        else:
            axis, limit = np.linspace(-width, width, PIXELS), 0.0
            if run.study.job == "simulation":
                limit = float(max(columns["max"].max(), -columns["min"].min()))
            values = plane_values(run, point, axis)
            self.plane.draw(image(axis, values, limit=limit), run)
        if keys.shape == "line" or keys.symmetry == "radial":
            name, left = ("x", -width) if keys.shape == "line" else ("r", 0)
            x = np.linspace(left, width, 2 * PIXELS)
            self.profile.draw(
                graph([curve(x, run.sample(point, {"x": x}))], name, "u", yticks=4), run
            )
        else:
            self.profile.hide()

    def __panel__(self) -> pn.viewable.Viewable:
        return card("Solution", self._notice, self.plane, self.profile, aside=self._links, share=2)
