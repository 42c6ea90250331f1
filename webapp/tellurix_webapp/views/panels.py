"""A result's models side by side, on one zoom and one colour scale, and how they fit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from panel.viewable import Viewable

from tellurix_engine.core.method import Result
from tellurix_engine.data.diagnostics.misfit import misfit_by_mode
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.content.anisotropy import MEAN, at_issue
from tellurix_webapp.layout import column, in_pairs, row
from tellurix_webapp.markup import text
from tellurix_webapp.plots.charts.misfit import misfit_by_site
from tellurix_webapp.plots.layers.fit import LayerFit
from tellurix_webapp.plots.sections.controls import depth_field
from tellurix_webapp.plots.sections.quantity_choice import QuantityChoice
from tellurix_webapp.plots.sections.section import (
    Scale,
    Section,
    Zoom,
    change_scale,
    resistivity_scale,
)
from tellurix_webapp.plots.style import shown_holoviews

_HEIGHT = 270


class Panels:
    """Makes sections of one result, with these regions outlined and the first kept in view."""

    def __init__(
        self, result: Result, *regions: Region, down_to_m: float = -math.inf, framed: bool = True
    ) -> None:
        """Unless `framed`, the view is that of the whole line."""
        self._result, self._regions = result, regions
        view = plot_style.window(
            result.model, result.observed, regions[0] if regions and framed else None
        )
        self._zoom = Zoom(replace(view, bottom_m=max(view.bottom_m, down_to_m)))
        self._choice = QuantityChoice(first=at_issue(result.settings))
        in_view = plot_style.in_view(result.model, self._zoom.window)
        # The scale is the axis of a layered model's curve, so it must hold each of them.
        layers = [m.resistivity_ohm_m.ravel() for m in result.models.values() if m.is_layered]
        held = np.concatenate(layers) if layers else None
        self._colours = resistivity_scale(*plot_style.colour_range([in_view], held))

    def model(self, name: str, title: str | None = None) -> Viewable:
        title = title or plot_style.model_title(name, self._result.settings)
        return self._drawn(self._colours, title, self._result.models[name])

    def change(self, name: str, since: str, title: str) -> Viewable:
        after, before = (self._result.models[n] for n in (name, since))
        reach = max(float(np.nanmax(np.abs(MEAN.change(after, before)))), plot_style.LEAST_CHANGE)
        return self._drawn(change_scale(reach), title, after, before)

    def laid_out(self, parts: Sequence[Viewable]) -> Viewable:
        return column(self._choice.view, depth_field(self._zoom), in_pairs(parts))

    def _drawn(
        self, scale: Scale, title: str, model: Model, since: Model | None = None
    ) -> Viewable:
        section = Section(self._result.observed, self._zoom, scale, _HEIGHT, title)
        self._choice.govern(section)
        section.show_model(model, since)
        section.outline(*self._regions)
        return section.view


def misfits_by_site(result: Result, labels: Mapping[str, str]) -> Viewable:
    """Draw, for each mode, the misfit at each site of those labelled models that the result has."""
    observed = result.observed
    if result.model.is_layered:  # One place has no distance, so its curves are shown.
        fits = []
        for name in (name for name in labels if name in result.predictions):
            fit = LayerFit(observed, 400)
            fit.show(result.predicted(name))
            fits.append(column(text("subheading", labels[name]), fit.view))
        return row(*fits)
    misfits = {
        label: misfit_by_mode(observed, result.predicted(name))
        for name, label in labels.items()
        if name in result.predictions
    }
    plots = [
        misfit_by_site(
            observed, {label: m[mode].by_site for label, m in misfits.items()}, 280
        ).opts(title=mode)
        for mode in next(iter(misfits.values()))
    ]
    return in_pairs([shown_holoviews(plot) for plot in plots])
