"""The project as a whole: what a wheel holds, and which package may import which."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = {
    "api": "snaking",
    "app": "snaking/app",
    "engine": "snaking/engine",
    "store": "snaking/store",
}


def test_a_wheel_of_what_the_dockerfile_copies_works_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    source.mkdir()
    for line in re.findall(r"^COPY (.*) \S+$", (ROOT / "Dockerfile").read_text(), re.MULTILINE):
        for name in line.split():
            if (ROOT / name).is_dir():
                shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__py*"))
            else:
                shutil.copy(ROOT / name, source)
    expected = {
        f"{target}/{file.relative_to(source / folder).as_posix()}"
        for folder, target in FOLDERS.items()
        for file in (source / folder).rglob("*.*")
    }
    build = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "-w", tmp_path, source]
    subprocess.run(build, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if name.startswith("snaking/")} == expected
        wheel.extractall(site)

    def python(*arguments):
        environment = {**os.environ, "PYTHONPATH": str(site)}
        return subprocess.check_output(
            [sys.executable, *arguments], cwd=tmp_path, env=environment, text=True
        )

    assert python("-c", "import snaking.store; print(snaking.store.__file__)").startswith(str(site))
    python("-m", "snaking", "run", "line-odd", "--set", "job=steady", "--out", "a.zarr")
    assert json.loads(python("-m", "snaking", "info", "a.zarr"))["points"] == 1


@pytest.mark.parametrize(
    ("package", "banned"),
    [
        ("store", {"app", "engine", "panel", "bokeh", "holoviews", "matplotlib", "cupy"}),
        ("engine", {"app", "panel", "bokeh", "holoviews", "matplotlib", "cupy", "cupyx"}),
    ],
)
def test_imports_run_one_way(package, banned):
    for file in (ROOT / package).rglob("*.py"):
        imported = set()
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported |= (
                    {node.module.split(".")[0]} if node.module else {a.name for a in node.names}
                )
        allowed = {"cupy", "cupyx"} if file.name == "device.py" else set()
        assert imported & banned <= allowed, file
