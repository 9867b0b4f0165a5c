"""Radial states from an independent solver: μ to 1e-3, and l2 to 0.5%."""

import numpy as np
import pytest

from support import nearest, rows_of, switched

pytestmark = pytest.mark.xdist_group("radial")

FOLDS = {
    "oscillatory": [3.4306, 5.4441, 4.0706, 4.3628, 3.6986, 3.9578, 3.5109, 3.7774],
    "pde4": [3.5906, 5.0370, 3.2497, 3.5696, 3.0001, 3.2220, 2.8619, 3.0459],
    "pde8": [3.3824, 5.9751, 4.3677, 4.6677, 3.9510, 4.2221, 3.7499, 4.0145],
}
P = {"oscillatory": 4.9965, "pde4": 4.8897, "pde8": 5.3819}
FIRST = {"continuation.folds": 1}


def pitchfork(run):
    return run.info(int(rows_of(run, "branch").point[0]))


@pytest.mark.parametrize("kernel", FOLDS)
def test_the_spot_is_stable_from_its_fold_until_m_6_crosses(computed, kernel):
    run = computed("radial-snake", {**FIRST, "model.kernel": kernel})
    assert rows_of(run, "fold").mu.values == pytest.approx(FOLDS[kernel][:2], abs=1e-3)
    point, table = pitchfork(run), run.table()
    assert point["mu"] == pytest.approx(P[kernel], abs=1e-3)
    crossing = [
        v["symmetry"] for v in point["eigenvalues"] if abs(v["real"]) < 1e-3 and not v["neutral"]
    ]
    assert crossing == ["m=6", "m=6"]
    assert ((table.unstable == 0) == (table.arclength <= point["arclength"])).all()


@pytest.mark.slow
def test_norms_and_another_kernel_width(computed):
    run = computed("radial-snake", FIRST)
    assert (rows_of(run, "fold").l2[0], pitchfork(run)["l2"]) == pytest.approx(
        (8.603, 14.431), 5e-3
    )
    run = computed("radial-snake", {**FIRST, "parameters.b": 0.44})
    assert (rows_of(run, "fold").mu[0], pitchfork(run)["mu"]) == pytest.approx(
        (3.3964, 5.7020), abs=1e-3
    )


@pytest.mark.slow
@pytest.mark.parametrize("kernel", FOLDS)
def test_the_whole_snake(computed, kernel):
    run = computed("radial-snake", {"model.kernel": kernel})
    assert rows_of(run, "fold").mu.values == pytest.approx(FOLDS[kernel], abs=1e-3)


def test_the_spot_fades_into_the_turing_point(computed):
    changes = {
        "continuation.range": [2, 35],
        "continuation.direction": "down",
        "continuation.eigenvalues": 0,
    }
    end = computed("radial-snake", changes).table().isel(point=0)
    assert (end.kind, end.l2, end.mu) == ("branch", 0, pytest.approx(30.32050, abs=1e-4))


def test_switching_at_p_leads_to_the_seven_spots(computed):
    parent = computed("radial-snake", FIRST)
    run = computed(switched(parent, nearest(parent, "branch", mu=4.9965)), FIRST)
    assert (run.study.domain.shape, run.study.domain.symmetry) == ("plane", "D6")
    fold = rows_of(run, "fold")
    assert (fold.mu.item(), fold.spots.item()) == (pytest.approx(2.5016, abs=1e-3), 7)


@pytest.mark.parametrize("kernel", ["pde4", "pde8"])
@pytest.mark.slow
def test_the_radial_pde_converges_at_second_order(computed, kernel):
    def special_points(changes):
        run = computed(
            "radial-snake", {**FIRST, "model.kernel": kernel, "parameters.mu": 4.0, **changes}
        )
        return np.array([rows_of(run, "fold").mu[0], pitchfork(run)["mu"]])

    sector = {"domain.shape": "sector", "domain.symmetry": "radial", "domain.half_width": 50}
    exact = special_points({})
    errors = [special_points({**sector, "domain.points": n}) - exact for n in (500, 1000)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.25)


def test_the_spot_leaves_rest_at_the_turing_point(computed):
    keys = {"range": [3, 32], "direction": "up", "eigenvalues": 2}
    rest = computed("radial-snake", {"start.pattern": "rest", "continuation": keys})
    turing = rows_of(rest, "branch")
    assert turing.mu.values == pytest.approx([30.32050], abs=1e-4)
    run = computed(switched(rest, turing.point.item()), {**FIRST, "continuation.eigenvalues": 0})
    assert rows_of(run, "fold").mu.values == pytest.approx([3.4306], abs=1e-3)
