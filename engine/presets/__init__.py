"""The study files that ship with the package. A new preset is a new file in this folder."""

import tomllib
from importlib.resources import files

from ..errors import InputError, suggestion

DEFAULT = "hexagon-snake"


def names() -> list[str]:
    found = (file.name for file in files(__name__).iterdir())
    stems = sorted(name.removesuffix(".toml") for name in found if name.endswith(".toml"))
    return sorted(stems, key=lambda name: name != DEFAULT)


def text(name: str) -> str:
    """A preset as a commented study file."""
    if name not in names():
        raise InputError(f"There is no preset `{name}`. {suggestion(name, names())}")
    return (files(__name__) / f"{name}.toml").read_text(encoding="utf-8")


def title(name: str) -> str:
    return tomllib.loads(text(name))["title"]


def summary(name: str) -> str:
    """The sentence on a preset's first line."""
    return text(name).splitlines()[0].removeprefix("# ")
