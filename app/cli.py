"""The `snaking` command: its arguments and exit status. The work is in `commands`."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="snaking",
        description="Snaking diagrams of neural field equations. With no command, the dashboard.",
        epilog="Exit status: 0 done, 1 the computation failed, 2 bad input.",
    )
    top.add_argument("--version", action="store_true", help="print the version")
    commands = top.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary)

    def takes_study(sub: argparse.ArgumentParser) -> argparse.ArgumentParser:
        sub.add_argument("study", metavar="STUDY", help="a study file, or a preset's name")
        sub.add_argument(
            "--set",
            action="append",
            default=[],
            metavar="KEY=VALUE",
            help="change a key, as in parameters.b=0.44; may be repeated",
        )
        return sub

    sub = command("serve", "start the dashboard")
    sub.add_argument("--port", type=int, default=5006, metavar="N", help="default: 5006")
    sub.add_argument("--address", default="127.0.0.1", metavar="A", help="default: 127.0.0.1")
    sub.add_argument("--runs", type=Path, default=Path("runs"), metavar="DIR", help="default: runs")
    sub.add_argument("--no-browser", action="store_true", help="do not open a browser")

    command("presets", "list the presets, or print one").add_argument(
        "name", nargs="?", metavar="NAME"
    )

    sub = takes_study(command("run", "compute a study"))
    sub.add_argument("--out", type=Path, metavar="RUN", help="default: a new name under runs/")

    command("table", "print a run's points as CSV").add_argument("run", type=Path, metavar="RUN")

    sub = command("info", "print a run's status, or a point and its eigenvalues, as JSON")
    sub.add_argument("run", type=Path, metavar="RUN")
    sub.add_argument("--point", type=int, metavar="N")

    sub = command("export", "write one solution as .npz, .mat, .nc or .csv")
    sub.add_argument("run", type=Path, metavar="RUN")
    sub.add_argument("--point", type=int, required=True, metavar="N")
    sub.add_argument("--out", type=Path, required=True, metavar="FILE")

    sub = command("figure", "draw the diagram of runs as .pdf, .svg or .png")
    sub.add_argument("runs", type=Path, nargs="+", metavar="RUN")
    sub.add_argument("--out", type=Path, required=True, metavar="FILE")

    sub = takes_study(command("kernel", "describe a study's kernel as JSON, or fit a PDE to it"))
    sub.add_argument("--fit", choices=("pde4", "pde8"), help="fit this rational form")
    sub.add_argument("--most-d", type=float, metavar="D", help="bound on pde8's D; default: 10")

    sub = command("refine", "redo a run or a point more finely, and say how far it moved")
    sub.add_argument("run", type=Path, metavar="RUN")
    sub.add_argument("--point", type=int, metavar="N", help="only this point")
    sub.add_argument("--domain", action="store_true", help="enlarge the domain, not the grid")
    sub.add_argument("--out", type=Path, metavar="RUN", help="default: a new name under runs/")

    sub = command("paper", "compute and draw the thirteen figures of Rankin et al.")
    sub.add_argument("--out", type=Path, required=True, metavar="DIR", help="runs there are reused")
    sub.add_argument("--figure", type=int, action="append", metavar="N", help="only this figure")
    return top


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    if not words or (words[0].startswith("--") and words[0] not in ("--help", "--version")):
        words.insert(0, "serve")
    options = parser().parse_args(words)
    try:
        # Imported only now, so that --help answers at once.
        from . import commands

        return commands.dispatch(options)
    except KeyboardInterrupt:
        print("snaking: interrupted. The points found so far are kept.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python would complain again on leaving.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
