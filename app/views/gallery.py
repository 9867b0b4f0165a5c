"""The presets, each with a picture and a sentence."""

import base64
from functools import cache
from typing import Any

import panel as pn
import param

from ...engine import presets
from ..state import PageState
from .look import flexible
from .parts import own_files


@cache
def _groups() -> list[dict[str, Any]]:
    def tile(name: str) -> dict[str, str]:
        picture = base64.b64encode(presets.picture(name)).decode()
        words = {"name": name, "title": presets.title(name), "summary": presets.summary(name)}
        return {**words, "picture": picture and f"data:image/webp;base64,{picture}"}

    return [
        {"heading": heading, "tiles": [tile(name) for name in names]}
        for heading, names in presets.grouped().items()
    ]


class GalleryView(pn.custom.JSComponent):
    groups: Any = param.List()

    _esm, _sheets = own_files("gallery")

    def __init__(self, state: PageState) -> None:
        super().__init__(groups=_groups(), stylesheets=self._sheets, **flexible())
        self._state = state

    def _handle_msg(self, data: Any) -> None:
        if data["name"] in presets.names():
            with pn.io.hold():
                self._state.draft.load(data["name"])
                self._state.param.update(view="model", error="")
                if data["start"]:
                    self._state.start()
