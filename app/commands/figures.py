"""The commands that draw."""

from argparse import Namespace
from pathlib import Path

from . import AddCommand


def register(command: AddCommand) -> None:
    sub = command("figure", "draw the diagram of runs as .pdf, .svg or .png", _figure)
    sub.add_argument("runs", type=Path, nargs="+", metavar="RUN")
    sub.add_argument("--out", type=Path, required=True, metavar="FILE")

    sub = command("paper", "compute and draw the thirteen figures of Rankin et al.", _paper)
    sub.add_argument("--out", type=Path, required=True, metavar="DIR", help="runs there are reused")
    sub.add_argument("--figure", type=int, action="append", metavar="N", help="only this figure")


def _figure(options: Namespace) -> None:
    from ...engine.results import Run
    from ..figures.diagram import save_diagram

    save_diagram([Run(path) for path in options.runs], options.out)


def _paper(options: Namespace) -> None:
    from ..figures.paper import draw_paper

    for path in draw_paper(options.out, figures=options.figure):
        print(path)
