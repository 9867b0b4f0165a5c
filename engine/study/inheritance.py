"""A study that starts from a stored point takes its model, parameters and domain from there."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...store import Eigenvalue, Reader, StoreError
from ..errors import InputError
from ..model.kernels import KERNELS

# The symmetry that each family's eigenfunction keeps, and the turn, in degrees, that brings one
# of its mirrors onto the x axis. Any other keeps too little to impose.
_SUBGROUPS = {
    ("D6", "B1"): ("D3", 0),
    ("D6", "B2"): ("D3", 90),
    ("D6", "E2"): ("D2", 0),
    ("D4", "B1"): ("D2", 0),
    ("D4", "B2"): ("D2", 45),
}


def subgroup(symmetry: str, label: str) -> tuple[str, float]:
    """The symmetry of the branch that bifurcates along a family, and its turn in radians."""
    if label in ("A", "A1", "even", "m=0"):
        return symmetry, 0.0
    if symmetry == "radial":
        orders = (n for n in (6, 4, 3, 2) if int(label.removeprefix("m=")) % n == 0)
        return next((f"D{n}" for n in orders), "none"), 0.0
    name, degrees = _SUBGROUPS.get((symmetry, label), ("none", 0))
    return name, math.radians(degrees)


def crossing(eigenvalues: list[Eigenvalue]) -> Eigenvalue:
    """The eigenvalue that makes a branch point. Of two that cross together, the symmetric one."""
    candidates = [value for value in eigenvalues if not value.neutral]
    nearest = min(abs(value.real) for value in candidates)
    tied = [value for value in candidates if abs(value.real) <= nearest + 1e-12]
    return min(tied, key=lambda value: value.symmetry not in ("A1", "even", "m=0"))


def inherit(given: Mapping[str, Any]) -> Mapping[str, Any]:
    start = dict(given.get("start", {}))
    if "run" not in start:
        return given
    path = Path(start["run"]).expanduser().resolve()
    try:
        reader = Reader(path)
        attributes = reader.attributes()
        point = int(start.get("point", attributes["points"] - 1))
        eigenvalues = reader.eigenvalues(point)
        row = {name: column[0] for name, column in reader.table(point).items()}
    except StoreError as error:
        raise InputError(f"start.run: {error}") from None
    parent = attributes["study"]
    start |= {"run": str(path), "point": point}

    parameters = {name: float(row.get(name, value)) for name, value in parent["parameters"].items()}
    model = {**parent["model"], **given.get("model", {})}
    if model["kernel"] != parent["model"]["kernel"]:
        # pde4 and pde8 give the same names to different coefficients.
        old = KERNELS[parent["model"]["kernel"]].defaults
        parameters = {name: value for name, value in parameters.items() if name not in old}

    domain, stated = dict(parent["domain"]), given.get("domain", {})
    continuation = dict(given.get("continuation", {}))
    if start.get("switch"):
        if row["kind"] != "branch" or not eigenvalues:
            points = [str(n) for n, kind in enumerate(reader.table()["kind"]) if kind == "branch"]
            advice = f"Its branch points are {', '.join(points)}." if points else "It has none."
            if not eigenvalues:
                advice = "Compute that run with stability on, which finds them."
            raise InputError(
                f"start.switch: point {point} of {path} is not a branch point. {advice}"
            )
        domain = _bifurcating_domain(domain, crossing(eigenvalues).symmetry)
        if start.get("onto") == "periodic":
            domain = {"shape": domain["shape"], "symmetry": "even"}
        if (
            continuation.setdefault("parameter", parent["continuation"]["parameter"])
            == (parent["continuation"]["parameter"])
        ):
            continuation.setdefault("range", parent["continuation"]["range"])
    return {
        **given,
        "model": model,
        "parameters": {**parameters, **given.get("parameters", {})},
        "domain": _merged(domain, stated),
        "start": start,
        "continuation": continuation,
    }


def _bifurcating_domain(domain: dict[str, Any], label: str) -> dict[str, Any]:
    symmetry = subgroup(domain["symmetry"], label)[0]
    if symmetry == domain["symmetry"]:
        return domain
    if domain["shape"] in ("line", "plane"):
        return {**domain, "symmetry": symmetry}
    if domain["shape"] == "sector" and symmetry == "D6":
        return {**domain, "symmetry": symmetry}
    return {"shape": "plane", "symmetry": symmetry}


def _merged(domain: dict[str, Any], stated: Mapping[str, Any]) -> dict[str, Any]:
    """The parent's domain under the study's, less whatever the study's keys make unsuitable."""
    if stated.get("shape", domain["shape"]) != domain["shape"]:
        return dict(stated)
    merged = {**domain, **stated}
    if merged["symmetry"] != domain["symmetry"]:
        if "cell" not in stated and merged["symmetry"] in ("D3", "D4", "D6"):
            merged.pop("cell", None)
        if "angles" not in stated:
            merged.pop("angles", None)
    if "half_width" in stated and "points" not in stated and "points" in domain:
        ratio = stated["half_width"] / domain["half_width"]
        merged["points"] = max(16, 2 * round(domain["points"] * ratio / 2))
    return merged
