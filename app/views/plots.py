"""HoloViews plots that change in place, and the look that they share with the diagram."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
import panel as pn
from bokeh.models import DataRange1d, WheelZoomTool
from matplotlib.colors import LinearSegmentedColormap, to_hex

from ...engine.device import Array
from .look import BLUE, GREY, PLOT_THEME, flexible

hv.Store.set_current_backend("bokeh")
# These plots are small, and WebGL is slow on a machine without a graphics card.
hv.renderer("bokeh").webgl = False

# Across an image: about as many as its card has on a laptop's screen.
PIXELS = 320
# White at zero, so that a localised state fades into its card.
_DIVERGING = LinearSegmentedColormap.from_list(
    "field", ["#0B3C6F", "#2F7FBC", "#A3CBE3", "#FFFFFF", "#F7B799", "#D0533F", "#7A0C22"], N=255
)
_PALETTE = [to_hex(_DIVERGING(index)) for index in range(255)]


def frame(adjust: Callable[[Any], None] | None = None, **options: Any) -> dict[str, Any]:
    """A whole plot's options. Bokeh fits the ranges itself, so a zoom outlasts new data."""

    def hook(plot: Any, _element: Any) -> None:
        figure = plot.state
        if not isinstance(figure.x_range, DataRange1d):
            for side in ("x_range", "y_range"):
                plot.handles[side] = DataRange1d(tags=getattr(figure, side).tags)
                setattr(figure, side, plot.handles[side])
            figure.toolbar.update(logo=None, autohide=True)
        if adjust:
            adjust(figure)

    return {
        "responsive": True,
        "apply_ranges": False,
        "shared_axes": False,
        "show_grid": True,
        "show_title": False,
        "toolbar": None,
        "border": 8,
        "active_tools": [],
        "hooks": [hook],
        **options,
    }


def _equal_axes(figure: Any) -> None:
    # HoloViews can hold the aspect only of a plot whose frame has that shape.
    figure.match_aspect = True
    figure.x_range.range_padding = figure.y_range.range_padding = 0
    figure.toolbar_inner = True
    figure.right[0].title = ""
    figure.grid.visible = False
    figure.select(WheelZoomTool).zoom_on_axis = False


def image(
    axis: Array, values: Array, *, limit: float = 0.0, names: tuple[str, str] = ("x", "y")
) -> hv.Image:
    """Values [y, x] on a square, with equal axes and a colour bar centred on zero."""
    limit = limit or float(np.abs(values).max()) or 1.0
    bar = {"width": 10, "padding": 4, "bar_line_color": None, "major_tick_line_color": None}
    return hv.Image((axis, axis, values.astype(np.float32)), list(names), "u").opts(
        cmap=_PALETTE,
        clim=(-limit, limit),
        colorbar=True,
        colorbar_opts=bar,
        framewise=True,
        default_tools=["pan", "wheel_zoom", "reset"],
        **frame(_equal_axes, show_grid=False, toolbar="above", active_tools=["pan", "wheel_zoom"]),
    )


def curve(x: Any, y: Any, colour: str = BLUE, **style: Any) -> hv.Curve:
    return hv.Curve((x, y)).opts(color=colour, default_tools=[], **{"line_width": 2, **style})


def guide(x: Any, y: Any) -> hv.Curve:
    """A thin dotted line, such as a threshold."""
    return curve(x, y, GREY, line_width=1, line_dash=[2, 3])


def graph(layers: list[hv.Element], across: str, up: str, **options: Any) -> hv.Overlay:
    return hv.Overlay(layers).opts(**frame(xlabel=across, ylabel=up, show_legend=False, **options))


@contextmanager
def _unfrozen() -> Iterator[None]:
    """Spare Bokeh a search of the whole page for new models, unless there are any.

    HoloViews freezes the document for each update, and every thaw starts that search.
    """
    if pn.state.curdoc is None:
        yield
        return
    own = vars(pn.state.curdoc.models)
    own["freeze"] = nullcontext
    try:
        yield
    finally:
        own.pop("freeze", None)


class LivePlot(pn.viewable.Viewer):
    """Sends only the data while the subject stays the same, which keeps the zoom and is quick."""

    def __init__(self, share: float = 1) -> None:
        super().__init__()
        self._subject: Hashable = None
        self._pipe = hv.streams.Pipe()
        self.layout = pn.Column(visible=False, **flexible(share))

    @property
    def element(self) -> Any:
        """What is on show, or None."""
        return self._pipe.data if self.layout.visible else None

    def draw(self, element: Any, subject: Hashable = "") -> None:
        if subject == self._subject:
            with _unfrozen():
                self._pipe.send(element)
        else:
            self._subject, self._pipe = subject, hv.streams.Pipe(data=element)
            plot = hv.DynamicMap(lambda data: data, streams=[self._pipe])
            pane = pn.pane.HoloViews(plot, linked_axes=False, theme=PLOT_THEME, **flexible())
            self.layout.objects = [pane]
        self.layout.visible = True

    def hide(self) -> None:
        self.layout.visible = False

    def __panel__(self) -> pn.Column:
        return self.layout
