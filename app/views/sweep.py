"""The sweep screen: a new sweep on the left; the open one's progress, outcome and members."""

import math
from typing import Any

import panel as pn
import panel_material_ui as ui

from .. import outcome as drawn
from ..downloads import sweep_link
from ..figures.style import FORMATS
from ..state import PageState
from ..sweep_state import MOST_OVERLAID, SweepState
from .look import Menu, Text, block, card, flexible, links, strip
from .sweep_form import SweepForm
from .sweep_plot import OutcomePlot, described

_NONE = "none"
_PAGE = 50
_EMPTY = "Choose a key and its values on the left, and press Run sweep."
_SMALL: dict[str, Any] = {"size": "small", "margin": (0, 4), "align": "center"}


class SweepView(pn.viewable.Viewer):
    def __init__(self, state: PageState) -> None:
        super().__init__()
        self._state, self.sweeps = state, SweepState(state)
        parts = (_Progress(self.sweeps), _Outcome(self.sweeps), _Members(self.sweeps))
        self._trouble = parts[0].trouble
        right = ui.Column(parts[0], ui.Row(*parts[1:], **flexible()), **flexible(11))
        self._layout = ui.Row(SweepForm(self.sweeps), right, **flexible())
        if (document := pn.state.curdoc) and document.session_context:
            document.add_periodic_callback(self._tick, 700)

    @pn.io.hold()
    def _tick(self) -> None:
        if self._state.view == "sweep":
            self.sweeps.refresh()
            waiting = self._state.queue.trouble if self.sweeps.queued else ""
            self._trouble.value = block("warning", waiting or self.sweeps.warning)

    def __panel__(self) -> pn.viewable.Viewable:
        return self._layout


class _Progress(pn.viewable.Viewer):
    """Which sweep is open, how it is getting on, and what can be done with it."""

    def __init__(self, sweeps: SweepState) -> None:
        super().__init__()
        self._sweeps, self._showing, self._doomed = sweeps, False, ""
        self._menu = Menu(label="Sweeps", width=280, size="small", margin=(6, 12, 2, 0))
        self._report, self._question = Text(align="center"), Text(align="center")
        self.trouble = Text()
        self._bar = ui.LinearProgress(variant="determinate", value=0, width=110, align="center")
        self._stop = _button("Stop sweep", "stop", lambda _: sweeps.stop())
        self._carry_on = _button("Carry on", "play_arrow", lambda _: sweeps.carry_on())
        self._overlay = _button("Overlay all", "stacked_line_chart", lambda _: sweeps.overlay())
        self._delete = _button("Delete sweep", "delete", lambda _: self._ask(True))
        self._asking = pn.Row(
            self._question,
            ui.Button(label="Yes, delete", color="error", on_click=self._confirm, **_SMALL),
            ui.Button(
                label="Keep it", variant="text", on_click=lambda _: self._ask(False), **_SMALL
            ),
            sizing_mode="stretch_width",
            margin=(8, 0, 0, 0),
            visible=False,
        )
        self._menu.param.watch(self._choose, "value")
        sweeps.param.watch(self._show, ["names", "outcome", "revision", "queued"])
        sweeps.param.watch(lambda _: self._ask(False), "outcome")
        self._show()

    def _choose(self, event: Any) -> None:
        if not self._showing and event.new not in (_NONE, None):
            self._sweeps.open(event.new)

    def _ask(self, asking: bool) -> None:
        outcome = self._sweeps.outcome
        self._asking.visible = bool(asking and outcome)
        if asking and outcome:
            self._doomed, runs = outcome.folder.name, len(outcome.rows) - outcome.counts["missing"]
            words = f"Delete `{self._doomed}` and its {runs:,} run{'s' * (runs != 1)} for good?"
            self._question.value = block("error", words)

    async def _confirm(self, _event: object) -> None:
        self._ask(False)
        await self._sweeps.delete(self._doomed)

    def _show(self, *_events: object) -> None:
        sweeps, outcome = self._sweeps, self._sweeps.outcome
        options = {name.removesuffix(".sweep"): name for name in sweeps.names}
        if not outcome:
            options = {"Open a sweep" if options else "None yet": _NONE} | options
        self._showing = True
        try:
            self._menu.param.update(
                options=options, value=outcome.folder.name if outcome else _NONE
            )
        finally:
            self._showing = False
        counts, total = (outcome.counts, len(outcome.rows)) if outcome else ({}, 0)
        done, failed, running = (counts.get(name, 0) for name in ("finished", "failed", "running"))
        active = bool(outcome) and (sweeps.queued or running > 0)
        self._bar.param.update(visible=active, value=round(100 * (done + failed) / (total or 1)))
        self._stop.visible = bool(outcome) and sweeps.queued
        self._carry_on.visible = not active and done < total and outcome.read
        self._delete.visible = bool(outcome) and not active
        many = len(sweeps.drawable) > MOST_OVERLAID
        self._overlay.label = f"Overlay {MOST_OVERLAID if many else 'all'}"
        self._overlay.visible = bool(sweeps.drawable)
        if not outcome:
            self._report.value = ""
            return
        ended = "finished" if done == total else "failed" if done + failed == total else "stopped"
        status = "running" if active else ended if outcome.read else "reading"
        word = "ended" if status == "failed" else status
        self._report.value = (
            f'<span class="status {status}" role="status">{word}</span>'
            f" {done:,} of {total:,} finished{f', {failed:,} failed' * bool(failed)}"
        )

    def __panel__(self) -> pn.viewable.Viewable:
        actions = (self._bar, self._stop, self._carry_on, self._overlay, self._delete)
        row = pn.Row(self._menu, self._report, *actions, sizing_mode="stretch_width")
        return strip(row, self.trouble, self._asking)


class _Outcome(pn.viewable.Viewer):
    def __init__(self, sweeps: SweepState) -> None:
        super().__init__()
        self._sweeps, self._chosen, self._showing = sweeps, "", False
        self._plot: OutcomePlot | None = None
        self._measure = Menu(label="Measure", width=240, size="small", margin=(8, 12, 2, 12))
        self._hint = Text(block("aside", "Click a member to open it. × marks a failure."))
        self._hint.param.update(align="center", margin=(0, 12))
        self._links, self._notice = Text(), Text(**flexible())
        self._holder = pn.Column(**flexible())
        self._measure.param.watch(self._choose, "value")
        sweeps.param.watch(self._show, ["outcome", "revision", "queued"])
        self._show()

    def _choose(self, event: Any) -> None:
        if not self._showing and event.new:
            self._chosen = event.new
            self._show()

    @pn.io.hold()
    def _show(self, *events: Any) -> None:
        outcome = self._sweeps.outcome
        if any(event.name == "outcome" for event in events):
            self._plot, self._holder.objects = None, []
        known = drawn.measures(outcome) if outcome else []
        self._measure.visible = self._hint.visible = self._holder.visible = bool(known)
        self._notice.visible = not known
        if not known:
            waiting = "The outcome draws itself as the members finish."
            none = "No member has finished. Open one on the right to see why, or press Carry on."
            words = _EMPTY if not outcome else waiting if self._sweeps.queued else none
            self._notice.value, self._links.value = block("empty", words), ""
            return
        measure = self._chosen if self._chosen in known else known[0]
        self._showing = True
        try:
            options = {drawn.caption(outcome, name): name for name in known}
            self._measure.param.update(options=options, value=measure)
        finally:
            self._showing = False
        self._plot = self._plot or OutcomePlot(outcome, self._sweeps.open_member)
        self._plot.show(measure)
        if not self._holder.objects:
            self._holder.objects = [pn.pane.Bokeh(self._plot.figure, **flexible())]
        name = outcome.folder.name
        figures = links("Figure", ((kind, sweep_link(name, kind, measure)) for kind in FORMATS))
        table = links("Table", [("csv", sweep_link(name, "csv", ""))])
        self._links.value = f'<div class="aside">{figures}&emsp;{table}</div>'

    def __panel__(self) -> pn.viewable.Viewable:
        top = pn.Row(self._measure, self._hint, sizing_mode="stretch_width")
        return card("Outcome", top, self._notice, self._holder, aside=self._links, share=8)


class _Members(pn.viewable.Viewer):
    """A page of members at a time, which the keyboard can reach."""

    def __init__(self, sweeps: SweepState) -> None:
        super().__init__()
        self._sweeps = sweeps
        self._list = ui.MenuList(
            dense=True,
            highlight=False,
            on_click=lambda item: sweeps.open_member(item["place"]),
            sizing_mode="stretch_width",
            margin=0,
            sx={"& .MuiListItemIcon-root": {"minWidth": 30}, "overflowWrap": "anywhere"},
        )
        self._pages = ui.Pagination(size="small", sibling_count=0, align="center", margin=4)
        self._pages.param.watch(self._show, "value")
        sweeps.param.watch(self._show, ["outcome", "revision", "queued"])
        self._show()

    def _show(self, *_events: object) -> None:
        rows = self._sweeps.outcome.rows if self._sweeps.outcome else []
        count = math.ceil(len(rows) / _PAGE) or 1
        page = min(self._pages.value or 0, count - 1)
        self._pages.param.update(count=count, value=page, visible=count > 1)
        items = list(map(self._item, range(len(rows))[page * _PAGE :][:_PAGE]))
        if items != self._list.items:
            self._list.items = items

    def _item(self, place: int) -> dict[str, Any]:
        outcome = self._sweeps.outcome
        row = outcome.rows[place]
        note = row["status"]
        if note == "missing":
            note = "waiting" if self._sweeps.queued else "not begun"
        elif note == "failed":
            note += f": {row['message']}".replace(f"{self._sweeps.page.queue.folder}/", "")
        elif points := row.get("points"):
            note += f", {points:,} point{'s' * (points != 1)}"
        icon = _ICONS.get(row["status"], "schedule")
        return {"label": described(outcome, place), "secondary": note, "icon": icon, "place": place}

    def __panel__(self) -> pn.viewable.Viewable:
        scrolling = ui.Column(self._list, **flexible(overflow="hidden auto"))
        return card("Members", scrolling, self._pages, share=3)


_ICONS = {"finished": "check", "failed": "close", "running": "play_arrow", "stopped": "pause"}


def _button(name: str, icon: str, action: Any) -> ui.Button:
    return ui.Button(label=name, icon=icon, variant="outlined", on_click=action, **_SMALL)
