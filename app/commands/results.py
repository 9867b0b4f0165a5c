"""The commands that read a run's numbers."""

import sys
from argparse import Namespace
from pathlib import Path

from . import AddCommand, print_json


def register(command: AddCommand) -> None:
    sub = command("table", "print a run's points as CSV", _table)
    sub.add_argument("run", type=Path, metavar="RUN")

    sub = command("info", "print a run's status, or a point and its eigenvalues, as JSON", _info)
    sub.add_argument("run", type=Path, metavar="RUN")
    sub.add_argument("--point", type=int, metavar="N")

    sub = command("export", "write one solution as .npz, .mat, .nc or .csv", _export)
    sub.add_argument("run", type=Path, metavar="RUN")
    sub.add_argument("--point", type=int, required=True, metavar="N")
    sub.add_argument("--out", type=Path, required=True, metavar="FILE")


def _table(options: Namespace) -> None:
    from ...engine.results import Run

    sys.stdout.write(Run(options.run).csv())


def _info(options: Namespace) -> None:
    from ...engine.results import Run

    print_json(Run(options.run).info(options.point))


def _export(options: Namespace) -> None:
    from ...engine.export import export_solution
    from ...engine.results import Run

    export_solution(Run(options.run), options.point, options.out)
