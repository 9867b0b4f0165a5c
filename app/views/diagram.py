"""The live bifurcation diagram, or a simulation's norm over time."""

from typing import Any

import numpy as np
import panel as pn
from bokeh.core.property.descriptors import UnsetValueError
from bokeh.events import Tap
from bokeh.models import ColumnDataSource, HoverTool
from bokeh.models.annotations import Legend, LegendItem
from bokeh.plotting import figure

from ...engine.device import Array
from ...engine.results import Run
from ..branch import label, notable, plane_of, region, stability
from ..downloads import link
from ..figures.style import FORMATS
from ..state import PageState
from .look import BLUE, ORANGE, Text, block, card, flexible, links

_LINES: dict[str, tuple[str, dict[str, Any]]] = {
    "stable": ("stable", {"line_width": 2.6}),
    "unstable": ("unstable", {"line_width": 1.5, "line_dash": [6, 4]}),
    "unknown": ("stability not computed", {"line_width": 1.5, "line_dash": [8, 3, 2, 3]}),
}
_MARKERS: dict[str, tuple[str, dict[str, Any]]] = {
    "fold": ("fold", {"marker": "circle", "size": 8, "fill_color": BLUE}),
    "branch": ("branch point", {"marker": "square", "size": 8, "fill_color": "white"}),
    "cusp": ("cusp", {"marker": "triangle", "size": 12, "fill_color": BLUE}),
    "hopf": ("Hopf point", {"marker": "diamond", "size": 11, "fill_color": "white"}),
}
_TITLES = {"simulation": "Norm over time", "tracking": "Two-parameter diagram"}
_WAITING = {
    None: "Press Start to compute the study on the left, or open a stored run above.",
    "queued": "Queued. Jobs run one at a time, and this one begins as soon as the worker is free.",
    "running": "Finding the first point. The diagram draws itself from there.",
}
_ENDED = "This run ended before its first point. Change the study on the left, and press Start."
# A click within this many pixels of a marker means the marker, however many points crowd round it.
_SNAP = 7


def _outline(columns: dict[str, Array], across: str, up: str) -> tuple[list[float], list[float]]:
    """Round each part of the region of existence. An open side is cut a little past the curves."""
    heights, *bounds = region([columns], across, up)
    values = columns[across]
    margin = 0.25 * np.ptp(values)
    left, right = np.clip(bounds, values.min() - margin, values.max() + margin)
    inside = np.flatnonzero(np.isfinite(left))
    x, y = list[float](), list[float]()
    for rows in np.split(inside, np.flatnonzero(np.diff(inside) > 1) + 1):
        x += [*left[rows], *right[rows[::-1]], np.nan]
        y += [*heights[rows], *heights[rows[::-1]], np.nan]
    return x[:-1], y[:-1]


class Diagram:
    """One run's Bokeh figure, to which points are streamed."""

    def __init__(self, run: Run) -> None:
        (self._across, self._up), self._axis = plane_of(run.study), run.study.axis
        self._tracking, self._count = run.study.job == "tracking", 0
        # The latest point in each direction of each curve, and the last one in each style of line.
        self._tips: dict[tuple[int, bool], int] = {}
        self._ends: dict[str, int] = {}
        self.sources = {
            name: ColumnDataSource({"x": [], "y": []}, name=name)
            for name in (*_LINES, *_MARKERS, "region", "points", "selected")
        }
        self.figure: Any = figure(
            name="diagram",
            outline_line_color=None,
            sizing_mode="stretch_both",
            tools="pan,box_zoom,wheel_zoom,reset",
            active_scroll="wheel_zoom",
            x_axis_label=label(self._across),
            y_axis_label=label(self._up),
        )
        self._key = self._add_glyphs()
        self.figure.toolbar.logo = None

    def _add_glyphs(self) -> dict[str, LegendItem]:
        plot, sources, key = self.figure, self.sources, {}
        if self._tracking:
            shade = plot.patch(source=sources["region"], color=BLUE, alpha=0.13, line_color=None)
            key["region"] = LegendItem(label="exists", renderers=[shade], visible=False)
        for draw, styles in ((plot.line, _LINES), (plot.scatter, _MARKERS)):
            for name, (caption, style) in styles.items():
                glyph = draw(source=sources[name], x="x", y="y", line_color=BLUE, **style)
                # On a tracked curve one eigenvalue is zero, and the style tells of the rest.
                otherwise = "otherwise " * (self._tracking and name.endswith("stable"))
                key[name] = LegendItem(label=otherwise + caption, renderers=[glyph], visible=False)
        points = plot.scatter(
            source=sources["points"], x="x", y="y", size=10, alpha=0, hover_alpha=0.25, color=BLUE
        )
        tips = [(label(self._across), "@x{0.0000}"), (label(self._up), "@y{0.0000}")]
        plot.add_tools(HoverTool(renderers=[points], tooltips=tips, limit=1, visible=False))
        ring = {"size": 15, "line_color": ORANGE, "line_width": 2.5, "fill_color": None}
        plot.scatter(source=sources["selected"], x="x", y="y", **ring)
        legend = Legend(
            items=list(key.values()),
            orientation="horizontal",
            location="top_left",
            margin=2,
        )
        plot.add_layout(legend, "above")
        return key

    def extend(self, columns: dict[str, Array]) -> None:
        """Stream the points that are new. Each joins the latest one in its own direction."""
        found = {name: column[np.argsort(columns["point"])] for name, column in columns.items()}
        x, y, total = found[self._across], found[self._up], len(found["point"])
        added: dict[str, list[int]] = {name: [] for name in _LINES}
        curves = found.get("curve", np.zeros(total))
        for point in range(self._count, total):
            curve = int(curves[point])
            way = (curve, bool(found[self._axis][point] > 0))
            if way not in self._tips:
                self._tips[curve, True] = self._tips[curve, False] = point
                continue
            before = self._tips[way]
            counts = (0, 0) if self._axis == "time" else found["unstable"][[before, point]]
            name = stability(*counts)
            # One path for a whole stretch, so that its dashes run on. −1 is a gap in the line.
            added[name] += [point] if self._ends.get(name) == before else [-1, before, point]
            self._tips[way] = self._ends[name] = point
        for name, rows in {**added, "points": list(range(self._count, total))}.items():
            if rows:
                new = {"x": np.append(x, np.nan)[rows], "y": np.append(y, np.nan)[rows]}
                self.sources[name].stream({k: v.tolist() for k, v in new.items()})
        self._count = total
        if self._axis == "arclength":
            self._mark(columns)

    def _mark(self, columns: dict[str, Array]) -> None:
        marked = notable(columns)
        for kind in _MARKERS:
            chosen = marked & (columns["kind"] == kind)
            self._place(
                kind, columns[self._across][chosen].tolist(), columns[self._up][chosen].tolist()
            )
        if self._tracking:
            self._place("region", *_outline(columns, self._across, self._up))
        for name, item in self._key.items():
            item.visible = len(self.sources[name].data["x"]) > 0

    def highlight(self, row: dict[str, Any]) -> None:
        self._place("selected", [row[self._across]], [row[self._up]])

    def _place(self, name: str, x: list[float], y: list[float]) -> None:
        self.sources[name].data = {"x": x, "y": y}

    def nearest(self, columns: dict[str, Array], x: float, y: float) -> int:
        """The row that is nearest to a place, as the eye judges it at the present zoom."""
        plot, offsets = self.figure, []
        for values, at, shown, side in (
            (columns[self._across], x, plot.x_range, "inner_width"),
            (columns[self._up], y, plot.y_range, "inner_height"),
        ):
            span = np.nan_to_num(shown.end - shown.start) or np.ptp(values) or 1.0
            try:
                pixels = getattr(plot, side)
            except UnsetValueError:  # No browser has reported the figure's size yet.
                pixels = 500
            offsets.append((values - at) / span * pixels)
        distance = np.hypot(*offsets)
        snapped = (distance < _SNAP) & (self._axis == "arclength" and notable(columns))
        return int(np.where(snapped if snapped.any() else True, distance, np.inf).argmin())


class DiagramView(pn.viewable.Viewer):
    def __init__(self, state: PageState) -> None:
        super().__init__()
        self._state = state
        self.diagram: Diagram | None = None
        self._title, self._links = Text(sizing_mode=None), Text()
        self.notice = Text(**flexible())
        self._holder = pn.Column(**flexible())
        state.param.watch(self._show, ["run", "columns", "selected", "attributes"])
        self._show()

    # A click may be handled without the lock that changing a Bokeh model needs. A hold serves.
    @pn.io.hold()
    def _show(self, *events: Any) -> None:
        state, changed = self._state, {event.name for event in events}
        if "run" in changed:
            self.diagram = None
        job = state.run.study.job if state.run else ""
        self._title.value = f"<h2>{_TITLES.get(job, 'Bifurcation diagram')}</h2>"
        self.notice.visible, self._holder.visible = not state.count, bool(state.count)
        if not state.count:
            self.notice.value = block("empty", _WAITING.get(state.attributes.get("status"), _ENDED))
            self._links.value, self._holder.objects = "", []
        elif self.diagram is None:
            self._begin()
        else:
            if "columns" in changed:
                self.diagram.extend(state.columns)
            if "selected" in changed:
                self.diagram.highlight(state.selected)

    def _begin(self) -> None:
        state = self._state
        self.diagram = Diagram(state.run)
        self.diagram.extend(state.columns)
        self.diagram.highlight(state.selected)
        self.diagram.figure.on_event(Tap, self._tap)
        self._holder.objects = [pn.pane.Bokeh(self.diagram.figure, **flexible())]
        figures = links("Figure", ((kind, link(state.run, kind)) for kind in FORMATS))
        study = links("Study", [("toml", link(state.run, "toml"))])
        self._links.value = f'<div class="aside">{figures}&emsp;{study}</div>'

    def _tap(self, event: Any) -> None:
        if self.diagram and event.x is not None and event.y is not None:
            self._state.select(self.diagram.nearest(self._state.columns, event.x, event.y))

    def __panel__(self) -> pn.viewable.Viewable:
        return card(self._title, self.notice, self._holder, aside=self._links)
