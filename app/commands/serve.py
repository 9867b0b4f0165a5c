"""The command that starts the dashboard."""

from argparse import Namespace
from pathlib import Path

from . import AddCommand


def register(command: AddCommand) -> None:
    sub = command("serve", "start the dashboard", _serve)
    sub.add_argument("--port", type=int, default=5006, metavar="N", help="default: 5006")
    sub.add_argument("--address", default="127.0.0.1", metavar="A", help="default: 127.0.0.1")
    sub.add_argument("--runs", type=Path, default=Path("runs"), metavar="DIR", help="default: runs")
    sub.add_argument("--no-browser", action="store_true", help="do not open a browser")


def _serve(options: Namespace) -> None:
    from ..server import serve

    serve(options.runs, address=options.address, port=options.port, show=not options.no_browser)
