"""Planar branches from an independent solver: μ to 1e-3, l2 to 0.5%, eigenvalues to 2e-3."""

import numpy as np
import pytest

from support import growth_rates, nearest, rows_of

pytestmark = pytest.mark.xdist_group("plane")

SPOTS = [7, 7, 13, 13, 19, 19, 31, 31, 37, 37]
HEXAGONS = {
    "oscillatory": [2.5016, 3.1588, 2.5405, 2.7149, 2.3680, 3.0320, 2.3752, 2.6109, 2.3442, 2.9656],
    "pde8": [2.5708, 3.3526, 2.5999, 2.7951, 2.4345, 3.1646, 2.4294, 2.7009, 2.4114, 3.0539],
    "pde4": [2.5595, 2.8959, 2.4953, 2.5128, 2.3080, 2.6188, 2.2715, 2.3253, 2.2364, 2.4903],
}
NORMS = [30.875, 45.079, 49.638, 58.258, 60.971, 81.353, 83.436, 97.589, 94.235, 117.283]


def test_the_hexagonal_snake(computed):
    run = computed("hexagon-snake")
    folds, table = rows_of(run, "fold"), run.table()
    assert folds.mu.values == pytest.approx(HEXAGONS["oscillatory"], abs=1e-3)
    assert folds.l2.values == pytest.approx(NORMS, rel=5e-3)
    assert folds.spots.values.tolist() == SPOTS
    end = table.isel(point=0)
    assert (end.kind, end.mu, end.l2) == (
        "branch",
        pytest.approx(4.9965, abs=1e-3),
        pytest.approx(14.431, 5e-3),
    )
    assert table.residual.max() <= 1e-8
    assert run.info()["warnings"] == []
    # Stability never changes but at a special point.
    regular = ~np.isin(table.kind, ["fold", "branch"])
    assert not np.diff(table.unstable)[regular[1:] & regular[:-1]].any()


@pytest.mark.parametrize(
    ("norm", "unstable", "leading"),
    [
        (40.510, 0, [-0.1352, -0.1352, -0.1496, -0.1496, -0.1870, -0.2823, -0.3089, -0.3089]),
        (45.598, 6, [0.6194, 0.6092, 0.6092, 0.5920, 0.5920, 0.5877]),
        (77.094, 0, [-0.0629, -0.0629, -0.0690, -0.0690, -0.1234, -0.1252]),
        (80.895, 12, []),
        (113.441, 0, [-0.0338, -0.0338, -0.0384, -0.0384]),
    ],
)
def test_its_spectra(computed, norm, unstable, leading):
    run = computed("hexagon-snake")
    point = 0 if norm == 40.510 else nearest(run, "mark", l2=norm)
    row = run.info(point)
    assert (row["mu"], row["l2"], row["unstable"]) == (2.8, pytest.approx(norm, 5e-3), unstable)
    assert growth_rates(run, point)[: len(leading)] == pytest.approx(leading, abs=2e-3)
    assert len(row["eigenvalues"]) >= 20
    assert sorted(v["symmetry"] for v in row["eigenvalues"] if v["neutral"]) == ["A2", "E1", "E1"]


@pytest.mark.slow
def test_the_quincunx_lies_on_an_isola(computed):
    run = computed("quincunx-isola", {"continuation.eigenvalues": 0})
    assert run.info()["closed"]
    assert rows_of(run, "fold").mu.values == pytest.approx(
        [3.5711, 3.2123, 4.4577, 3.3681], abs=1e-3
    )
    assert run.table().l2.values[[0, -1]] == pytest.approx([25.22, 25.22], rel=5e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("kernel", "end"), [("pde4", 4.8897), ("pde8", 5.3819)])
def test_the_rational_kernels(computed, kernel, end):
    run = computed("hexagon-snake", {"model.kernel": kernel})
    assert rows_of(run, "fold").mu.values == pytest.approx(HEXAGONS[kernel], abs=1e-3)
    assert rows_of(run, "fold").spots.values.tolist() == SPOTS
    assert run.table().mu[0] == pytest.approx(end, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "folds", "spots"),
    [
        (
            "triangle-snake",
            [2.8047, 3.4154, 2.6181, 3.1826, 2.4222, 3.0505, 2.4044, 2.9835, 2.5124, 2.6602],
            [3, 6, 12, 18, 21],
        ),
        (
            "two-spot-snake",
            [3.0771, 3.5093, 2.7099, 3.2970, 2.5762, 2.7832, 2.4537, 3.0563, 2.4143, 3.0410],
            [2, 4, 8, 10, 14],
        ),
    ],
)
def test_other_symmetries(computed, name, folds, spots):
    found = rows_of(computed(name), "fold")
    assert found.mu.values == pytest.approx(folds, abs=1e-3)
    assert found.spots.values[::2].tolist() == spots


@pytest.mark.slow
def test_the_published_set_up_with_no_symmetry_and_a_faint_input(computed):
    domain = {"symmetry": "none", "cell": "square", "half_width": 60, "points": 1024}
    keys = {"direction": "up", "folds": 1}
    run = computed({"parameters": {"mu": 3.1, "G0": 1e-4}, "domain": domain, "continuation": keys})
    assert rows_of(run, "fold").mu.values == pytest.approx([3.1588], abs=1e-3)
    assert run.table().residual.max() <= 1e-8


def sector_folds(computed, kernel, points, angles, folds):
    changes = {"domain.points": points, "domain.angles": angles, "continuation.folds": folds}
    changes |= {"continuation.eigenvalues": 0}
    return rows_of(computed(f"{kernel}-sector", changes), "fold").mu.values


@pytest.mark.parametrize("kernel", ["pde4", "pde8"])
@pytest.mark.slow
def test_the_published_sector_snakes_like_the_plane_and_says_what_it_judges(computed, kernel):
    run = computed(f"{kernel}-sector", {"continuation.folds": 2})
    assert rows_of(run, "fold").mu.values == pytest.approx(HEXAGONS[kernel][:3], abs=1e-2)
    assert run.table().kind[0] == "branch"
    assert "judged only" in run.info()["warnings"][0]


@pytest.mark.slow
@pytest.mark.parametrize("kernel", ["pde4", "pde8"])
def test_the_sector_converges_at_second_order_to_the_plane(computed, kernel):
    coarse, fine = (sector_folds(computed, kernel, points, 120, 9) for points in (300, 600))
    errors = [np.linalg.norm(folds - HEXAGONS[kernel]) for folds in (coarse, fine)]
    print(f"{kernel}: errors {errors}, extrapolated {(4 * fine - coarse) / 3 - HEXAGONS[kernel]}")
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.3)
    assert (4 * fine - coarse) / 3 == pytest.approx(HEXAGONS[kernel], abs=1e-3)
