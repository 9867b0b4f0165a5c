"""One key of the study as a widget, chosen by the key's type and choices in the schema."""

from collections.abc import Mapping
from typing import Any

import panel_material_ui as ui

from ...engine.study import parse_setting
from ...engine.study.schema import SYMMETRIES
from ...engine.study.values import keys
from ..branch import label
from ..draft import Draft, alternatives
from .look import Menu

_AUTOMATIC = "automatic"
# Alternatives that are typed, not chosen, each with the value that it begins with.
TYPED: dict[str, Any] = {
    "start.spots": [[0, 0], [7, 0]],
    "start.formula": "6*exp(-r^2/5.77)",
}
_LABELS = {
    "model.rate": "Firing rate",
    "domain.half_width": "Half-width",
    "domain.points": "Grid points",
    "domain.dealias": "De-alias",
    "continuation.max_points": "Most points",
    "simulation.step": "Time step",
    "start.settle": "Settling time",
}
_SCHEMA = keys()


def sized(columns: int) -> dict[str, Any]:
    """Options for a widget that takes one of so many columns of the form."""
    return {"width": 306 // columns - 8, "margin": (6, 4), "size": "small"}


def as_text(value: Any, digits: int = 12) -> str:
    """A value as it is typed: a list has no outer brackets."""
    if isinstance(value, list):
        items = (f"[{as_text(v)}]" if isinstance(v, list) else as_text(v, digits) for v in value)
        return ", ".join(items)
    return (
        f"{value:.{digits}g}" if isinstance(value, float) else str("" if value is None else value)
    )


class Input:
    """Keeps a widget and one key of a draft in step."""

    def __init__(self, draft: Draft, key: str, columns: int) -> None:
        self._draft, self._key, self._showing = draft, key, False
        self._entry = entry = _SCHEMA.get(key)
        last = key.rpartition(".")[2]
        options, self._choices = sized(columns), ()
        if entry is None:
            options["label"] = label(last)
        else:
            options["label"] = _LABELS.get(key, last.replace("_", " ").capitalize())
            options["description"] = entry.metadata["rule"].help
            self._choices = entry.metadata["rule"].choices
        self.widget: Any
        if self._choices or key == "continuation.parameter":
            self.widget = Menu(**options)
        else:
            self.widget = (ui.Checkbox if entry and entry.type is bool else ui.TextInput)(**options)
        self.widget.param.watch(lambda event: self._take(event.new), "value")

    def show(self, complete: Mapping[str, Any]) -> None:
        """Show what is stated and, where nothing is, what the complete study has."""
        stated, picked = self._draft.stated.get(self._key), complete.get(self._key)
        self._showing = True
        try:
            if isinstance(self.widget, Menu):
                self._show_choice(stated, picked)
            elif isinstance(self.widget, ui.Checkbox):
                self.widget.value = bool(stated)
            else:
                automatic = "auto: " if self._entry and self._entry.default is None else ""
                hint = "" if picked is None else f"{automatic}{as_text(picked, 5)}"
                self.widget.placeholder = hint
                # Left alone if it is up to date, since the user may be typing in it.
                if self._parsed(self.widget.value) != stated:
                    self.widget.param.update(value=as_text(stated), value_input=as_text(stated))
        finally:
            self._showing = False

    def _show_choice(self, stated: Any, picked: Any) -> None:
        assert self._entry is not None
        choices: Any = self._choices or self._draft.parameters
        if self._key == "domain.symmetry":
            choices = SYMMETRIES[self._draft.stated.get("domain.shape", "plane")]
        options = {label(name): name for name in choices}
        value = stated or self._entry.default or _AUTOMATIC
        for other in alternatives(self._key):
            if other in TYPED:
                options[f"typed {other.rpartition('.')[2]}"] = other
                value = other if other in self._draft.stated else value
        if self._entry.default is None:
            options = {f"auto: {picked}" if picked and not stated else "auto": _AUTOMATIC} | options
        self.widget.param.update(options=options, value=value)

    def _take(self, value: Any) -> None:
        if self._showing:
            return
        if isinstance(self.widget, ui.TextInput):
            self._draft.change({self._key: self._parsed(value)})
        elif value in TYPED:
            self._draft.change({value: TYPED[value]})
        elif value == _AUTOMATIC:
            self._draft.change(dict.fromkeys([self._key, *alternatives(self._key)]))
        else:
            self._draft.change({self._key: value})

    def _parsed(self, text: str) -> Any:
        """Text that cannot be read is passed on, for the study's own check to explain."""
        text, kind = text.strip(), self._entry.type if self._entry else float
        if not text or kind in (str, str | None):
            return text or None
        text = text.replace("−", "-")
        if "tuple" not in str(kind):
            return parse_setting(f"value={text}")[1]
        value = parse_setting(f"value=[{text}]")[1]
        # The outer brackets are optional, but one place, [x, y], is still a list of one.
        if isinstance(value, list) and len(value) == 1 and isinstance(inner := value[0], list):
            nested = any(isinstance(item, list) for item in inner)
            return inner if nested or self._key != "start.spots" else value
        return value
