"""The selected point's leading eigenvalues: real part against rank, so a double shows as two.

If any is complex, they are drawn in the complex plane instead.
"""

from itertools import groupby
from math import nan
from statistics import fmean
from typing import Any

import holoviews as hv
import panel as pn

from ..branch import COLOURS
from ..state import PageState
from .look import BLUE, GREY, ORANGE, Text, block, card, flexible
from .plots import LivePlot, curve, graph

# Each sort of eigenvalue's sign in the key, marker, outline and fill.
_SORTS = {
    "stable": ("●", "circle", BLUE, BLUE),
    "unstable": ("▲", "triangle", ORANGE, ORANGE),
    "crossing": ("◆", "diamond", COLOURS[2], COLOURS[2]),
    "neutral": ("○", "circle", GREY, "white"),
}
_KEY = "&ensp;".join(
    f'<span style="color:{edge}">{sign}</span>&nbsp;{name}'
    for name, (sign, _, edge, _) in _SORTS.items()
)
# More than this would overlap, so they are cut short or left to the tooltip.
_MOST_LETTERS = 60


def sorts(point: dict[str, Any]) -> list[str]:
    """Each eigenvalue's sort. One that crosses at this point is zero, whatever its rounding."""
    values = point["eigenvalues"]
    sizes = [abs(value["real"]) for value in values if not value["neutral"]]
    critical = point["kind"] in ("fold", "branch", "hopf") or "curve" in point
    zero = min(sizes, default=0) + 1e-12 if critical else 0
    found: list[str] = []
    for value in values:
        if value["neutral"]:
            found.append("neutral")
        elif found.count("unstable") < (point["unstable"] or 0):
            found.append("unstable")
        else:
            found.append("crossing" if value["real"] >= -zero else "stable")
    return found


def _room_for_labels(figure: Any) -> None:
    figure.y_range.range_padding, figure.x_range.range_padding = 0.35, 0
    figure.xgrid.visible = False
    for renderer in figure.renderers:
        if hasattr(renderer.glyph, "y_offset"):
            renderer.glyph.y_offset = -6


def is_complex(point: dict[str, Any]) -> bool:
    return any(abs(value["imag"]) > 1e-7 for value in point["eigenvalues"])


def spectrum_plot(point: dict[str, Any]) -> hv.Overlay:
    ranked, styles = list(enumerate(point["eigenvalues"], 1)), sorts(point)
    rows = [(n, v["real"], v["imag"], v["symmetry"], *_SORTS[styles[n - 1]][1:]) for n, v in ranked]
    # HoloViews drops a column of styles that are all alike, and the browser then complains.
    rows.append((1, nan, nan, "", "dot", "black", "black"))
    fields = ["rank", "real", "imag", "symmetry", "shape", "edge", "fill"]
    first = int(is_complex(point))
    dots = hv.Scatter([row[first:] for row in rows], fields[first], fields[first + 1 :]).opts(
        marker="shape",
        line_color="edge",
        fill_color="fill",
        size=8,
        default_tools=[],
        hover_tooltips=[("Re λ", "@real"), ("Im λ", "@imag"), ("symmetry", "@symmetry")],
    )
    if first:
        height = 1.15 * max(abs(value["imag"]) for _, value in ranked)
        return graph([curve([0, 0], [-height, height], GREY, line_width=1), dots], "Re λ", "Im λ")
    # A double eigenvalue has one label, between its two dots.
    doubles = groupby(ranked, lambda item: (item[1]["real"], item[1]["symmetry"]))
    names = [(fmean(n for n, _ in same), real, name) for (real, name), same in doubles]
    if sum(len(name) for *_, name in names) > _MOST_LETTERS:
        names = [(n, real, name[0] if name in ("even", "odd") else "") for n, real, name in names]
    labels = hv.Labels(names).opts(
        text_font_size="10px", text_color=GREY, text_baseline="bottom", default_tools=[]
    )
    zero = curve([0.3, len(ranked) + 0.7], [0, 0], GREY, line_width=1)
    return graph([zero, dots, labels], "rank", "Re λ", adjust=_room_for_labels)


class SpectrumView(pn.viewable.Viewer):
    def __init__(self, state: PageState) -> None:
        super().__init__()
        self._state, self.plot, self._notice = state, LivePlot(), Text(**flexible())
        self._card = card(
            "Leading eigenvalues",
            self._notice,
            self.plot,
            aside=Text(f'<div class="aside">{_KEY}</div>'),
            share=1.1,
        )
        state.param.watch(self._show, ["selected", "run"])
        self._show()

    def _show(self, *_events: object) -> None:
        state = self._state
        eigenvalues = state.selected.get("eigenvalues")
        self._card.visible = state.run is None or state.run.study.job != "simulation"
        self._notice.visible = not eigenvalues
        if eigenvalues:
            self.plot.draw(spectrum_plot(state.selected), (state.run, is_complex(state.selected)))
            return
        self.plot.hide()
        off = "Stability was not computed. Set Eigenvalues, under Advanced, and start again."
        self._notice.value = block("empty", off if state.selected else "Its spectrum appears here.")

    def __panel__(self) -> pn.viewable.Viewable:
        return self._card
