"""The page: the form on the left, and beside it either the model or the open run."""

from typing import Any

import panel as pn
import panel_material_ui as ui
from panel.util import edit_readonly

from ..engine.jobs.queue import JobQueue
from .clock import Clock
from .state import PageState
from .views.coexisting import CoexistingView
from .views.diagram import DiagramView
from .views.field import FieldView
from .views.figure import FigureView
from .views.form import FormView
from .views.gallery import GalleryView
from .views.jobs import JobsView, StatusView
from .views.library import LibraryView
from .views.look import Text, flexible, plot_theme, variables, widget_theme
from .views.model import ModelView
from .views.point import PointView
from .views.spectrum import SpectrumView
from .views.sweep import SweepView

_SCREENS = {
    "gallery": GalleryView,
    "model": ModelView,
    "coexisting": CoexistingView,
    "figure": FigureView,
    "sweep": SweepView,
    "library": LibraryView,
}
_EQUATION = "<i>u<sub>t</sub></i> = −<i>u</i> + <i>w</i> ∗ <i>S</i>(<i>u</i>) + <i>g</i>"
_LAYOUT = {
    "& .MuiToolbar-root": {"minHeight": "46px", "height": "46px"},
    "& .header": {"boxShadow": "none", "backgroundColor": "#16324A"},
    "& .title": {"fontSize": "1.25rem", "fontWeight": 700},
    "& .main": {"backgroundColor": "var(--page)"},
    "& .sidebar > .MuiBox-root": {"minHeight": 0},
}


def build_page(state: PageState, *hidden: Any) -> ui.Page:
    left = ui.Column(DiagramView(state), PointView(state), **flexible(11))
    right = ui.Column(FieldView(state), SpectrumView(state), **flexible(9))
    run = ui.Column(StatusView(state), ui.Row(left, right, **flexible()), **flexible())
    screens = {name: ui.Column(**flexible()) for name in _SCREENS} | {"run": run}

    def show(view: str) -> None:
        # Built when first shown: a page pays only for what its user opens.
        if not screens[view].objects:
            screens[view].objects = [_SCREENS[view](state)]
        for name, screen in screens.items():
            screen.visible = name == view

    show(state.view)
    state.param.watch(lambda event: show(event.new), "view")
    page = ui.Page(
        title="Snaking",
        header=[Text(f'<span class="equation">{_EQUATION}</span>', margin=(0, 24)), *hidden],
        sidebar=[FormView(state)],
        main=[ui.Column(JobsView(state), *screens.values(), **{**flexible(), "margin": 5})],
        sidebar_width=330,
        sidebar_resizable=False,
        theme_toggle=False,
        dark_theme=state.dark,
        theme_config=widget_theme(),
        sx=_LAYOUT | variables(),
    )
    # Cuts the link to the server's busy flag, each flip of which would search the whole page.
    with edit_readonly(page):
        page.busy = False
    return page


def open_page(queue: JobQueue) -> ui.Page:
    """A browser's own page. It shares only the queue, and watches nothing that outlives it."""
    state = PageState(queue)
    state.dark = pn.config.theme == "dark"
    document = pn.state.curdoc
    assert document is not None
    document.theme = plot_theme()
    return build_page(state, Clock(state, document))
