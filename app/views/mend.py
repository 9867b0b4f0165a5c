"""A guard for Bokeh plots inside Material layouts."""

import panel as pn

# Material makes a child's view before it mounts it. If a parent is resized in between, Panel
# measures a plot that has no layout yet, and the error leaves the parent's other plots unsized.
_SCRIPT = """
const plots = Bokeh.require("models/plots/plot_canvas").PlotView.prototype
for (const name of ["measure_layout", "after_layout"]) {
  const usual = plots[name]
  plots[name] = function() { if (this.layout) usual.call(this) }
}
export function render() {}
"""


class LayoutGuard(pn.custom.JSComponent):
    _esm = _SCRIPT
