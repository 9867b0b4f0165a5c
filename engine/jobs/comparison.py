"""How far a refined run has moved from the one that it redoes."""

from typing import Any

import numpy as np

from ..results import Run


def compare(run: Run) -> tuple[dict[str, Any], str]:
    """The largest changes, by the name of what changed, and a sentence that gives them."""
    keys, name = run.study.refine, run.study.continuation.parameter
    assert keys.run is not None
    parent = Run(keys.run)
    if keys.point is None:
        pairs, what = _matching(parent, run), "its special points"
    else:
        pairs, what = [(parent.row(keys.point), run.row(0))], "the point"
    how = "finer grid" if keys.what == "grid" else "larger domain"
    if pairs is None:
        return (
            {},
            f"On the {how} the branch has other folds or ends: trust neither, and refine again.",
        )

    # A tracking run is pinned in its second parameter, and free in the first.
    name = run.study.tracking.parameter or name
    moved: dict[str, Any] = {
        name: max(abs(old.get(name, new[name]) - new[name]) for old, new in pairs),
        "l2": max(abs(old["l2"] - new["l2"]) / max(old["l2"], 1e-12) for old, new in pairs),
    }
    sentence = (
        f"On the {how} {what} moved by {moved[name]:.1e} in {name} and {moved['l2']:.1e} of l2"
    )
    if keys.point is not None:
        axes = parent.axes(min(parent.study.domain.points, 400))
        moved["u"] = float(np.abs(parent.sample(keys.point, axes) - run.sample(0, axes)).max())
        sentence += f", and u by {moved['u']:.1e}"
    counts = [(old["unstable"], new["unstable"]) for old, new in pairs if new["kind"] != "fold"]
    moved["stability_changed"] = any(a != b for a, b in counts if None not in (a, b))
    return moved, sentence + (". Its stability changed." if moved["stability_changed"] else ".")


def _matching(parent: Run, run: Run) -> list[tuple[dict[str, Any], dict[str, Any]]] | None:
    def special(one: Run) -> list[dict[str, Any]]:
        columns = one.columns()
        chosen = np.isin(columns["kind"], ("start", "fold", "cusp", "mark"))
        # An end at a bound or a bifurcation counts. One at the limit of points is anywhere.
        ends, keys = np.array([0, -1]), one.study.continuation
        exact = np.isin(columns[keys.parameter][ends], keys.range) | (
            columns["kind"][ends] == "branch"
        )
        chosen[ends] |= exact | (one.study.job == "simulation")
        return [one.row(int(point)) for point in columns["point"][chosen]]

    old, new = special(parent), special(run)
    same = [row["kind"] for row in old] == [row["kind"] for row in new]
    return list(zip(old, new, strict=True)) if same else None
