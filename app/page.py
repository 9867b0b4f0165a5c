"""The page: the form on the left, and beside it either the model or the open run."""

import panel as pn
import panel_material_ui as ui

from ..engine.jobs.queue import JobQueue
from .state import PageState
from .views.diagram import DiagramView
from .views.field import FieldView
from .views.form import FormView
from .views.jobs import JobsView, StatusView
from .views.look import THEME, Text, flexible
from .views.model import ModelView
from .views.point import PointView
from .views.spectrum import SpectrumView

_EQUATION = "<i>u<sub>t</sub></i> = −<i>u</i> + <i>w</i> ∗ <i>S</i>(<i>u</i>) + <i>g</i>"
_LAYOUT = {
    "& .MuiToolbar-root": {"minHeight": "46px", "height": "46px"},
    "& .header": {"boxShadow": "none", "backgroundColor": "#16324A"},
    "& .title": {"fontSize": "1.25rem", "fontWeight": 700},
    "& .main": {"backgroundColor": "#F2F4F7"},
    "& .sidebar > .MuiBox-root": {"minHeight": 0},
}


def build_page(state: PageState) -> ui.Page:
    left = pn.Column(DiagramView(state), PointView(state), **flexible(11))
    right = pn.Column(FieldView(state), SpectrumView(state), **flexible(9))
    run = pn.Column(StatusView(state), pn.Row(left, right, **flexible()), **flexible())
    model = pn.Column(ModelView(state), **flexible())

    def show(view: str) -> None:
        model.visible, run.visible = view == "model", view == "run"

    show(state.view)
    state.param.watch(lambda event: show(event.new), "view")
    return ui.Page(
        title="Snaking",
        header=[Text(f'<span class="equation">{_EQUATION}</span>', margin=(0, 24))],
        sidebar=[FormView(state)],
        main=[pn.Column(JobsView(state), model, run, **{**flexible(), "margin": 5})],
        sidebar_width=330,
        sidebar_resizable=False,
        theme_toggle=False,
        dark_theme=False,
        theme_config=THEME,
        sx=_LAYOUT,
    )


def open_page(queue: JobQueue) -> ui.Page:
    """A browser's own page. It shares only the queue, and watches nothing that outlives it."""
    state = PageState(queue)
    document = pn.state.curdoc
    assert document is not None
    # Bokeh stops a document's timers when it destroys it. Panel's would flash "busy" at each tick.
    for action, period in ((state.refresh, 400), (state.list_runs, 1500), (state.advance, 150)):
        document.add_periodic_callback(pn.io.hold(document)(action), period)
    return build_page(state)
