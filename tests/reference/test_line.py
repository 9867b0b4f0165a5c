"""Values on the line from an independent solver: μ to 1e-4, and l2 to 0.5%."""

import pytest

from support import nearest, rows_of, switched

pytestmark = pytest.mark.xdist_group("line")

ODD = [3.635461, 5.264601, 3.405354, 5.130668, 3.398937, 5.130126, 3.398839, 5.130124]
EVEN = [3.444242, 5.138505, 3.399646, 5.130159]
TURING = 12.119189


def close(values):
    return pytest.approx(values, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "folds"), [("line-odd", ODD), ("line-even", EVEN), ("line-periodic", [3.235563])]
)
def test_folds_and_the_return_to_rest(computed, name, folds):
    run = computed(name)
    assert rows_of(run, "fold").mu.values[: len(folds)] == close(folds)
    end = run.table().isel(point=0)
    assert (end.kind, end.l2, end.mu) == ("branch", 0, close(TURING))
    assert "returns to u = 0" in run.info()["message"]


def test_one_bump(computed):
    start = computed("line-odd").info(0)
    assert (start["max"], start["l2"], start["unstable"]) == (
        pytest.approx(2.09750, abs=1e-4),
        close(3.29785),
        0,
    )


def test_pitchforks_are_kept_apart_from_the_folds_beside_them(computed):
    assert rows_of(computed("line-odd"), "branch").mu.values[1:3] == close([5.264406, 3.405566])
    even = computed("line-even")
    assert rows_of(even, "branch").mu.values[1:3] == close([3.455109, 5.138504])
    gap = rows_of(even, "fold").mu.values[1] - rows_of(even, "branch").mu.values[2]
    assert 0 < gap < 2e-6


def test_the_first_ladder_joins_the_odd_snake_to_the_even(computed):
    odd = computed("line-odd")
    ladder = (
        computed(switched(odd, nearest(odd, "branch", mu=5.264406))).table().isel(point=[0, -1])
    )
    assert ladder.kind.values.tolist() == ["start", "branch"]
    assert ladder.mu.values == close([5.264406, 3.455109])
    assert ladder.l2.values == pytest.approx([3.5520, 3.3449], abs=1e-4)


@pytest.mark.parametrize(
    ("onto", "fold"), [("odd", ODD[0]), ("even", EVEN[0]), ("periodic", 3.235563)]
)
def test_branches_leave_rest_at_the_reversible_hopf_point(computed, onto, fold):
    rest = computed("line-rest")
    hopf = rows_of(rest, "branch")
    assert hopf.mu.values == close([TURING])
    run = computed(switched(rest, hopf.point.item(), onto=onto), {"continuation.folds": 1})
    assert rows_of(run, "fold").mu.values == close([fold])
