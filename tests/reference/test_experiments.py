"""Simulations and the Newton test, against an independent solver: l2 to 0.5%."""

import pytest

pytestmark = pytest.mark.xdist_group("experiments")


def frame(run, time):
    table = run.table()
    row = run.info(table.point[table.time == time].item())
    return pytest.approx(row["l2"], rel=5e-3), row["spots"]


@pytest.mark.slow
def test_the_spot_is_a_slow_transient(computed):
    run = computed("spot", {"simulation.time": 80, "simulation.save_every": 5})
    assert frame(run, 15) == (8.9931, 1)
    assert run.info(3)["max"] == pytest.approx(3.2324, rel=1e-3)
    assert run.info(12)["spots"] == 0
    assert "decayed to zero" in run.info()["message"]


@pytest.mark.slow
def test_hexagonal_patches(computed):
    patch = computed("hexagon-patch")
    assert (frame(patch, 1), frame(patch, 15)) == ((38.083, 7), (52.743, 13))
    assert frame(computed("hexagon-invasion", {"simulation.time": 15}), 15) == (105.03, 37)


@pytest.mark.slow
def test_the_invasion_fills_the_domain(computed):
    assert computed("hexagon-invasion").table().edge[-1] > 0.5


@pytest.mark.slow
def test_the_square_shears_into_a_rhombus(computed):
    run = computed("square-transient")
    assert (frame(run, 30), frame(run, 100)) == ((26.945, 4), (30.313, 4))


@pytest.mark.slow
@pytest.mark.parametrize(("sigma", "spots"), [(9, [7]), (9.5, [10, 12]), (10, [6, 14, 16])])
def test_the_input_selects_a_pattern(computed, sigma, spots):
    norm, count = frame(computed("input-selection", {"parameters.sigma": sigma}), 150)
    assert count in spots
    assert sigma != 9 or norm == 47.25


@pytest.mark.parametrize("points", [256, 512, 1024])
@pytest.mark.slow
def test_newton_returns_in_as_many_iterations_on_any_grid(computed, points):
    run = computed("newton-test", {"domain.points": points})
    info, row = run.info(), run.info(0)
    assert (row["l2"], row["spots"], row["unstable"]) == (pytest.approx(81.643, 5e-3), 16, 0)
    assert info["perturbation"]["distance"] < 1e-5
    assert info["newton"][0] > 0.8
    assert len(info["newton"]) - 1 <= 8
