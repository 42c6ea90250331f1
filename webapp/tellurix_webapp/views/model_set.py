"""Several runs' models on one colour scale: side by side, their agreement, and a sweep's curve."""

from collections.abc import Sequence
from dataclasses import replace

from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.core.method import Result
from tellurix_engine.plotting.chart import AMBER
from tellurix_engine.plotting.comparison.volumes import agreement_fields
from tellurix_engine.plotting.content.charts import sweep_chart
from tellurix_engine.plotting.sweep import points
from tellurix_webapp.layout import column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.plots.charts.point_choice import point_choice
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.views.viewers import viewer_for
from tellurix_webapp.views.viewers.base import Layout
from tellurix_webapp.visit import link

_MOST_SECTIONS = 12
_AGREEMENT = (
    "Where the spread is small the models agree. That can also be because no datum reaches there, "
    "and all keep their reference: look at the resolution too."
)
_CURVE = (
    "Click a point to see its model. Variation is how far log ρ goes up and down: under the sites "
    "of a section, or along the three axes of a volume."
)


class ModelSet:
    def __init__(
        self,
        runs: Sequence[RunRecord],
        results: Sequence[Result],
        labels: list[str],
        setting: str | None = None,
        title: str = "",
    ) -> None:
        """`labels` tell the runs apart. They may be values of `setting`, labelled `title`."""
        self._runs, self._results, self._labels, self._setting = runs, results, labels, setting
        self._named = [f"{title} = {label}" if setting else label for label in labels]
        viewer = self._viewer = viewer_for(results[0].model, results[0].observed)
        self._models = viewer.drawable(results)
        viewer.colours = viewer.colour_range(self._models)

    def _caption(self, at: int) -> tuple[str, str, str, str]:
        run = self._runs[at]
        words = f"{self._named[at]}: RMS {run.rms:.2f}."
        return "layers.pointer", words, f"Open run {run.id}", link("run", id=run.id)

    def side_by_side(self) -> Viewable:
        viewer, first, fields, changes, captions = self._viewer, self._models[0], {}, {}, {}
        step = -(-len(self._runs) // _MOST_SECTIONS)
        for at, (run, model) in enumerate(zip(self._runs, self._models, strict=True)):
            title = f"Run {run.id} (RMS {run.rms:.2f}): {self._named[at]}"
            fields[title] = viewer.resistivity(title, model)
            if at % step == 0:
                captions[title] = text(*self._caption(at))
            if at and model.mesh.shape == first.mesh.shape:
                title = f"Run {run.id} minus run {self._runs[0].id}"
                changes[title] = viewer.change(title, model, first)
        every = fields | changes
        layout = Layout(
            2, 260, has_controls=False, captions=captions, rows=[*every][:3], more=every
        )
        return viewer.panels({title: fields[title] for title in captions}, layout).view

    def agreement(self) -> Viewable:
        models = self._viewer.on_one_mesh(self._results)
        agreed = agreement_fields(models, self._viewer.colours)
        fields = {name: replace(field, mesh=models[0].mesh) for name, field in agreed.items()}
        misfits, warnings = [result.rms for result in self._results], []
        if max(misfits) > 1.2 * min(misfits):
            warnings.append(
                f"The misfits run from {min(misfits):.2f} to {max(misfits):.2f}, so some of the "
                "spread comes only from fitting less well."
            )
        panels = self._viewer.panels(fields, Layout(height=340, has_controls=False))
        return column(text("notices", warnings, "warning"), panels.view, text("hint", _AGREEMENT))

    def curve(self) -> Viewable:
        found, viewer, caption = points(self._results, self._setting), self._viewer, text()
        drawn = ChartView(sweep_chart(found, self._labels, bool(self._setting)), 380)
        dots = drawn.renderers[0][-1]
        dots.selection_glyph = dots.glyph.clone(fill_color=AMBER, line_color=AMBER)
        nearest = min(range(len(found)), key=lambda at: abs(found[at]["rms"] - 1))
        fields = [{"model": viewer.resistivity("Model", model)} for model in self._models]
        panels = viewer.panels(fields[nearest], Layout(height=380, has_controls=False))
        caption.align = "end"

        def open_point(at: int) -> None:
            panels.update(fields[at])
            caption.object = html(*self._caption(at))

        listed = point_choice(drawn.plot, dots, self._labels, nearest, open_point)
        curve = column(drawn.view, text("hint", _CURVE), max_width=440)
        return row(curve, column(panels.view, row(listed, caption)))
