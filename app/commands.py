"""What each command does. Results go to standard output and messages to standard error."""

import csv
import json
import sys
from argparse import Namespace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..engine import presets
from ..engine.errors import ComputationError, InputError
from ..engine.results import Run, plain
from ..engine.study import Study, load_study, parse_setting
from ..store import StoreError


def dispatch(options: Namespace) -> int:
    if options.version:
        print(version("snaking"))
        return 0
    try:
        _COMMANDS[options.command](options)
    except (InputError, StoreError, ComputationError) as error:
        print(f"snaking: {error}", file=sys.stderr)
        return 1 if isinstance(error, ComputationError) else 2
    return 0


def _serve(options: Namespace) -> None:
    from .server import serve

    serve(options.runs, address=options.address, port=options.port, show=not options.no_browser)


def _presets(options: Namespace) -> None:
    if options.name:
        print(presets.text(options.name), end="")
        return
    width = max(map(len, presets.names()))
    for name in presets.names():
        print(f"{name:{width}}  {presets.summary(name)}")


def _study(options: Namespace) -> Study:
    return load_study(options.study, dict(map(parse_setting, options.set)))


def _run(options: Namespace) -> None:
    _compute(_study(options), options.out)


def _refine(options: Namespace) -> None:
    keys = {
        "run": options.run,
        "point": options.point,
        "what": "domain" if options.domain else "grid",
    }
    _compute(load_study({}, {f"refine.{name}": value for name, value in keys.items()}), options.out)


def _compute(study: Study, out: Path | None) -> None:
    from ..engine.jobs.job import run_study
    from .progress import progress_bar

    with progress_bar(study.title) as watcher:
        run = run_study(study, out, watcher)
    info = run.info()
    for warning in info["warnings"]:
        print(f"snaking: warning: {warning}", file=sys.stderr)
    kept = f"{run.path} holds {info['points']} point{'s' * (info['points'] != 1)}"
    if info["status"] != "finished":
        raise ComputationError(f"{info['message']} {kept}.")
    print(f"{info['message']} {kept}, computed in {info['seconds']:.1f} s.", file=sys.stderr)


def _table(options: Namespace) -> None:
    columns = Run(options.run).columns()
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(map(plain, columns, row) for row in zip(*columns.values(), strict=True))


def _print_json(value: Any) -> None:
    print(json.dumps(value, indent=2))


def _info(options: Namespace) -> None:
    _print_json(Run(options.run).info(options.point))


def _export(options: Namespace) -> None:
    from ..engine.export import export_solution

    export_solution(Run(options.run), options.point, options.out)


def _figure(options: Namespace) -> None:
    from .figures.diagram import save_diagram

    save_diagram([Run(path) for path in options.runs], options.out)


def _kernel(options: Namespace) -> None:
    from ..engine.kernel_report import describe_kernel

    _print_json(describe_kernel(_study(options), fit=options.fit, most_d=options.most_d))


def _paper(options: Namespace) -> None:
    from .figures.paper import draw_paper

    for path in draw_paper(options.out, figures=options.figure):
        print(path)


_COMMANDS = {
    "serve": _serve,
    "presets": _presets,
    "run": _run,
    "refine": _refine,
    "table": _table,
    "info": _info,
    "export": _export,
    "figure": _figure,
    "kernel": _kernel,
    "paper": _paper,
}
