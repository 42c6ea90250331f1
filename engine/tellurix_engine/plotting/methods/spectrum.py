"""The figures of a spectrum: Muñoz & Rath's Fig. 1 and Fig. 5."""

import numpy as np
from matplotlib.figure import Figure

from tellurix_engine.appraisal.methods.spectrum import compared_titles
from tellurix_engine.core.method import Result
from tellurix_engine.plotting.axes.chart import chart_figure
from tellurix_engine.plotting.content.charts import spectrum_chart
from tellurix_engine.plotting.content.fields import signed_field
from tellurix_engine.plotting.models.fields import canvas_of


def figures(result: Result) -> dict[str, Figure]:
    chart = spectrum_chart(result.summary["singular_values"], result.summary["cuts"])
    return {"spectrum.png": chart_figure([[chart]], (8, 5)), "model.png": _cuts(result)}


def _cuts(result: Result) -> Figure:
    """Draw each model beside its difference from the base."""
    canvas, base = canvas_of(result, [result.summary["region"]]), result.model.resistivity_ohm_m
    most = np.nanmax(np.abs(np.log10(result.models["trial"].resistivity_ohm_m / base)))
    models, fields = [], []
    for name, title in compared_titles(result.summary).items():
        models.append(canvas.resistivity(title, result.models[name]))
        change = signed_field("Change from the base", np.log10(models[-1].values / base), most)
        fields += [models[-1], None if name == "model" else change]
    return canvas.figure(fields, 2, models)
