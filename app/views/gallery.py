"""The presets, with their pictures."""

import panel as pn

from ..state import PageState
from .look import card


class GalleryView(pn.viewable.Viewer):
    def __init__(self, state: PageState) -> None:
        super().__init__()
        self._state = state

    def __panel__(self) -> pn.viewable.Viewable:
        return card("Gallery")
