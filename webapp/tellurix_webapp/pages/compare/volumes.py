"""Several 3-D models under one cursor and on one colour scale."""

from collections.abc import Sequence

from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.core.method import Result
from tellurix_engine.plotting.comparison import volumes as volume_comparison
from tellurix_engine.plotting.comparison.content import CAUTION
from tellurix_engine.plotting.content import volumes as volume_content
from tellurix_engine.plotting.sweep import points
from tellurix_webapp.forms.settings_form import written
from tellurix_webapp.layout import column
from tellurix_webapp.markup import text
from tellurix_webapp.plots.charts.sweep_curve import sweep_curve
from tellurix_webapp.plots.style import shown
from tellurix_webapp.plots.volumes.explorer import Stack

_ROWS = 3
_VARIATION = "Variation is how far log ρ goes up and down across the volume, along its three axes."
_ABOUT = "All are drawn on the cells of the first; an ensemble as its median."


class VolumeComparison:
    def __init__(
        self, runs: Sequence[RunRecord], results: Sequence[Result], setting: str | None = None
    ) -> None:
        """`setting` is the one that a sweep varied."""
        self._models, self._data = volume_comparison.laid_together(results), results[0].observed
        self._runs, self._results, self._setting = runs, results, setting
        self._labels = [
            f"{setting} = {written(result.settings[setting])}" if setting else run.name
            for run, result in zip(runs, results, strict=True)
        ]

    def side_by_side(self) -> Viewable:
        models = self._models
        fields = {}
        for run, label, model in zip(self._runs, self._labels, models, strict=True):
            title = f"Run {run.id} (RMS {run.rms:.2f}): {label}"
            fields[title] = volume_content.model_field(model, title, models)
        for run, model in zip(self._runs[1:], models[1:], strict=True):
            title = f"Run {run.id} minus run {self._runs[0].id}"
            fields[title] = volume_content.change_field(title, model, models[0])
        stack = Stack(models[0], self._data, fields, list(fields)[:_ROWS])
        return column(text("hint", _ABOUT), stack.view)

    def agreement(self) -> Viewable:
        fields = volume_comparison.agreement_fields(self._models)
        stack = Stack(self._models[0], self._data, fields, list(fields))
        return column(text("hint", f"{_ABOUT} {CAUTION}"), stack.view)

    def curve(self) -> Viewable:
        found = points(self._results, self._setting)
        labels = [f"{point['value']!s:.24}" for point in found]
        plot, _ = sweep_curve(found, labels, bool(self._setting))
        return column(shown(plot), text("hint", _VARIATION), max_width=640)
