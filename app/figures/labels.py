"""Labels tied to computed points, and moved until they clear the curves and one another."""

from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from ...engine.device import Array

LEFT, RIGHT, ABOVE, BELOW = (-1.0, 0.0), (1.0, 0.0), (0.0, 1.0), (0.0, -1.0)

Place = tuple[float, float]

# In points, from the labelled point to the label's edge. All but the first get a leader line.
_GAPS = (3.5, 9.0, 15.0, 23.0, 33.0)
_TURNS = np.radians(np.arange(-165, 181, 15))


def tag(axes: Axes, place: Place, text: str, side: Place, colour: str = "black") -> None:
    """Label a point, if it is in view. `arrange` keeps to the given side where there is room."""
    if axes.viewLim.contains(*place):
        label = axes.annotate(text, place, side, textcoords="offset points", color=colour, size=9)
        label.set(horizontalalignment="center", verticalalignment="center", in_layout=False)


def arrange(figure: Figure) -> Figure:
    """Fix the layout, and then find each label its place."""
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    for axes in figure.findobj(Axes):
        labels = [text for text in axes.texts if isinstance(text, Annotation)]
        if labels:
            legend = axes.get_legend()
            taken = [part.get_window_extent() for part in (legend, *axes.child_axes) if part]
            for label in labels:
                taken.append(_settle(axes, label, taken, figure.dpi / 72))
    return figure


def _ink(axes: Axes) -> Array:
    """Pixels along every line and at every marker."""
    found = []
    for line in axes.lines:
        pixels = line.get_transform().transform(line.get_xydata())
        if line.get_linestyle() != "None":
            along = np.append(0, np.hypot(*np.diff(pixels, axis=0).T).cumsum())
            even = np.arange(0, along[-1], 1.5)
            pixels = np.column_stack([np.interp(even, along, part) for part in pixels.T])
        found.append(pixels)
    return np.concatenate(found)


def _settle(axes: Axes, label: Annotation, taken: list[Bbox], point: float) -> Bbox:
    """Move a label to its cheapest place, and return the room that it takes there."""
    anchor, half = axes.transData.transform(label.xy), np.divide(label.get_window_extent().size, 2)
    ink = _ink(axes)
    wanted, frame = np.arctan2(*label.xyann[::-1]), axes.bbox.padded(-3 * point)

    def candidate(gap: float, turn: float) -> tuple[float, float, Array, Bbox]:
        way = np.array([np.cos(wanted + turn), np.sin(wanted + turn)])
        centre = anchor + way * (gap * point + 1 / np.max(np.abs(way) / half))
        box = Bbox([centre - half, centre + half])
        covered = (np.abs(ink - centre) < half + 1.5 * point).all(axis=1).sum()
        outside = not (frame.contains(*box.min) and frame.contains(*box.max))
        leader = Path([anchor, centre])
        clashes = box.padded(2 * point).count_overlaps(taken) + outside
        clashes += sum(leader.intersects_bbox(other, filled=False) for other in taken)
        return 500 * clashes + 40 * bool(covered) + covered + gap + 5 * abs(turn), gap, way, box

    options = (candidate(gap, turn) for gap, turn in product(_GAPS, _TURNS))
    _, gap, way, box = min(options, key=lambda option: option[0])
    label.xyann = tuple((half + box.min - anchor) / point)
    if gap > _GAPS[0]:
        ends = axes.transData.inverted().transform(anchor + np.outer((2, gap - 1), way) * point)
        axes.plot(*ends.T, color=label.get_color(), linewidth=0.4, scalex=False, scaley=False)
    return box
