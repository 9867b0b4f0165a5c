"""The script and styles of a view that the browser draws from plain data."""

from importlib.resources import files

from .look import STYLESHEET

# Children are added as nodes or as text, so nothing that a user wrote is ever read as markup.
_MAKE = """
function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties)
  element.append(...children)
  return element
}
"""
_BUTTONS = """
button, a.button { padding: 4px 9px; border: 0; border-radius: 6px; background: none; font: inherit;
  font-weight: 700; color: var(--accent); cursor: pointer; white-space: nowrap; }
button:hover:enabled, a.button:hover { text-decoration: none;
  background: color-mix(in srgb, var(--accent) 14%, var(--card)); }
button:disabled { color: var(--quiet); cursor: default; opacity: 0.7; }
button.main, button.main:hover:enabled { background: var(--accent); color: var(--card); }
:focus-visible { outline: 2px solid var(--accent); outline-offset: -2px; }
button.main:focus-visible { outline-offset: 2px; }
"""


def own_files(name: str) -> tuple[str, list[str]]:
    """NAME.js and NAME.css of this folder, after what such views share."""
    script, style = (
        (files(__package__) / f"{name}.{ending}").read_text(encoding="utf-8")
        for ending in ("js", "css")
    )
    return _MAKE + script, [STYLESHEET, _BUTTONS, style]
