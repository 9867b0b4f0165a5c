import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import fsolve

import snaking
from support import QUICK_LINE, nearest, rows_of, switched

SMALL_PLANE = {"domain.half_width": 24, "domain.points": 240}


@settings(max_examples=6)
@given(theta=st.floats(3.2, 6), b=st.floats(0.8, 1.5))
def test_the_fold_of_a_uniform_state_has_its_closed_form(computed, theta, b):
    gain = 4 * b / (b * b + 1)

    def equations(unknowns):
        u, mu = unknowns
        firing = 1 / (1 + np.exp(theta - mu * u))
        return gain * (firing - 1 / (1 + np.exp(theta))) - u, gain * mu * firing * (1 - firing) - 1

    u, mu = fsolve(equations, (0.85 * gain, (theta + 2) / (0.85 * gain)), xtol=1e-12)
    study = {
        "parameters": {"mu": 7.0, "theta": theta, "b": b},
        "domain": {"shape": "line", "half_width": 2, "points": 16},
        "start": {"formula": "3"},
        "continuation": {"range": [1, 7], "folds": 1, "eigenvalues": 0},
    }
    fold = rows_of(computed(study), "fold")
    assert (fold.mu.item(), fold["max"].item()) == pytest.approx((mu, u), abs=1e-7)


def test_marks_and_ends_are_exact_and_rows_are_sorted(computed):
    changes = {"continuation.range": [3.5, 5], "continuation.marks": [4.0, 4.5, 4.75, 9]}
    table = computed(QUICK_LINE, {**changes, "continuation.folds": 0}).table()
    special = table.isel(point=np.flatnonzero(table.kind != ""))
    assert special.kind.values.tolist() == [
        *["end"],
        *["mark"] * 3,
        "fold",
        "mark",
        "start",
        "mark",
        "end",
    ]
    assert np.delete(special.mu.values, 4).tolist() == [5, 4.75, 4.5, 4, 4, 4.5, 4.75, 5]
    assert (np.diff(table.arclength) > 0).all()
    assert sorted(table.point.values) == list(range(len(table.point)))
    assert table.residual.max() <= 1e-8


@pytest.mark.parametrize(("direction", "sign"), [("up", 1), ("down", -1)])
def test_one_direction_with_stability_off(computed, direction, sign):
    run = computed(QUICK_LINE, {"continuation.direction": direction, "continuation.eigenvalues": 0})
    table = run.table()
    assert (sign * table.arclength >= 0).all()
    assert rows_of(run, "fold").mu.item() == pytest.approx(
        {1: 5.264601, -1: 3.635461}[sign], abs=1e-4
    )
    assert table.unstable.isnull().all()
    assert run.info(0)["eigenvalues"] == []


@pytest.mark.parametrize(
    ("name", "bounds"), [("theta", [2, 6]), ("b", [0.1, 1.5]), ("G0", [-1, 1]), ("sigma", [1, 5])]
)
def test_any_parameter_can_be_continued(computed, name, bounds):
    changes = {"parameters.G0": 0.01, "continuation.parameter": name, "continuation.range": bounds}
    run = computed(QUICK_LINE, changes)
    table = run.table()
    assert table.residual.max() <= 1e-8
    assert {*table.kind.values[[0, -1]]} <= {"fold", "end"}
    # A fold in one parameter is a fold in any other.
    for point in rows_of(run, "fold").point.values:
        assert min(abs(value["real"]) for value in run.info(point)["eigenvalues"]) < 1e-6


def test_a_run_can_start_at_a_fold(computed):
    parent = computed(QUICK_LINE)
    start = {"run": str(parent.path), "point": nearest(parent, "fold", mu=5.26)}
    table = computed(
        {"start": start, "continuation": {"range": [4.5, 6], "eigenvalues": 4}}
    ).table()
    assert table.mu.values[[0, -1]].tolist() == [4.5, 4.5]
    assert sorted(table.unstable.values[[0, -1]]) == [0, 2]


@pytest.mark.parametrize("eigenvalues", [0, 6])
@pytest.mark.parametrize("points", [160, 240])
def test_the_hexagons_end_at_the_pitchfork_on_any_grid(computed, points, eigenvalues):
    changes = {"domain.points": points, "continuation.eigenvalues": eigenvalues}
    run = computed("hexagon-snake", {**SMALL_PLANE, **changes, "continuation.direction": "down"})
    assert len(rows_of(run, "fold").point) == 1
    end = run.table().isel(point=0)
    assert (end.kind, end.spots) == ("branch", 1)
    assert end.mu == pytest.approx(4.9965, abs={160: 2e-2, 240: 1e-3}[points])
    assert end.residual <= 1e-8


def test_a_radial_state_in_the_plane_stays_radial_through_the_pitchfork(computed):
    changes = {"start.pattern": "spot", "parameters.mu": 4.5, "continuation.direction": "up"}
    run = computed("hexagon-snake", {**SMALL_PLANE, **changes, "continuation.folds": 1})
    assert rows_of(run, "branch").mu[0] == pytest.approx(4.9965, abs=3e-3)
    assert rows_of(run, "fold").mu.item() == pytest.approx(5.4441, abs=3e-3)


def test_switching_into_a_subgroup_breaks_just_that_symmetry(computed):
    changes = {"continuation.direction": "up", "continuation.max_points": 24}
    parent = computed("hexagon-snake", {**SMALL_PLANE, **changes})
    children = {}
    for point in rows_of(parent, "branch").point.values:
        study = {
            **switched(parent, int(point)),
            "continuation": {"max_points": 6, "eigenvalues": 0},
        }
        child = computed(study)
        children[child.study.domain.symmetry] = child
        table = child.table()
        assert table.residual.max() <= 1e-8
        assert rows_of(child, "start").mu.item() == pytest.approx(
            parent.info(point)["mu"], abs=1e-3
        )
        ring = 12 * np.exp(1j * np.pi / 6 * np.arange(12))
        u = child.field(int(table.point[-1]))
        around = np.array([u.interp(x=z.real, y=z.imag, method="cubic") for z in ring])
        assert np.abs(around - np.roll(around, 2)).max() > 0.02
    assert sorted(children) == ["D2", "D3", "none"]


def test_only_a_branch_point_can_be_left(computed):
    parent = computed(QUICK_LINE, {"continuation.folds": 2})
    with pytest.raises(snaking.InputError, match=r"not a branch point\. Its branch points are \d+"):
        snaking.load_study(switched(parent, 1))


def test_a_stored_point_carries_over_to_another_grid_and_domain(computed):
    spot = computed({"job": "steady", "parameters": {"mu": 4.0}, "domain": {"shape": "radial"}})
    domain = {"shape": "plane", "symmetry": "D4", "half_width": 24}
    planar = computed({"job": "steady", "start": {"run": str(spot.path)}, "domain": domain})
    assert planar.study.parameters["mu"] == 4.0
    assert planar.info(0)["l2"] == pytest.approx(spot.info(0)["l2"], rel=1e-4)
    assert planar.info()["newton"][0] < 1e-2


@pytest.mark.parametrize("eigenvalues", [0, 6])
def test_a_narrow_gap_to_another_branch_is_not_jumped(computed, eigenvalues):
    keys = {"range": [3, 8], "direction": "up", "folds": 2, "eigenvalues": eigenvalues}
    study = {**QUICK_LINE, "domain": {"shape": "line"}, "continuation": keys}
    folds = rows_of(computed(study, {"parameters.b": 0.4262}), "fold")
    assert folds.mu.values == pytest.approx([6.04123, 4.24039], abs=1e-4)


@pytest.mark.parametrize("symmetry", ["D4", "D6"])
def test_a_radial_state_in_the_plane_has_each_branch_point_once(computed, symmetry):
    keys = {"direction": "up", "folds": 1, "range": [4, 5.4]}
    study = {"parameters": {"mu": 4.5}, "start": {"pattern": "spot"}, "continuation": keys}
    exact = rows_of(computed({**study, "domain": {"shape": "radial"}}), "branch").mu.values
    planar = computed({**study, "domain": {"symmetry": symmetry, "half_width": 20}})
    assert len(exact) == 5
    assert rows_of(planar, "branch").mu.values == pytest.approx(exact, abs=3e-3)


@pytest.mark.parametrize("start", [0.3, 1e-4])
def test_a_bump_loses_stability_where_its_input_changes_sign(computed, start):
    keys = {"parameter": "G0", "range": [-start, start], "eigenvalues": 4}
    run = computed(
        {**QUICK_LINE, "continuation": keys},
        {"parameters.G0": start, "parameters.mu": 4.0, "continuation.folds": 1},
    )
    branch = rows_of(run, "branch").isel(point=-1)
    assert (branch.G0.item(), branch.unstable.item()) == (pytest.approx(0, abs=1e-7), 0)


def test_a_faint_input_without_symmetry_leaves_small_residuals(computed):
    changes = {"parameters.G0": 1e-4, "domain.symmetry": "none", "continuation.folds": 3}
    run = computed(QUICK_LINE, {**changes, "continuation.direction": "up"})
    assert run.table().residual.max() <= 1e-8
    assert rows_of(run, "fold").mu.values == pytest.approx([5.2646, 3.4054, 5.1307], abs=1e-3)


def test_a_planar_symmetry_on_a_radial_start_means_the_plane(computed):
    spot = computed({"job": "steady", "parameters": {"mu": 4.0}, "domain": {"shape": "radial"}})
    assert (
        snaking.load_study({"start": {"run": spot.path}, "domain": {"symmetry": "D3"}}).domain.shape
        == "plane"
    )
