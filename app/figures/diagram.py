"""The bifurcation diagram of one or more runs, or the norm of simulations over time."""

import os
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...engine.device import Array
from ...engine.errors import InputError
from ...engine.results import Run
from ..branch import COLOURS, notable, plane_of, region, stretches
from .style import as_text, axis_label, render, save

_LINES: dict[str, dict[str, Any]] = {
    "stable": {"linestyle": "-", "linewidth": 1.6},
    "unstable": {"linestyle": (0, (3.5, 2)), "linewidth": 1.0},
    "unknown": {"linestyle": (0, (5, 1.5, 1, 1.5)), "linewidth": 1.0},
}
_MARKERS: dict[str, dict[str, Any]] = {
    "fold": {"marker": "o", "markersize": 3.8},
    "branch": {"marker": "s", "markersize": 4.2, "markerfacecolor": "white"},
    "cusp": {"marker": "^", "markersize": 5},
    "hopf": {"marker": "D", "markersize": 4, "markerfacecolor": "white"},
}
_KEY = {"unknown": "stability not computed", "branch": "branch point", "hopf": "Hopf point"}


def horizontal(run: Run) -> str:
    """The column that a run's diagram has across."""
    return plane_of(run.study)[0]


def draw_branch(
    axes: Axes, columns: Mapping[str, Array], across: str, colour: str, up: str = "l2"
) -> set[str]:
    """Solid where stable and dashed where not, with the special points. Returns what it drew."""
    x, y, drawn = columns[across], columns[up], set[str]()
    if len(x) == 1:
        axes.plot(x, y, "o", color=colour)
    if across == "time":
        axes.plot(x, y, color=colour, **_LINES["stable"])
        return drawn
    for name, rows in stretches(columns):
        axes.plot(x[rows], y[rows], color=colour, **_LINES[name])
        drawn.add(name)
    for kind, marker in _MARKERS.items():
        chosen = notable(columns) & (columns["kind"] == kind)
        if chosen.any():
            axes.plot(x[chosen], y[chosen], linestyle="", color=colour, zorder=3, **marker)
            drawn.add(kind)
    return drawn


def key(drawn: set[str], colour: str = "0.2") -> list[Line2D]:
    """Legend entries for the line styles and markers that were drawn."""
    styles = {**_LINES, **{kind: {"linestyle": "", **m} for kind, m in _MARKERS.items()}}
    return [
        Line2D([], [], color=colour, label=_KEY.get(name, name), **style)
        for name, style in styles.items()
        if name in drawn
    ]


def _shade(axes: Axes, tables: Sequence[Mapping[str, Array]], across: str, up: str) -> None:
    heights, left, right = region(tables, across, up)
    axes.margins(x=0.25 if np.isinf([left, right]).any() else 0.08, y=0.02)
    limits = axes.get_xlim()
    left, right = np.clip([left, right], *limits)
    axes.fill_betweenx(heights, left, right, color=COLOURS[0], alpha=0.13, linewidth=0)
    axes.set_xlim(limits)


def diagram(runs: Sequence[Run]) -> Figure:
    planes = {plane_of(run.study) for run in runs}
    if len(planes) != 1:
        varied = sorted(" and ".join(n for n in plane if n != "l2") for plane in planes)
        raise InputError(
            f"These runs vary different things ({'; '.join(varied)}), so they cannot "
            "share a diagram. Draw them separately."
        )
    across, up = planes.pop()
    figure = Figure(figsize=(4.8, 3.8))
    axes, drawn, names = figure.add_subplot(), set[str](), []
    for run, colour in zip(runs, cycle(COLOURS), strict=False):
        columns = run.columns()
        if not len(columns["point"]):
            raise InputError(f"{run.path} has no points to draw. {run.info()['message']}")
        drawn |= draw_branch(axes, columns, across, colour, up)
        names.append((Line2D([], [], color=colour), as_text(run.study.title)))
    axes.set(xlabel=axis_label(across), ylabel=axis_label(up))
    if up != "l2":
        _shade(axes, [run.columns() for run in runs], across, up)
    if len(runs) == 1:
        axes.set_title(names.pop()[1], wrap=True)
    entries = names + [
        (line, str(line.get_label())) for line in key(drawn, "0.2" if names else COLOURS[0])
    ]
    if up != "l2":
        # On a curve of bifurcations one eigenvalue is always zero, and the style tells of the rest.
        entries = [(line, f"otherwise {n}" if n.endswith("stable") else n) for line, n in entries]
        entries.append(
            (Line2D([], [], color=COLOURS[0], alpha=0.13, linewidth=8), "region of existence")
        )
    if entries:
        axes.legend(*zip(*entries, strict=True), loc="best")
    return figure


def diagram_bytes(runs: Sequence[Run], kind: str) -> bytes:
    """The diagram as a `pdf`, `svg` or `png` file, which carries the studies in its metadata."""
    studies = "\n".join(run.study.to_toml() for run in runs)
    return render(lambda: diagram(runs), kind, f"Snaking {version('snaking')}\n{studies}")


def save_diagram(runs: Run | Sequence[Run], out: str | os.PathLike[str]) -> None:
    """Draw one run or several to a .pdf, .svg or .png file."""
    save(lambda kind: diagram_bytes([runs] if isinstance(runs, Run) else runs, kind), out)
