"""Other people's models, and two-parameter results, from an independent solver."""

import pytest

from support import nearest, rows_of

pytestmark = pytest.mark.xdist_group("own models")

SWIFT_HOHENBERG = [0.2418, 0.3181, 0.2890, 0.3314, 0.2540, 0.3314, 0.2924, 0.3320, 0.2610, 0.3196]


@pytest.mark.parametrize("folds", [2, 10])
@pytest.mark.slow
def test_swift_hohenberg_hexagon_patches(computed, folds):
    run = computed("swift-hohenberg-hexagons", {"continuation.folds": folds})
    assert rows_of(run, "fold").m.values[::-1] == pytest.approx(SWIFT_HOHENBERG[:folds], abs=1e-3)
    assert run.info(0)["unstable"] == 0
    assert run.eigenvalues(0)["neutral"].sum() == 3


def test_a_bump_in_a_modulated_medium(computed):
    run = computed("modulated-medium", {"continuation.folds": 1})
    assert (run.info(0)["max"], run.info(0)["l2"]) == pytest.approx((1.09976, 2.15938), abs=1e-5)
    assert rows_of(run, "fold").h.values == pytest.approx([0.39427, 0.55962], abs=1e-5)
    assert not run.eigenvalues(0)["neutral"].any()


@pytest.mark.parametrize(
    ("kind", "start", "end"), [("fold", 3.4306, 3.3964), ("branch", 4.9965, 5.7020)]
)
@pytest.mark.slow
def test_the_radial_spots_fold_and_pitchfork_are_tracked_in_b(computed, kind, start, end):
    parent = computed("radial-snake", {"continuation.folds": 1})
    study = {
        "job": "tracking",
        "start": {"run": parent.path, "point": nearest(parent, kind, mu=start)},
    }
    last = (
        computed({**study, "continuation": {"parameter": "b", "range": [0.4, 0.44]}})
        .table()
        .isel(point=-1)
    )
    assert (last.kind, last.b, last.mu) == ("end", 0.44, pytest.approx(end, abs=1e-3))


@pytest.mark.parametrize("folds", [1, pytest.param(9, marks=pytest.mark.slow)])
def test_the_oscillatory_kernel_typed_in_real_space(computed, folds):
    changes = {"continuation.folds": folds, "continuation.eigenvalues": 0}
    typed = computed("hexagon-snake", {**changes, "model.w": "exp(-b*r)*(b*sin(r) + cos(r))"})
    expected = rows_of(computed("hexagon-snake", changes), "fold").mu.values
    assert rows_of(typed, "fold").mu.values == pytest.approx(expected, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pinning-b", "pinning-theta", "input-region"])
def test_a_regions_edges_are_the_folds_of_a_direct_continuation(computed, name):
    run = computed(name)
    first, second = run.study.varied
    value = run.study.continuation.range[name != "pinning-theta"]
    edges = rows_of(run, "end")
    edges = edges[first].values[edges[second].values == value]
    changes = {
        "job": "continuation",
        f"parameters.{second}": value,
        f"parameters.{first}": edges.mean(),
    }
    changes |= {"continuation.parameter": first, "continuation.range": run.study.tracking.range}
    direct = computed(name, {**changes, "continuation.folds": 1, "continuation.eigenvalues": 0})
    print(name, rows_of(run, "end")[[first, second]].to_pandas())
    assert edges == pytest.approx(rows_of(direct, "fold")[first].values, abs=1e-3)
    assert run.info()["warnings"] == []


@pytest.mark.slow
def test_a_deep_square_medium_stabilises_the_square(computed):
    run = computed("square-medium")
    table = run.table()
    assert (table.spots == 4).all()
    assert (table.a[0], table.l2[0]) == (0, pytest.approx(26.945, 5e-3))
    assert table.unstable.values[[0, -1]].tolist() == [1, 0]
    assert rows_of(run, "branch").a.values == pytest.approx([0.85], abs=0.01)
