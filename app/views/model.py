"""The draft's kernel, firing rate and starting pattern, and fits of a PDE to the kernel."""

from dataclasses import replace
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
import panel as pn
import panel_material_ui as ui

from ...engine.device import Array
from ...engine.errors import InputError
from ...engine.kernel_report import describe_kernel
from ...engine.model import analysis
from ...engine.model.fits import FORMS
from ...engine.results import Run
from ...engine.study import Study
from ...engine.study.building import model_of, shape_of
from ...store import StoreError
from ..branch import label
from ..state import PageState
from .equation import equation
from .field import extent, plane_values
from .look import ORANGE, Text, block, card, facts, flexible, strip
from .plots import PIXELS, LivePlot, curve, graph, guide, image

_TITLES = {
    "start": "Starting pattern",
    "kernel-plane": "Kernel in the plane",
    "transform-plane": "Transform in the plane",
    "rate": "Firing rate",
    "kernel": "Kernel",
    "transform": "Fourier transform",
}
_NO_FIT = "none"
# A preview is smaller than the solution of a run.
_PIXELS = PIXELS * 3 // 4


def _in_plane(radii: Array, values: Array, names: tuple[str, str]) -> Any:
    axis = np.linspace(-radii[-1], radii[-1], _PIXELS)
    return image(axis, np.interp(np.hypot(*np.meshgrid(axis, axis)), radii, values), names=names)


def _stored(study: Study) -> Any:
    assert study.start.run is not None and study.start.point is not None
    run, point = Run(study.start.run), study.start.point
    x = np.linspace(-1, 1, _PIXELS) * extent(run, point)
    if run.study.domain.shape == "line":
        return graph([curve(x, run.sample(point, {"x": x}))], "x", "u")
    return image(x, plane_values(run, point, x))


def _start(study: Study) -> Any:
    shape, whole = shape_of(study), study.domain.half_width
    if shape is None:
        return _stored(study)
    x = np.linspace(-whole, whole, _PIXELS)
    if study.domain.shape == "line":
        x = np.linspace(-whole, whole, 2 * PIXELS)
        return graph([curve(x, shape(x, 0 * x))], "x", "u")
    grid = np.meshgrid(x, x)
    size = np.nan_to_num(np.abs(shape(*grid)))
    x *= min(1, 1.6 * np.hypot(*grid)[size >= 0.05 * size.max()].max() / whole)
    noise = study.start.noise * np.random.default_rng(study.start.seed).standard_normal(size.shape)
    return image(x, np.nan_to_num(shape(*np.meshgrid(x, x))) + noise)


def previews(study: Study, report: dict[str, Any], fitted: Study | None) -> dict[str, Any]:
    """The plots by name, with a fitted study's kernel dashed over the study's own."""
    model, parameters = model_of(study), study.parameters
    length, threshold = analysis.wavelength(model, parameters), report["threshold"]
    r, k = np.linspace(0, 2.5 * length, 200), np.linspace(0, 6 * np.pi / length, 300)
    w, w_hat = analysis.profile(model, parameters, r), model.transform(k, parameters)
    u = threshold + np.linspace(-1.5, 1.5, 300) * (abs(threshold) or 1)
    rate = model.firing_rate({**parameters, "u": u}) + np.zeros_like(u)
    real = [curve(r, w)]
    fourier = [guide([report["k_c"]] * 2, [0, report["w_hat_max"]]), curve(k, w_hat)]
    if fitted:
        other, dashed = model_of(fitted), partial(curve, colour=ORANGE, line_dash=[6, 4])
        real.append(dashed(r, analysis.profile(other, fitted.parameters, r)))
        fourier.append(dashed(k, other.transform(k, fitted.parameters)))
    level = guide([threshold] * 2, [rate.min(), rate.max()])
    plots = {
        "start": _start(study),
        "rate": graph([level, curve(u, rate)], "u", "S(u)"),
        "kernel": graph(real, "r" if model.dimension == 2 else "|x|", "w"),
        "transform": graph(fourier, "k", "ŵ"),
    }
    if model.dimension == 2:
        plots["kernel-plane"] = _in_plane(r, w, ("x", "y"))
        plots["transform-plane"] = _in_plane(k, w_hat, ("k₁", "k₂"))
    return plots


class ModelView(pn.viewable.Viewer):
    def __init__(self, state: PageState) -> None:
        super().__init__()
        self._draft = state.draft
        self._changes: dict[str, Any] = {}
        self._drawn: object = None
        self.plots = {name: LivePlot() for name in _TITLES}
        self._asides = {name: Text() for name in _TITLES}
        self._cards = {
            name: card(title, self.plots[name], aside=self._asides[name])
            for name, title in _TITLES.items()
        }
        self.equation = Text()
        self.facts, self.fitted = Text(), Text(margin=(6, 0, 0, 0))
        small = {"size": "small", "margin": (0, 0, 0, 8), "align": "center"}
        self.form = ui.Select(
            label="Fit a PDE",
            description="Fit a rational kernel, which makes the equation equivalent to a PDE.",
            options=[_NO_FIT, *FORMS],
            width=130,
            **small,
        )
        self.adopt = ui.Button(label="Use as the model", on_click=self._adopt, **small)
        self.form.param.watch(self._show, "value")
        self._draft.param.watch(self._show, "stated")
        self._show()

    def _show(self, *_events: object) -> None:
        study, form = self._draft.study, None if self.form.value == _NO_FIT else self.form.value
        self.adopt.visible = self.fitted.visible = False
        self.equation.value = equation(self._draft)
        for each in self._cards.values():
            each.styles = {**each.styles, "opacity": "1" if study else "0.35"}
        if study is None:
            self.facts.value = block("quiet", "Mend the error beside the form to see this model.")
            return
        try:
            with np.errstate(all="ignore"):
                report = describe_kernel(study, fit=form)
                fitted = self._fitted(study, report) if form else None
                plots = previews(study, report, fitted)
        except (InputError, StoreError, ValueError, ArithmeticError) as error:
            self.facts.value = block("error", f"This model cannot be drawn: {error}")
            return
        drawn = (study.model, study.parameters, study.domain, study.start, form)
        if drawn != self._drawn:
            self._drawn = drawn
            self._draw(plots)
        self._describe(report, form)

    @pn.io.hold()
    def _draw(self, plots: dict[str, Any]) -> None:
        for name, plot in self.plots.items():
            self._cards[name].visible = name in plots
            if (element := plots.get(name)) is not None:
                # A plot is made anew only if it changes its kind, or gains or loses a layer.
                plot.draw(element, len(element) if isinstance(element, hv.Overlay) else 0)

    def _fitted(self, study: Study, report: dict[str, Any]) -> Study:
        self._changes = report["changes"]
        kernel = replace(
            study.model, kernel=self._changes["model.kernel"], w=None, w_hat=None, table=None
        )
        return replace(study, model=kernel, parameters={**study.parameters, **report["fit"]})

    def _describe(self, report: dict[str, Any], form: str | None) -> None:
        study = self._draft.study
        varied = "mu" if "mu" in model_of(study).firing_rate.names else study.varied[-1]
        self.facts.value = facts(
            {
                "critical wavenumber": report["k_c"],
                "wavelength": 2 * np.pi / report["k_c"] if report["k_c"] else None,
                "max ŵ": report["w_hat_max"],
                "ŵ(0)": report["w_hat_0"],
                f"Turing point {label(varied)}": report["turing"],
            }
        )
        notes = {"rate": f"threshold {report['threshold']:.4g}", "kernel": "", "transform": ""}
        if form:
            notes["kernel"] = f"{form}, dashed: error {report['relative_error_real']:.1%}"
            notes["transform"] = f"{form}, dashed: error {report['relative_error']:.1%}"
            self.fitted.value = facts({f"{form}: {k}": v for k, v in report["fit"].items()})
            self.adopt.visible = self.fitted.visible = True
        for name, note in notes.items():
            self._asides[name].value = block("aside", note)

    def _adopt(self, _event: object) -> None:
        changes, self.form.value = self._changes, _NO_FIT
        self._draft.change(changes)

    def __panel__(self) -> ui.Column:
        cards = list(self._cards.values())
        top = pn.Row(self.facts, self.form, self.adopt, sizing_mode="stretch_width")
        rows = (ui.Row(*part, **flexible()) for part in (cards[:3], cards[3:]))
        return ui.Column(strip(self.equation, top, self.fitted), *rows, **flexible())
