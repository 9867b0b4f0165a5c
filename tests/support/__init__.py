"""Small helpers shared by the tests."""

import time

import numpy as np

import snaking
from snaking.engine.device import CPU
from snaking.engine.problem import Problem
from snaking.engine.study.building import domain_of, model_of

# A branch with a fold and branch points that takes about a second.
QUICK_LINE = {
    "title": "One bump",
    "parameters": {"mu": 4.5, "theta": 3.5},
    "domain": {"shape": "line", "half_width": 30, "points": 512},
    "start": {"spots": [0]},
    "continuation": {"range": [3, 6], "folds": 1, "eigenvalues": 6},
}


def problem_of(source, changes=None, device=CPU):
    study = snaking.load_study(source, changes)
    return Problem(model_of(study), domain_of(study, device)), dict(study.parameters)


def rows_of(run, kind):
    """The rows of one kind, in order along the branch."""
    table = run.table()
    return table.isel(point=np.flatnonzero(table.kind == kind))


def nearest(run, kind, **values):
    """The number of the point of some kind that is nearest the given values."""
    rows = rows_of(run, kind)
    return int(rows.point[sum(abs(rows[name] - v) for name, v in values.items()).values.argmin()])


def growth_rates(run, point):
    values = run.eigenvalues(point)
    return values["real"].values[~values["neutral"].values]


def switched(run, point, **start):
    return {"start": {"run": str(run.path), "point": point, "switch": True, **start}}


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return result
