"""The GPU path, as far as it can be checked without a GPU; and parity where there is one."""

import importlib

import numpy as np
import pytest

import snaking
from snaking.engine.device import CPU, select_device
from snaking.engine.jobs.points import points_of
from snaking.engine.point import measure
from support import QUICK_LINE, problem_of
from support.standin import standin_device

PLANE = {
    "domain.half_width": 16,
    "domain.points": 96,
    "start.settle": 10,
    "continuation.eigenvalues": 6,
}
STUDIES = {
    "line": (QUICK_LINE, {"continuation.folds": 2, "continuation.direction": "up"}),
    "D6": ("hexagon-snake", {**PLANE, "continuation.folds": 1, "continuation.direction": "up"}),
    "none": ("triangle-snake", {**PLANE, "domain.symmetry": "none", "continuation.max_points": 1}),
    "radial": ("radial-snake", {"domain.points": 200, "continuation.max_points": 3}),
    "simulation": ("spot", {**PLANE, "simulation.time": 2}),
}
HAS_GPU = select_device("auto").xp is not np


def rows_on(device, name):
    study = snaking.load_study(*STUDIES[name])
    problem = problem_of(study, device=device)[0]
    points = points_of(study, problem, lambda message=None: None)
    records = [measure(problem, point, study.axis, 6) for point, _ in points]
    special = [record.row for record in records if record.kind]
    return np.array([[row["mu"], row["l2"], row.get("unstable", 0)] for row in special])


@pytest.mark.parametrize("name", STUDIES)
def test_jobs_run_on_arrays_that_refuse_to_mix_with_numpy(name):
    device, transfers, _ = standin_device()
    assert rows_on(device, name) == pytest.approx(rows_on(CPU, name), abs=1e-6)
    assert transfers


def test_every_name_that_the_jobs_use_is_in_cupy():
    pytest.importorskip("cupy")
    device, _, used = standin_device()
    for name in STUDIES:
        rows_on(device, name)
    for module, _, name in (name.rpartition(".") for name in used):
        assert hasattr(importlib.import_module(module), name), f"{module}.{name}"


@pytest.mark.skipif(not HAS_GPU, reason="no GPU")
@pytest.mark.parametrize("name", STUDIES)
def test_a_gpu_agrees_with_the_cpu(name):
    assert rows_on(select_device("gpu"), name) == pytest.approx(rows_on(CPU, name), abs=1e-3)


@pytest.mark.skipif(HAS_GPU, reason="there is a GPU")
def test_a_missing_gpu_is_explained(tmp_path):
    assert "no GPU: CuPy" in select_device("auto").name
    with pytest.raises(snaking.InputError, match="No GPU can be used: CuPy"):
        snaking.run(QUICK_LINE, {"device": "gpu"}, out=tmp_path / "a.zarr")
    assert not list(tmp_path.iterdir())
