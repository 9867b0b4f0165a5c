"""A job's progress as a bar on the terminal."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from ..engine.jobs.job import Watcher


@contextmanager
def progress_bar(title: str) -> Iterator[Watcher]:
    """A watcher that draws a bar on standard error, if that is a terminal."""
    name = "".join(filter(str.isprintable, title))[:30]
    layout = "{desc} {bar:24} {percentage:3.0f}% {elapsed}{postfix}"
    with tqdm(total=1.0, desc=name, bar_format=layout, disable=None, leave=False) as bar:

        def watch(attributes: dict[str, Any]) -> None:
            bar.n = attributes["progress"]
            bar.set_postfix_str(f"{attributes['points']} points. {attributes['message']}")

        yield watch
