from itertools import pairwise

import numpy as np
import pytest
from bokeh.document import Document

from snaking.app.branch import stretches
from snaking.app.page import build_page
from snaking.app.state import PageState
from snaking.app.views.diagram import Diagram
from snaking.app.views.field import FieldView, plane_values
from snaking.app.views.form import FormView
from snaking.app.views.model import ModelView
from snaking.app.views.point import PointView
from snaking.app.views.spectrum import sorts
from snaking.engine import presets
from snaking.engine.jobs.job import execute, run_study
from snaking.engine.jobs.queue import JobQueue
from snaking.engine.study import load_study

pytestmark = pytest.mark.xdist_group("views")


@pytest.fixture
def state(tmp_path):
    return PageState(JobQueue(tmp_path))


@pytest.fixture(scope="module")
def snake(tmp_path_factory):
    changes = {"continuation.folds": 2, "continuation.range": [2, 8], "domain.half_width": 36}
    return run_study(load_study("line-odd", changes), tmp_path_factory.mktemp("runs") / "a.zarr")


def compute(state, preset, changes):
    state.draft.load(preset)
    state.draft.change(changes)
    state.start()
    execute(state.run.path)
    state.refresh()


def test_every_preset_shows_in_the_form_and_previews_unchanged(state):
    form, model = FormView(state), ModelView(state)
    for name in presets.names():
        form.preset.value = name
        assert state.draft.study == load_study(name)
        assert form.error.value == "" and "critical wavenumber" in model.facts.value


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("continuation.range", "[2.5, 4]", [2.5, 4]),
        ("continuation.range", "2.5, 4", [2.5, 4]),
        ("continuation.marks", "3", [3]),
        ("start.spots", "[7, 0]", [[7, 0]]),
        ("start.spots", "[[0, 0], [7, 0]]", [[0, 0], [7, 0]]),
        ("parameters.b", ".45", 0.45),
        ("title", "12", "12"),
        ("continuation.folds", " ", None),
    ],
)
def test_typed_values(state, key, text, value):
    FormView(state).inputs[key].widget.value = text
    assert state.draft.stated.get(key) == value and state.draft.error == ""


def test_a_blank_grid_shows_what_was_picked(state):
    box = FormView(state).inputs["domain.points"].widget
    assert (box.value, box.placeholder) == ("", f"auto: {state.draft.study.domain.points}")


def test_an_error_quotes_the_user_as_text(state):
    form = FormView(state)
    form.inputs["parameters.mu"].widget.value = "<script>"
    assert "&lt;script&gt;" in form.error.value and "<script>" not in form.error.value


def test_a_fit_becomes_the_model(state):
    state.draft.load("line-odd")
    model = ModelView(state)
    model.form.value = "pde4"
    own, fitted = (layer["y"] for layer in model.plots["kernel"].element)
    assert fitted == pytest.approx(own, abs=1e-3)  # On the line this fit is exact.
    model.adopt.clicks += 1
    assert state.draft.study.model.kernel == "pde4"
    assert state.draft.study.parameters["M"] == pytest.approx(0.84)


@pytest.mark.parametrize("batch", [1, 7, 10_000])
def test_the_streamed_lines_are_the_printed_ones(snake, batch):
    columns, diagram = snake.columns(), Diagram(snake)
    for count in range(batch, len(columns["point"]) + batch, batch):
        diagram.extend({k: column[columns["point"] < count] for k, column in columns.items()})
    places = list(zip(columns["mu"], columns["l2"], strict=True))
    for name in ("stable", "unstable"):
        own = [places[rows] for style, rows in stretches(columns) if style == name]
        data = diagram.sources[name].data
        pairs = pairwise(zip(data["x"], data["y"], strict=True))
        drawn = {frozenset(pair) for pair in pairs if np.isfinite(pair).all()}
        assert drawn == {frozenset(pair) for stretch in own for pair in pairwise(stretch)} != set()
        # A stretch is one path, or two if it holds the start, so its dashes run on.
        assert np.isnan(data["x"]).sum() <= len(own) + 1


def test_a_click_beside_a_fold_means_the_fold(snake):
    columns = snake.columns()
    for fold in np.flatnonzero(columns["kind"] == "fold"):
        x, y = columns["mu"][fold] + 0.01, columns["l2"][fold] + 0.01
        assert Diagram(snake).nearest(columns, x, y) == fold


def test_a_simulation_is_one_line_that_can_be_clicked(state):
    compute(state, "line-odd", {"job": "simulation", "simulation.time": 3})
    diagram = Diagram(state.run)
    diagram.extend(state.columns)
    assert diagram.sources["stable"].data["x"][1:] == [0, 1, 2, 3]
    assert diagram.nearest(state.columns, 2.1, state.columns["l2"][2]) == 2


def test_the_spectrum_agrees_with_the_table(snake):
    for point in snake.columns()["point"][::3]:
        info = snake.info(point)
        found = sorts(info)
        assert found.count("unstable") == info["unstable"]
        assert ("crossing" in found) == (info["kind"] in ("fold", "branch"))


def test_only_a_branch_point_offers_to_switch(snake):
    state = PageState(JobQueue(snake.path.parent))
    view = PointView(state)
    state.open(snake.path.name)
    for kind in ("fold", "branch"):
        view.slider.value = int(np.flatnonzero(state.columns["kind"] == kind)[-1])
        assert view.switch.visible == (kind == "branch") and not view.onto.visible
    point = state.selected["point"]
    view.switch.clicks += 1
    start = state.run.study.start
    assert (start.run, start.point, start.switch) == (str(snake.path), point, True)


@pytest.mark.parametrize(("preset", "planar"), [("line-odd", False), ("radial-snake", True)])
def test_a_steady_state_shows_its_profile(state, preset, planar):
    build_page(state).get_root(Document())
    view = FieldView(state)
    compute(state, preset, {"job": "steady", "continuation.eigenvalues": 0})
    (profile,) = view.profile.element
    assert profile["y"].max() == pytest.approx(state.selected["max"], rel=0.01)
    assert (view.plane.element is not None) == planar
    if planar:
        axis = np.linspace(-9, 9, 20)
        whole = state.run.sample(0, {"y": axis, "x": axis})
        assert plane_values(state.run, 0, axis) == pytest.approx(whole)
