"""What the panels share: the theme, cards, and text that stays text."""

import html
import re
from collections.abc import Iterable, Mapping
from importlib.resources import files
from typing import Any

import panel as pn

from ..branch import COLOURS

BLUE, ORANGE, GREY = COLOURS[0], COLOURS[1], "#5B6875"
THEME = {
    "palette": {"primary": {"main": BLUE}},
    "typography": {"fontSize": 12.5, "button": {"textTransform": "none", "fontWeight": 700}},
    "shape": {"borderRadius": 6},
    "components": {
        # Labels stay above their fields, so that a blank field can show its automatic value.
        "MuiInputLabel": {"defaultProps": {"shrink": True}},
        "MuiOutlinedInput": {"defaultProps": {"notched": True}},
        "MuiButton": {"defaultProps": {"disableElevation": True}},
    },
}
_CSS = (files(__package__.rpartition(".")[0]) / "page.css").read_text(encoding="utf-8")
_CARD = {"background": "white", "border": "1px solid #DFE4EA", "border-radius": "8px"}


class Text(pn.pane.HTML):
    """Our own markup. Anything from a user or a run must go through `escaped` first."""

    priority = None

    def __init__(self, markup: str = "", **options: Any) -> None:
        defaults = {"margin": 0, "sizing_mode": "stretch_width", "disable_math": True}
        super().__init__(markup, stylesheets=[_CSS], **{**defaults, **options})


def escaped(text: str) -> str:
    """Text as markup that shows it literally, with the `names` in a message set as code."""
    return re.sub(r"`([^`]*)`", r"<code>\1</code>", html.escape(text))


def block(style: str, text: str) -> str:
    """Text in one of the stylesheet's classes, or nothing if there is no text."""
    role = ' role="alert"' * (style == "error")
    return f'<div class="{style}"{role}>{escaped(text)}</div>' if text else ""


def facts(values: Mapping[str, Any]) -> str:
    """A row of labelled values, without those that are None."""
    shown = {k: f"{v:.5g}" if isinstance(v, float) else v for k, v in values.items()}
    items = (
        f"<div><dt>{escaped(name)}</dt><dd>{escaped(str(value))}</dd></div>"
        for name, value in shown.items()
        if value is not None
    )
    return f"<dl>{''.join(items)}</dl>"


def links(caption: str, addresses: Iterable[tuple[str, str]]) -> str:
    anchors = (f'<a download href="{html.escape(to)}">{kind.upper()}</a>' for kind, to in addresses)
    return f"{caption} {' '.join(anchors)}"


def flexible(share: float = 1, **styles: str) -> dict[str, Any]:
    """Options for a layout that takes a share of its parent, however large its contents are."""
    styles |= {"flex": f"{share} 1 0", "min-width": "0", "min-height": "0"}
    return {"sizing_mode": "stretch_both", "margin": 0, "styles": styles}


def card(title: str | Text, *contents: Any, aside: Any = None, share: float = 1) -> pn.Column:
    heading = Text(f"<h2>{title}</h2>", sizing_mode=None) if isinstance(title, str) else title
    top = pn.Row(heading, aside or Text(), sizing_mode="stretch_width", margin=(8, 12, 2, 12))
    return pn.Column(top, *contents, **{**flexible(share, **_CARD, overflow="hidden"), "margin": 5})


def strip(*contents: Any) -> pn.Column:
    """A card that is only as tall as its contents."""
    styles = {**_CARD, "padding": "8px 12px", "flex": "none"}
    return pn.Column(*contents, sizing_mode="stretch_width", margin=5, styles=styles)
